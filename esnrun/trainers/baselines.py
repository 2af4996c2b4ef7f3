"""Models without a reservoir, to show beside the networks."""

from typing import ClassVar

import numpy as np

from esnrun.trainers.base import Fit, Trainer
from esnrun.trainers.ridge import solve_ridge
from esnrun.trainers.training_set import TrainingSet
from esnrun.traits import OPEN_LOOP_STEP_TASKS, TaskFilter


class Baseline(Trainer):
    """The base class of the reference models that use no reservoir."""

    baseline: ClassVar[bool] = True
    unused_keys: ClassVar[frozenset[str]] = frozenset({"reservoir", "readout"})


class LastValue(Baseline):
    """Baseline: repeat the last known value, y(t + horizon) = y(t)."""

    method: str = "last_value"

    tasks: ClassVar[TaskFilter] = TaskFilter(closed_loop=False, classes=False, per_sequence=False)
    copies_input: ClassVar[bool] = True
    unused_keys: ClassVar[frozenset[str]] = Baseline.unused_keys | {"task.squash", "task.components", "task.difference"}

    def fit(self, training_set: TrainingSet) -> Fit:
        """Return a network whose readout copies each target's last known value from the inputs. Nothing is learnt."""
        network = training_set.network.with_readout(features=("inputs",))
        w_out = np.eye(network.readout.width)[list(training_set.last_value_inputs)]
        return Fit(network.with_w_out(w_out))


class Linear(Baseline):
    """Baseline: least squares on the inputs and their `task.lags`, y = W_out [1; u]."""

    method: str = "linear"

    tasks: ClassVar[TaskFilter] = OPEN_LOOP_STEP_TASKS

    def fit(self, training_set: TrainingSet) -> Fit:
        """Fit a readout by plain least squares on a constant and the inputs alone, without reservoir states."""
        network = training_set.network.with_readout(features=("constant", "inputs"))
        return Fit(network.with_w_out(solve_ridge(training_set.with_network(network), 0.0)))
