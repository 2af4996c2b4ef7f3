"""Checks for combinations of settings that are each valid, but cannot work together."""

import numpy as np

from esnrun.data.source import Generated
from esnrun.errors import SettingError
from esnrun.experiment import Experiment
from esnrun.metrics import check_metrics
from esnrun.tasks import kinds_matching
from esnrun.tasks.dataset import Dataset
from esnrun.trainers import TRAINERS
from esnrun.trainers.base import ModelSetup

_ROUNDING_TOLERANCE = 1e-9


def check_settings(experiment: Experiment) -> None:
    """Raise a `SettingError` if the data source, task, reservoir, readout and trainer conflict, whatever the data."""
    _check_task(experiment)
    setup = ModelSetup(
        experiment.reservoir,
        experiment.readout,
        experiment.task.traits,
        experiment.task.steps_ahead,
        experiment.encoding_needs.direct_feedback,
        experiment.task.fold_settings.blocked,
    )
    experiment.trainer.check(setup)
    _check_features(setup)
    if experiment.readout.increment:
        _check_increment(experiment)


def _check_task(experiment: Experiment) -> None:
    """Raise a `SettingError` if the trainer or data source does not suit the task, or the split exceeds all rows."""
    task = experiment.task
    trainer = experiment.trainer
    if not trainer.tasks.accepts(task.traits):
        others = ", ".join(name for name, other in TRAINERS.items() if other.tasks.accepts(task.traits))
        cause = f"{trainer.method} needs task.kind {' or '.join(kinds_matching(trainer.tasks))}, not {task.kind}"
        raise SettingError("trainer.method", f"{cause}. Change the kind, or choose from: {others}.")
    if task.target_kind.is_annotation and isinstance(experiment.data, Generated):
        raise SettingError("task.kind", f"{task.kind} needs labelled sequences, and {experiment.data.source} has none.")
    if task.train < 1 and task.test and task.test < 1 and task.train + task.test > 1 + _ROUNDING_TOLERANCE:
        raise SettingError("task.test", f"and task.train add up to {task.train + task.test:g} of the rows. Lower one.")


def _check_features(model: ModelSetup) -> None:
    """Raise a `SettingError` if the readout has nothing to read, or a free run's output could never reach it again."""
    reservoir = model.reservoir
    readout = model.readout
    if not reservoir.size and not readout.reads_inputs:
        raise SettingError("readout.features", "leaves nothing to read, as `none` has no states. Add `inputs`.")
    through_reservoir = reservoir.receives_feedback and reservoir.size and readout.reads_states
    directly = model.direct_feedback and readout.reads_inputs
    if model.traits.closed_loop and not (through_reservoir or directly):
        key = "readout.features" if reservoir.receives_feedback else "reservoir.feedback_scaling"
        raise SettingError(key, "leaves the loop of `generate` open. It needs feedback, and states in the readout.")


def _check_increment(experiment: Experiment) -> None:
    """Raise a `SettingError` if the task or the readout's activation rules out `readout.increment`.

    That setting makes the readout predict the change from the target's last value.
    """
    task = experiment.task
    if not task.traits.numeric_series:
        obstacle = f"task.kind {task.kind} has no last value of its target"
    elif task.differenced:
        obstacle = "task.difference already makes the target a change"
    elif experiment.readout.activation == "tanh":
        obstacle = "a tanh readout would distort the change"
    else:
        return
    raise SettingError("readout.increment", f"cannot apply: {obstacle}. Remove one.")


def check_dataset(experiment: Experiment, dataset: Dataset) -> None:
    """Raise a `SettingError` if an experiment's reservoir, readout, trainer or metrics cannot work on its dataset."""
    trainer = experiment.trainer
    if not trainer.supports_row_weights and _has_unequal_weights(dataset):
        remedy = "Give it a parameter `weights`, or remove data.weights and task.class_weights."
        raise SettingError("trainer.method", f"{trainer.method} takes no weights, and the rows have some. {remedy}")
    experiment.reservoir.check_inputs(dataset.encoding.width)
    if trainer.copies_input and not dataset.last_value_inputs:
        raise SettingError("trainer.method", f"{trainer.method} needs each target among data.inputs. Add them there.")
    if experiment.readout.increment and not dataset.last_value_inputs:
        cause = "needs each target among data.inputs, as it is: without task.squash or task.components"
        raise SettingError("readout.increment", f"{cause}. Change that, or remove it.")
    check_metrics(experiment, dataset)
    if trainer.uses_validation:
        dataset.validation_folds()  # raises if there are too few rows for the folds


def _has_unequal_weights(dataset: Dataset) -> bool:
    """Return whether the fitted rows have unequal sample weights, as from `data.weights` or `task.class_weights`."""
    weights = dataset.targets.weights
    return len(np.unique(weights[weights > 0])) > 1
