"""A split size of 1.0 is a fraction, and 1 is a count."""

import numpy as np
import pytest
import reference
from commands import esnrun, run, same, write

from esnrun.errors import InputError

WAVE = np.sin(np.arange(300) / 5)
SMALL = {"reservoir": {"units": 5}}


@pytest.fixture
def two_files(tmp_path):
    test_path = reference.saved(tmp_path / "test.csv", y=WAVE[200:])["path"]
    return reference.saved(tmp_path / "train.csv", y=WAVE[:200]) | {"test_path": test_path, "test_follows": True}


def sizes(data, **task):
    dataset = reference.perform(SMALL | {"data": data, "task": task}).dataset
    return int(dataset.split.supervised.sum()), dataset.test_rows


def test_a_fraction_of_one_takes_the_whole_training_file(two_files):
    assert sizes(two_files, train=1.0) == (199, 100)
    assert sizes(two_files, train=1.0, test=1.0) == (199, 100)


def test_the_test_takes_all_remaining_rows_with_a_fraction_of_one_and_one_row_with_a_count(tmp_path):
    data = reference.saved(tmp_path / "a.csv", y=WAVE)
    assert sizes(data, train=200, test=1.0) == (200, 99)
    assert sizes(data, train=200, test=1) == (200, 1)


def test_the_error_for_one_training_row_names_train_and_not_the_washout(two_files):
    with pytest.raises(InputError, match=r"task\.train.* one row"):
        sizes(two_files, train=1)


def test_training_on_all_of_the_only_series_is_refused(tmp_path):
    for data in (reference.saved(tmp_path / "a.csv", y=WAVE), {"source": "narma"}):
        with pytest.raises(InputError, match=r"task\.train.* to test on"):
            sizes(data, train=1.0)


@pytest.mark.usefixtures("empty_folder")
def test_the_stored_config_keeps_the_fraction(two_files):
    data = f"data: {{path: {two_files['path']}, test_path: {two_files['test_path']}}}\n"
    config = write(data + "trials: 1\nreservoir: {units: 5}\ntask: {train: 1.0, test: 1.0}\n")
    assert "199 training rows" in esnrun("check", config).stdout
    run(config, "--jobs", 1)
    run("out/config.yaml", "--jobs", 1, out="again")
    assert same("out", "again")
