"""Training one network on arrays in memory, with no test rows and no output folder."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from esnrun.config import document
from esnrun.config.compatibility import check_dataset
from esnrun.config.load import load_config
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.experiment import Experiment
from esnrun.runner.trial import deterministic_numerics, trial_streams
from esnrun.saved.network import SavedNetwork
from esnrun.saved.saving import saved_members

_ALLOWED_BLOCKS = ("task", "reservoir", "readout", "trainer", "plugins")
_FIXED_KEYS = ("task.kind", "task.horizon", "task.train", "task.test", "task.holdout", "task.test_washout")


def train_on_arrays(
    task: dict[str, Any],
    settings: Mapping[str, Any],
    seed: int,
    sequences: list[np.ndarray],
    targets: np.ndarray,
    classes: int,
) -> SavedNetwork:
    """Draw the network of trial 0, train it on all the given input sequences, and return it.

    `task` is the config's task block, and `settings` overrides config keys by their dotted names. `targets` has a row
    for each step of the joined sequences. `classes` is 0 for regression. Otherwise it is the number of classes, and
    `targets` holds class numbers.
    """
    experiment = _make_experiment(task, settings, has_classes=classes > 0)
    series = _make_series(sequences, targets, classes)
    with deterministic_numerics():
        dataset = experiment.make_dataset(series)
        check_dataset(experiment, dataset)
        outcome = experiment.train_and_test(dataset, trial_streams(seed, 0))
        return SavedNetwork(tuple(saved_members(outcome, series)))


def _make_experiment(task: dict[str, Any], settings: Mapping[str, Any], has_classes: bool) -> Experiment:
    """Return the validated settings for training on arrays, from a `task` block and `settings` by dotted key.

    Raise an InputError for a key that sets the data or its split. `has_classes` is true for classification.
    """
    for key in settings:
        if key in _FIXED_KEYS or key.partition(".")[0] not in _ALLOWED_BLOCKS:
            raise InputError(
                f"{key} cannot be set here. Keys of the task's encoding, reservoir, readout or trainer can."
            )
    if has_classes:  # a sequence is used whole, so a washout of 0 is left out
        settings = {key: value for key, value in settings.items() if key != "task.washout" or value}
    else:
        task = task | {"test_washout": 0}
    overrides = {key: document.wrap(value, "the estimator") for key, value in settings.items()}
    return load_config({"data": {"source": "file"}, "task": task}, overrides).configurations[0].experiment


def _make_series(sequences: list[np.ndarray], targets: np.ndarray, classes: int) -> Series:
    """Join input sequences and their targets into a series in which they are all training data.

    `classes` is the number of classes, or 0 for regression.
    """
    values = np.column_stack([targets, np.concatenate(sequences)])
    starts = np.cumsum([0, *map(len, sequences)])
    target_names = tuple(f"y{index}" for index in range(targets.shape[1]))
    input_names = tuple(f"x{index}" for index in range(sequences[0].shape[1]))
    return Series(
        values=np.vstack([values, values[:1]]),  # training never depends on the test, so one step stands in for it
        columns=target_names + input_names,
        targets=target_names,
        inputs=input_names,
        classes=tuple(map(str, range(classes))),
        starts=starts,
        test_starts=np.append(starts[1:], starts[-1]),
    )
