"""The conditions, beyond the task kind, under which a metric is defined for an experiment."""

from collections.abc import Callable
from typing import NamedTuple

from esnrun.data.source import Stochastic
from esnrun.experiment import Experiment


class Requirement(NamedTuple):
    """A condition that an experiment must meet for a metric to be defined."""

    description: str
    """The words that follow "needs" in error messages and in the config reference."""
    is_met: Callable[[Experiment], bool]


def has_reservoir(experiment: Experiment) -> bool:
    """Return whether the model has reservoir units and uses them, which a baseline does not."""
    return not experiment.trainer.baseline and experiment.reservoir.size > 0


def _has_state(experiment: Experiment) -> bool:
    """Return whether the model carries a state from step to step, in a reservoir or in its fed-back output."""
    return has_reservoir(experiment) or experiment.task.traits.closed_loop


def _is_echo_state_network(experiment: Experiment) -> bool:
    """Return whether the model uses a reservoir that is defined by a recurrent weight matrix."""
    return not experiment.trainer.baseline and experiment.reservoir.has_weight_matrix


def _feeds_back_only_through_reservoir(experiment: Experiment) -> bool:
    """Return whether the model is an echo state network whose readout does not read the fed-back output directly."""
    return _is_echo_state_network(experiment) and not experiment.encoding_needs.direct_feedback


def _has_random_source(experiment: Experiment) -> bool:
    """Return whether the data source can generate any number of independent sequences."""
    return isinstance(experiment.data, Stochastic)


def _has_output_noise(experiment: Experiment) -> bool:
    """Return whether the task repeats its free run with noise added to the first outputs, which are fed back."""
    return experiment.task.has_output_noise


def _is_undifferenced(experiment: Experiment) -> bool:
    """Return whether the network outputs the target's values, and not its changes."""
    return not experiment.task.differenced


def _uses_ridge(experiment: Experiment) -> bool:
    """Return whether the readout is trained by the `ridge` trainer."""
    return experiment.trainer.method == "ridge"


RESERVOIR = Requirement("a reservoir", has_reservoir)
RESERVOIR_OR_CLOSED_LOOP = Requirement("a reservoir or a closed loop", _has_state)
ECHO_STATE_NETWORK = Requirement("an echo state network", _is_echo_state_network)
NO_DIRECT_FEEDBACK = Requirement(
    "an echo state network whose readout does not take its own output as input", _feeds_back_only_through_reservoir
)
RANDOM_SOURCE = Requirement("a source that makes fresh sequences, such as mackey_glass", _has_random_source)
OUTPUT_NOISE = Requirement("task.output_noise", _has_output_noise)
NO_DIFFERENCING = Requirement("task.difference false", _is_undifferenced)
RIDGE_TRAINER = Requirement("trainer.method ridge", _uses_ridge)
