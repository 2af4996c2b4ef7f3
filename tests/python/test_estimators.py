"""The estimators keep scikit-learn's contract, and give the numbers of `esnrun.run`."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import esnrun
from esnrun.sklearn import ESNClassifier, ESNRegressor

pytestmark = pytest.mark.usefixtures("empty_folder")
RNG = np.random.default_rng(0)
X = RNG.uniform(-1, 1, (400, 1))
Y = np.roll(X[:, 0], 2) + 0.5 * X[:, 0]  # needs memory
ROWS_ARE_STEPS = {
    "check_methods_sample_order_invariance": "a row's output depends on the rows before it",
    "check_methods_subset_invariance": "a row's output depends on the rows before it",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator, exempt", [(ESNRegressor(20), ROWS_ARE_STEPS), (ESNClassifier(20), {})], ids=str)
def test_scikit_learns_own_checks(estimator, exempt):
    results = check_estimator(estimator, expected_failed_checks=exempt, on_fail=None)
    assert not [(found["check_name"], found["exception"]) for found in results if found["status"] == "failed"]
    assert {found["check_name"] for found in results if found["status"] == "xfail"} == set(exempt)


def test_the_regressor_is_trial_0_of_a_run():
    blocks = {"reservoir": {"units": 30, "leak_rate": 0.8}, "data": {"target": "y", "inputs": "x"}}
    config = blocks | {"task": {"horizon": 0, "train": 300, "washout": 15, "lags": 2}, "seed": 4, "trials": 1}
    report = esnrun.run(config, data=pd.DataFrame({"x": X[:, 0], "y": Y}), plots=False)
    model = ESNRegressor(30, leak_rate=0.8, washout=15, random_state=4, settings={"task.lags": 2})
    np.testing.assert_allclose(model.fit(X[:300], Y[:300]).predict(X[300:]), report.predictions.prediction, atol=1e-8)


def test_the_regressor_works_in_a_search_over_a_pipeline_and_writes_no_file():
    pipeline = make_pipeline(StandardScaler(), ESNRegressor(30, input_scaling=0.1, random_state=0))
    search = GridSearchCV(pipeline, {"esnregressor__spectral_radius": [0.0, 0.7]}, cv=TimeSeriesSplit(3)).fit(X, Y)
    assert search.best_params_ == {"esnregressor__spectral_radius": 0.7} and search.best_score_ > 0.99
    best = search.best_estimator_
    for twin in (pickle.loads(pickle.dumps(best)), clone(best).fit(X, Y)):
        np.testing.assert_array_equal(twin.predict(X[::-1]), best.predict(X[::-1]))
    assert not list(Path().iterdir())


def test_the_classifier_takes_a_list_of_unequal_sequences_or_an_array():
    labels = np.array(["slow", "fast", "mid"] * 12)
    speeds = {"slow": 0.2, "mid": 0.6, "fast": 1.4}
    waves = [
        np.sin(speeds[name] * np.arange(30 + at)[:, None] + RNG.uniform(0, 6, 2)) for at, name in enumerate(labels)
    ]
    model = ESNClassifier(30, random_state=0, settings={"readout.features": ["constant", "squares"]})
    for data in (waves, np.array([wave[:30] for wave in waves])):
        assert cross_val_score(model, data, labels, cv=3).mean() > 0.8  # a third by chance
    assert list(pickle.loads(pickle.dumps(model.fit(waves, labels))).predict(waves[:3])) == ["slow", "fast", "mid"]


def test_settings_choose_any_part_and_mistakes_are_named():
    assert ESNRegressor(random_state=0, settings={"trainer.method": "rls"}).fit(X, Y).score(X[50:], Y[50:]) > 0.8
    for given, words in (
        ({"settings": {"reservoir.unit": 3}}, "Did you mean"),
        ({"settings": {"task.horizon": 3}}, "cannot be set here"),
        ({"units": 5, "settings": {"reservoir.units": 3}}, "both"),
        ({"leak_rate": 2}, "leak_rate"),
    ):
        with pytest.raises(ValueError, match=words):
            ESNRegressor(**given).fit(X, Y)
