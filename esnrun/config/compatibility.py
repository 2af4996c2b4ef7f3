"""Combinations of settings that are each valid, and cannot work together."""

import numpy as np

from esnrun.data.source import Generated
from esnrun.errors import SettingError
from esnrun.experiment import Experiment
from esnrun.metrics.memory import column_of, recorded_rows
from esnrun.network.topologies.base import Topology
from esnrun.tasks.dataset import Dataset
from esnrun.tasks.step_dataset import StepDataset
from esnrun.trainers import TRAINERS
from esnrun.trainers.bpdc import Bpdc
from esnrun.trainers.online import OnlineTrainer
from esnrun.trainers.pso_reservoir import PsoReservoir
from esnrun.trainers.psoesn import Psoesn

_DIRECT = "the readout hears its own output too"


def check_settings(experiment: Experiment) -> None:
    """What the settings alone decide."""
    task, reservoir, readout, trainer = (experiment.task, experiment.reservoir, experiment.readout, experiment.trainer)
    if task.kind not in trainer.kinds:
        others = ", ".join(name for name, part in TRAINERS.items() if task.kind in part.kinds)
        problem = f"{trainer.method} needs task.kind {' or '.join(trainer.kinds)}, not {task.kind}"
        raise SettingError("trainer.method", f"{problem}. Change the kind, or choose from: {others}.")
    if task.target_kind.labelled and isinstance(experiment.data, Generated):
        raise SettingError("task.kind", f"{task.kind} needs labelled sequences, and {experiment.data.source} has none.")
    if task.train < 1 and task.test and task.test < 1 and task.train + task.test > 1 + 1e-9:
        raise SettingError("task.test", f"and task.train add up to {task.train + task.test:g} of the rows. Lower one.")
    if readout.activation == "tanh" and not trainer.supports_tanh_readout:
        raise SettingError("readout.activation", f"{trainer.method} trains a linear readout only. Remove it.")
    if isinstance(trainer, OnlineTrainer) and trainer.adapt and task.steps_ahead > 1:
        problem = f"would learn from targets that lie {task.steps_ahead} steps in the future"
        raise SettingError("trainer.adapt", f"{problem}. Use task.horizon 1, or remove it.")
    _check_weights(experiment)
    _check_readout(experiment)
    if isinstance(trainer, PsoReservoir) and trainer.weights > reservoir.link_count():
        raise SettingError("trainer.weights", f"is more than the {reservoir.link_count()} weights of W. Lower it.")
    if isinstance(trainer, Psoesn) and "states" not in readout.features:
        raise SettingError("readout.features", "needs `states` for psoesn, whose stability measure rests on them.")


def _check_weights(experiment: Experiment) -> None:
    """Trainers that work on the reservoir itself."""
    reservoir, trainer, direct = experiment.reservoir, experiment.trainer, experiment.encoding_needs.direct_feedback
    if not (key := trainer.needs_weights):
        return
    if not isinstance(reservoir, Topology) and (reservoir.size or not isinstance(trainer, OnlineTrainer)):
        other = f"{reservoir.topology} is a reservoir of another kind" if reservoir.size else "`none` has none"
        problem = f"needs the weights of an echo state network, and {other}"
        raise SettingError(key, f"{problem}. Use plain ridge or pinv, or a trainer of your own.")
    if reservoir.layered and not isinstance(trainer, OnlineTrainer | Psoesn):
        raise SettingError(key, "changes one plain W, so it cannot go with `layers` or `leak_matrix`. Remove one.")
    if isinstance(trainer, Psoesn) and direct:
        raise SettingError(key, f"psoesn measures the loop through W_back alone, and here {_DIRECT}. Use ridge.")
    intricate = direct or reservoir.layered or getattr(reservoir, "activation", None) == "sin"
    if isinstance(trainer, Bpdc) and experiment.task.kind == "generate" and intricate:
        reason = _DIRECT if direct else "the loop has layers, a leak matrix or sin units"
        raise SettingError(key, f"bpdc traces an error through one plain layer, and here {reason}. Use force.")


def _check_readout(experiment: Experiment) -> None:
    task, reservoir, readout = experiment.task, experiment.reservoir, experiment.readout
    reads_states = reservoir.size and {"states", "squares"} & set(readout.features)
    reads_inputs = "inputs" in readout.features or max(readout.degree or (1,)) > 1
    if not (reservoir.size or reads_inputs):
        raise SettingError("readout.features", "leaves nothing to read, as `none` has no states. Add `inputs`.")
    hears = not isinstance(reservoir, Topology) or reservoir.feedback_scaling
    if task.kind == "generate" and not (
        (hears and reads_states) or (experiment.encoding_needs.direct_feedback and reads_inputs)
    ):
        key = "readout.features" if hears else "reservoir.feedback_scaling"
        raise SettingError(key, "leaves the loop of `generate` open. It needs feedback, and states in the readout.")
    if not readout.increment:
        return
    obstacles = {
        f"task.kind {task.kind} has no last value of its target": task.kind not in ("predict", "generate"),
        "task.difference has taken the changes already": task.differenced,
        "a tanh readout would bend the step": readout.activation == "tanh",
    }
    for reason in filter(obstacles.get, obstacles):
        raise SettingError("readout.increment", f"cannot apply: {reason}. Remove one.")


def check_dataset(experiment: Experiment, problem: Dataset) -> None:
    """What also depends on the data."""
    reservoir, trainer, width = experiment.reservoir, experiment.trainer, problem.encoding.width
    scalings = len(reservoir.input_scaling) if isinstance(reservoir, Topology) else 1
    if not trainer.supports_row_weights and len(np.unique(problem.targets.weights[problem.targets.weights > 0])) > 1:
        remedy = "Give it a parameter `weights`, or remove data.weights and task.class_weights."
        raise SettingError("trainer.method", f"{trainer.method} takes no weights, and the rows have some. {remedy}")
    if scalings not in (1, width):
        problem_text = f"has {scalings} values for {width} inputs, counting lags and a constant input"
        raise SettingError("reservoir.input_scaling", f"{problem_text}. Give one, or one for each.")
    if trainer.method == "last_value" and isinstance(problem, StepDataset) and not problem.last_value_inputs:
        raise SettingError("trainer.method", "last_value needs each target among data.inputs. Add them there.")
    if experiment.readout.increment and not problem.last_value_inputs:
        problem_text = "needs each target among data.inputs, as it is: without task.squash or task.components"
        raise SettingError("readout.increment", f"{problem_text}. Change that, or remove it.")
    w_in = reservoir.loaded_w_in if isinstance(reservoir, Topology) else None
    if w_in is not None and w_in.shape != (reservoir.units, width):
        wanted = f"{reservoir.units} × {width}: a row for each unit, and a column for each input and lag"
        raise SettingError(
            "reservoir.input_path", f"holds {len(w_in)} × {w_in.shape[1]} weights. W_in must be {wanted}."
        )
    if "memory_capacity" in experiment.metrics and column_of(experiment):
        recorded_rows(problem, experiment.metric_settings["memory_capacity"], reservoir.size)
    if trainer.uses_validation:
        problem.folds()
