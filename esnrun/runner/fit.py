"""One network, trained on all of some arrays and kept in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from esnrun.config import document
from esnrun.config.compatibility import check_dataset
from esnrun.config.load import load_config
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.runner.trial import deterministic_numerics, trial_streams
from esnrun.saved.network import SavedNetwork
from esnrun.saved.saving import saved_members

_BLOCKS = ("task", "reservoir", "readout", "trainer", "plugins")
_FIXED = ("task.kind", "task.horizon", "task.train", "task.test", "task.holdout", "task.test_washout")


def fit_all(
    task: dict[str, Any],
    settings: Mapping[str, Any],
    seed: int,
    sequences: list[np.ndarray],
    targets: np.ndarray,
    classes: int,
) -> SavedNetwork:
    """The network of trial 0. `targets` has a row for each step; with `classes`, it holds their numbers."""
    for key in settings:
        if key in _FIXED or key.partition(".")[0] not in _BLOCKS:
            raise InputError(
                f"{key} cannot be set here. Keys of the task's encoding, reservoir, readout or trainer can."
            )
    if classes:  # a sequence is used whole
        settings = {key: value for key, value in settings.items() if key != "task.washout" or value}
    else:
        task = task | {"test_washout": 0}
    overrides = {key: document.wrap(value, "the estimator") for key, value in settings.items()}
    experiment = load_config({"data": {"source": "file"}, "task": task}, overrides).configurations[0].experiment

    # Training never depends on the test, so one repeated step can stand in for it.
    values = np.column_stack([targets, np.concatenate(sequences)])
    starts = np.cumsum([0, *map(len, sequences)])
    outputs = tuple(f"y{at}" for at in range(targets.shape[1]))
    inputs = tuple(f"x{at}" for at in range(sequences[0].shape[1]))
    series = Series(
        values=np.vstack([values, values[:1]]),
        columns=outputs + inputs,
        targets=outputs,
        inputs=inputs,
        classes=tuple(map(str, range(classes))),
        starts=starts,
        test_starts=np.append(starts[1:], starts[-1]),
    )
    with deterministic_numerics():
        check_dataset(experiment, problem := experiment.make_dataset(series))
        outcome = experiment.train_and_test(problem, trial_streams(seed, 0))
        return SavedNetwork(tuple(saved_members(outcome, series)))
