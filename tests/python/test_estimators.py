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
    assert not [(result["check_name"], result["exception"]) for result in results if result["status"] == "failed"]
    assert {result["check_name"] for result in results if result["status"] == "xfail"} == set(exempt)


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
    with pytest.raises(ValueError, match="does not apply to classify"):
        model.network_.predict(waves[0], start="trained")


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


def test_the_regressor_continues_unless_x_repeats_all_that_it_shares_with_training():
    x = X.copy()
    x[:8] = x[300:308] = 0  # training and its continuation begin alike
    model = ESNRegressor(30, leak_rate=0.3, random_state=0).fit(x[:300], Y[:300])
    whole = model.predict(x)
    np.testing.assert_allclose(model.predict(x[300:]), whole[300:], atol=1e-9)
    np.testing.assert_allclose(model.predict(x[:5]), whole[:5], atol=1e-9)
    np.testing.assert_allclose(model.network_.predict(x[300:], start="trained")[:, 0], whole[300:], atol=1e-9)
    np.testing.assert_allclose(model.set_params(start="trained").predict(x[300:305]), whole[300:305], atol=1e-9)
    np.testing.assert_allclose(model.set_params(start="zero").predict(x[300:])[:8], whole[:8], atol=1e-9)
    with pytest.raises(ValueError, match="start must be"):
        ESNRegressor(start="warm").fit(X, Y)


def test_a_given_spectral_radius_applies_even_at_the_usual_value():
    def predictions(settings, **arguments):
        settings = settings | {"reservoir.topology": "delay_line_feedback"}
        return clone(ESNRegressor(20, random_state=0, settings=settings, **arguments)).fit(X, Y).predict(X)

    expected = predictions({"reservoir.spectral_radius": 0.9})
    np.testing.assert_array_equal(predictions({}, spectral_radius=0.9), expected)
    np.testing.assert_array_equal(predictions({"reservoir.spectral_radius": 0.9}, spectral_radius=0.9), expected)
    np.testing.assert_array_equal(predictions({}), predictions({"reservoir.singular_value": 0.9}))
    assert not np.allclose(predictions({}), expected)


def test_a_given_input_scaling_applies_to_input_weights_from_a_file():
    np.savetxt("w_in.txt", np.linspace(-1, 1, 10)[:, None])
    settings = {"reservoir.input_path": "w_in.txt"}
    given, nearly, omitted = (
        ESNRegressor(10, input_scaling=scaling, ridge=1.0, random_state=0, settings=settings).fit(X, Y).predict(X)
        for scaling in (0.5, 0.5 + 1e-9, None)
    )
    np.testing.assert_allclose(given, nearly, atol=1e-6)
    assert not np.allclose(given, omitted, atol=1e-3)


@pytest.mark.parametrize(
    ("labels", "key", "favoured"),
    [([1, 2], 1, 1), ([1, 2], "1", 1), ([1, 2], "2", 2), (["a", "b"], "b", "b"), ([-1.0, 1.0], "-1", -1.0)],
)
def test_class_weights_go_by_label(labels, key, favoured):
    model = ESNClassifier(5, ridge=1.0, random_state=0, settings={"task.class_weights": {key: 1000}})
    assert set(model.fit(X.reshape(100, 4), labels * 50).predict(X.reshape(100, 4))) == {favoured}


def test_class_weights_that_are_no_labels_are_indices_or_are_refused():
    samples = X.reshape(100, 4)
    model = ESNClassifier(5, ridge=1.0, random_state=0, settings={"task.class_weights": {"1": 1000}})
    with pytest.warns(UserWarning, match="read as indices"):
        assert set(model.fit(samples, ["a", "b"] * 50).predict(samples)) == {"b"}
    with pytest.raises(ValueError, match="no label 'c'"):
        model.set_params(settings={"task.class_weights": {"c": 2}}).fit(samples, ["a", "b"] * 50)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_classifier_matches_columns_by_name():
    labels = [0, 1] * 10
    frames = [pd.DataFrame(values, columns=["left", "right"]) for values in X.reshape(20, 10, 2)]
    swapped = [frame[["right", "left"]] for frame in frames]
    model = ESNClassifier(10, random_state=0).fit(frames, labels)
    expected = model.decision_function(frames)
    assert list(model.feature_names_in_) == ["left", "right"]
    np.testing.assert_array_equal(model.decision_function(swapped), expected)
    np.testing.assert_array_equal(model.fit(frames[:7] + swapped[7:], labels).decision_function(frames), expected)
    with pytest.raises(ValueError, match=r"sequence 0 of X lacks the columns \['right'\]"):
        model.predict([frames[0].rename(columns={"right": "up"})])
    assert not hasattr(model.fit(X.reshape(20, 10, 2), labels), "feature_names_in_")


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_classifier_takes_either_axis_order_and_warns_of_a_likely_mistake():
    labels = [0, 1] * 10
    steps_first = X.reshape(20, 10, 2)
    unequal = [sequence[: 5 + index % 5] for index, sequence in enumerate(steps_first)]
    for data, transposed in ((steps_first, steps_first.swapaxes(1, 2)), (unequal, [item.T for item in unequal])):
        expected = ESNClassifier(10, random_state=0).fit(data, labels).decision_function(data)
        model = ESNClassifier(10, random_state=0, channels_first=True).fit(transposed, labels)
        np.testing.assert_allclose(model.decision_function(transposed), expected, atol=1e-9)
    with pytest.raises(ValueError, match="pass channels_first=True"):
        ESNClassifier(10).fit([item.T for item in unequal], labels)
    with pytest.warns(UserWarning, match="pass channels_first=True"):
        ESNClassifier(10).fit(X.reshape(20, 1, 20), labels)
    assert len(ESNClassifier(10, channels_first=False).fit(X.reshape(20, 1, 20), labels).network_.columns) == 20


def test_a_plugin_readout_is_linear_or_not_in_any_unit():
    Path("readouts.py").write_text(
        "from sklearn.linear_model import Ridge\n"
        "from sklearn.neighbors import KNeighborsRegressor\n"
        "from esnrun import plugin\n"
        "@plugin.trainer\n"
        "def readout(features, targets, linear: bool = False):\n"
        "    return (Ridge() if linear else KNeighborsRegressor(3)).fit(features, targets)\n"
    )
    for linear in (False, True):
        settings = {"plugins": "readouts.py", "trainer.method": "readout", "trainer.linear": linear}
        model = ESNRegressor(10, random_state=0, settings=settings | {"task.scale": "none"})
        expected = model.fit(X, Y).predict(X)
        np.testing.assert_allclose(model.fit(X, 1e-12 * Y).predict(X) * 1e12, expected, atol=1e-8)
        assert (model.network_.weights[0].w_out is not None) == linear
