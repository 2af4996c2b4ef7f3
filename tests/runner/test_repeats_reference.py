"""A run with `search.repeats` against the plain reference: every candidate's score, and every trial's error."""

import numpy as np
import pandas as pd
import pytest
from whole import scores
from whole.rows import rows_of
from whole.steps import sequences_of
from whole.test_whole_trial import choosing, validations
from whole.trial import Trial

import esnrun
from esnrun.streams import RandomStreams

LEAK = "reservoir.leak_rate"
CONFIG = {
    "seed": 5,
    "trials": 5,
    "data": {"target": ["y"], "inputs": ["y"]},
    "task": {"kind": "predict", "train": 70, "washout": 5},
    "reservoir": {"units": 6},
    "trainer": {"method": "ridge", "ridge": 1e-3},
    "search": {
        "space": {LEAK: {"low": 0.1, "high": 1}},
        "candidates": 2,
        "trials": 2,
        "repeats": 3,
        "metric": "test_mae",
    },
}


def mean_absolute_error(trial, streams):
    outputs = list(trial.perform(streams)[0].values())
    truth = [trial.encoded.truth(row) for row in trial.scored]
    return scores.errors(truth, outputs)["test_mae"].mean()


def test_repeated_searches_agree_with_the_reference(tmp_path):
    table = pd.DataFrame({"y": np.sin(0.4 * np.arange(100)) + np.random.default_rng(0).normal(0, 0.1, 100)})
    result = esnrun.run(CONFIG, data=table, out=tmp_path, jobs=1, plots=False, quiet=True)
    sequences = sequences_of([table], CONFIG)
    for number in range(3):
        searched = result.search[result.search.search == number]
        candidates = [choosing(CONFIG, {LEAK: leak}) for leak in searched[LEAK]]
        reservoirs = [RandomStreams(5, ("search", 1000 * number + reservoir)) for reservoir in range(2)]
        expected = [
            np.mean(
                [
                    mean_absolute_error(fold, reservoir)
                    for fold in validations(sequences, config)
                    for reservoir in reservoirs
                ]
            )
            for config in candidates
        ]
        assert list(searched.score) == pytest.approx(expected)
        winner = candidates[np.argmin(expected)]
        for trial in range(number, 5, 3):
            reference = Trial(sequences, rows_of(sequences, winner), winner)
            assert result.trials.test_mae[trial] == pytest.approx(
                mean_absolute_error(reference, RandomStreams(5, ("trial", trial)))
            )
