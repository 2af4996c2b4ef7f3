"""A saved network gives the same outputs by every route, is causal, and starts from the state that is asked for."""

import shutil
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import esnrun as command
from hypothesis import given, settings
from hypothesis import strategies as st

import esnrun
from esnrun.errors import InputError

FIXTURES = Path(__file__).parents[1] / "fixtures"
LENGTH = 80
TRAIN = 50


def series(seed):
    rng = np.random.default_rng(seed)
    steps = np.arange(LENGTH)
    u = rng.uniform(-1, 1, LENGTH)
    promo = rng.integers(0, 2, LENGTH).astype(float)
    y = np.sin(0.3 * steps + seed) + 0.3 * np.roll(u, 1) + 0.5 * promo
    return pd.DataFrame({"u": u, "promo": promo, "y": y, "z": np.cos(0.17 * steps + seed), "high": (y > 0) * 1})


ONE = series(0)
SHOPS = pd.concat([series(shop).assign(shop=shop) for shop in range(3)], ignore_index=True)
NOISE = {"noise": 0.05}
BOTH = {"target": ["y", "z"]}
CASES = {
    "plain": ({}, {}, {}),
    "noise": (BOTH, {"horizon": 2}, NOISE),
    "lags": (BOTH, {"lags": 3, "horizon": 3, "difference": True}, NOISE | {"ensemble": 2}),
    "known": ({"inputs": ["u", "y"], "known": "promo"}, {"horizon": 2, "lags": 2}, NOISE),
    "layers": ({"inputs": ["u", "promo"]}, {"horizon": 0, "components": 1}, NOISE | {"layers": 2}),
    "label": ({"target": "high", "inputs": "y"}, {"kind": "label"}, NOISE),
    "generate": (BOTH, {"kind": "generate", "teacher_noise": 0.01}, {"ensemble": 2}),
    "feedback_lags": (BOTH, {"kind": "generate", "lags": 2, "lag_step": 2, "difference": True}, NOISE),
    "driven": ({"inputs": "u", "known": "promo"}, {"kind": "generate"}, NOISE),
    "warmup": ({}, {"kind": "generate", "warmup": 5}, {}),
    "shops": ({"sequence": "shop"}, {"holdout": "ends", "lags": 2}, NOISE),
}


def train(folder, frame, data, task, reservoir):
    config = {
        "data": {"target": "y"} | data,
        "task": task,
        "reservoir": {"units": 8, "leak_rate": 0.3} | reservoir,
        "trainer": {"ridge": 0.1},
    }
    report = esnrun.run(config, data=frame, trials=1, jobs=1, out=folder, save=True, plots=False, quiet=True)
    return esnrun.load(report.folder / "networks"), report.predictions


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """For each case, the saved network and the run's predictions."""
    trained = {}
    for name, (data, task, reservoir) in CASES.items():
        frame = SHOPS if name == "shops" else ONE
        trained[name] = train(tmp_path_factory.mktemp(name), frame, data, task | {"train": TRAIN}, reservoir)
    return trained


def streamed(network, frame, cuts, start, has_known):
    """Feed a stream the rows between the cuts."""
    stream = network.stream(start=start)
    future = frame[["promo"]].shift(-network.horizon)
    pieces = [stream.predict(frame[a:b], known=future[a:b] if has_known else None) for a, b in pairwise(cuts)]
    return np.concatenate(pieces)


def assert_same(actual, expected):
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=12)
@given(draws=st.data())
def test_predict_and_streams_agree_and_are_causal(runs, case, draws):
    network, _ = runs[case]
    has_known = "known" in CASES[case][0]
    start = draws.draw(st.sampled_from(["auto", "auto", "zero", "trained"]))
    shop = draws.draw(st.integers(0, 2))
    original = series(shop if case == "shops" else 0).assign(shop=shop)  # the run's own data, so that states switch
    targets = [name for name in network.targets if name in network.columns]
    row_near_the_border = st.integers(TRAIN - 2, TRAIN + 7) | st.integers(4, LENGTH)
    frame = original.copy()
    for name in targets:
        frame.loc[draws.draw(row_near_the_border) :, name] = np.nan
    count = LENGTH - network.horizon
    expected = network.predict(frame, start=start)[:count]

    cuts = sorted({0, count, *draws.draw(st.lists(st.integers(1, count), max_size=6))})
    assert_same(streamed(network, frame, cuts, start, has_known), expected)
    assert_same(streamed(network, frame, range(count + 1), start, has_known), expected)

    kept = min(draws.draw(row_near_the_border), count)
    other = frame.copy()
    changed = [name for name in ("u", "y", "z") if name not in targets or frame[name][:kept].notna().all()]
    other.loc[kept:, changed] = original[changed][kept:] + 1
    other.loc[kept + network.horizon :, "promo"] += 1
    assert_same(network.predict(other, start=start)[:kept], expected[:kept])
    shorter = frame[: kept + network.horizon * has_known]
    assert_same(network.predict(shorter, start=start)[:kept], expected[:kept])

    interleaved = pd.concat([frame, original.assign(shop=(shop + 1) % 3)]).sort_index(kind="stable")
    if case == "shops":
        assert_same(network.predict(interleaved, start=start)[::2][:count], expected)


@pytest.mark.parametrize("case", [name for name in CASES if name not in ("label", "warmup")])
def test_the_rows_after_training_repeat_the_run_from_the_trained_state(runs, case):
    network, predictions = runs[case]
    frame = SHOPS if case == "shops" else ONE
    step = frame.index % LENGTH
    tested = (step >= TRAIN) & (step < LENGTH - network.horizon)
    expected = predictions.prediction.to_numpy().reshape(tested.sum(), -1)
    generates = network.kind == "generate"
    actual = network.predict(frame[step >= TRAIN], 1 if generates else None, start="trained")
    assert_same(actual[tested[step >= TRAIN]], expected)
    assert_same(network.predict(frame, TRAIN + 1 if generates else None)[tested], expected)
    from_zero = network.predict(frame, TRAIN + 1 if generates else None, start="zero")[tested]
    assert np.allclose(from_zero, expected, atol=1e-6) == (case == "plain")


def test_only_the_runs_own_warmup_restarts_a_generator(runs):
    network, predictions = runs["warmup"]
    assert_same(network.predict(ONE, TRAIN + 6)[TRAIN + 5 : -1, 0], predictions.prediction)
    assert_same(network.generate(ONE[: TRAIN + 6], len(predictions))[:, 0], predictions.prediction)
    assert_same(network.predict(ONE), network.predict(ONE, start="zero"))


def test_states_continue_the_training_data(runs):
    network, _ = runs["plain"]
    assert_same(network.states(ONE[TRAIN:], start="trained"), network.states(ONE)[TRAIN:])
    assert not np.allclose(network.states(ONE[TRAIN:], start="zero"), network.states(ONE)[TRAIN:])


@pytest.mark.parametrize("task", [{"horizon": 3, "lags": 2}, {"kind": "generate", "lags": 2, "lag_step": 1}], ids=str)
@pytest.mark.parametrize("data", [{}, {"known": "promo"}], ids=str)
def test_a_sequence_that_only_trained_goes_on_after_its_last_step(tmp_path, task, data):
    first_steps = SHOPS[SHOPS.index % LENGTH < TRAIN]
    network, _ = train(tmp_path, first_steps, data | {"sequence": "shop"}, task | {"train": 0.67}, {})
    frame = SHOPS[:LENGTH].assign(y=SHOPS.y[:TRAIN])  # the continuation has no targets at all
    count = LENGTH - TRAIN - network.horizon
    expected = network.predict(frame)[TRAIN:][:count]
    assert_same(network.predict(frame[TRAIN:], start="trained")[:count], expected)
    if data:
        with pytest.raises(InputError, match="need the known inputs 'promo'"):
            streamed(network, frame[TRAIN:], [0, count], "trained", True)
    else:
        assert_same(streamed(network, frame[TRAIN:], [0, 1, count], "trained", False), expected)


def test_a_start_that_cannot_work_is_refused_by_name(runs):
    shops, _ = runs["shops"]
    for network, frame, start, words in (
        (shops, ONE, "trained", "no column 'shop'"),
        (shops, ONE.assign(shop=7), "trained", "'7' is none of them"),
        (shops, ONE, "warm", "not 'warm'"),
        (esnrun.load(FIXTURES / "format2/deep.npz"), ONE, "trained", "this saved network lacks it"),
        (esnrun.load(FIXTURES / "format2/kept_warmup.npz"), ONE, "trained", "this saved network lacks it"),
    ):
        for method in (network.predict, network.states):
            with pytest.raises(InputError, match=words):
                method(frame, start=start)
        with pytest.raises(InputError, match=words):
            network.stream(start=start).predict(frame)


@pytest.mark.parametrize(
    ("name", "column", "warmup"),
    [
        ("kept_noise", "kept_noise", 61),
        ("kept_warmup", "kept_warmup", 71),
        ("kept_warmup", "kept_warmup_forced", None),
        ("kept_sequences", "kept_sequences", None),
    ],
)
def test_a_kept_state_of_format_2_predicts_what_it_did(name, column, warmup):
    table = pd.read_csv(FIXTURES / "format2/kept.csv")
    assert_same(esnrun.load(FIXTURES / f"format2/{name}.npz").predict(table, warmup)[:, 0], table[column])


def test_a_kept_state_of_format_2_serves_as_the_trained_state():
    table = pd.read_csv(FIXTURES / "format2/kept.csv")[60:]
    network = esnrun.load(FIXTURES / "format2/kept_noise.npz")
    assert_same(network.predict(table, 1, start="trained")[:, 0], table.kept_noise)


@pytest.mark.parametrize("name", ["generator", "shops"])
def test_a_network_of_format_3_predicts_what_it_did(name):
    table = pd.read_csv(FIXTURES / "format3/networks.csv")
    network = esnrun.load(FIXTURES / f"format3/{name}.npz")
    for start in ("auto", "trained"):
        assert_same(network.predict(table, start=start)[:, 0], table[f"{name}_{start}"])


def test_a_sequence_is_compared_only_with_the_kept_state_that_matches(runs, monkeypatch):
    comparisons = []
    allclose = np.allclose
    monkeypatch.setattr(np, "allclose", lambda *args, **keys: comparisons.append(1) or allclose(*args, **keys))
    runs["shops"][0].predict(SHOPS)
    assert len(comparisons) == 3  # comparing each with each would take 6


@pytest.mark.parametrize("case", ["noise", "feedback_lags"])
def test_a_stream_replaces_only_the_missing_target(runs, case):
    network, _ = runs[case]
    missing = network.stream()
    filled = network.stream()
    missing.predict(ONE[:30])
    predicted = filled.predict(ONE[:30])[-network.horizon, 0]
    assert_same(missing.predict({"y": np.nan, "z": 2.0}), filled.predict({"y": predicted, "z": 2.0}))


def test_a_series_is_a_row_by_its_labels_or_the_steps_of_one_column(runs):
    network, _ = runs["layers"]
    assert_same(network.stream().predict(ONE[["y", "promo", "u"]].iloc[0]), network.predict(ONE[:1]))
    with pytest.raises(InputError, match="needs the columns u, promo; the data has u, z"):
        network.stream().predict(ONE[["u", "z"]].iloc[0])
    network, _ = runs["plain"]
    assert_same(network.predict(ONE.y.rename(lambda step: f"day {step}")), network.predict(ONE))


def test_known_inputs_are_given_apart_or_else_a_stream_warns_once(runs):
    network, _ = runs["known"]
    expected = network.predict(ONE)[:2]
    future = ONE.promo[2:4]
    for rows in (ONE[:2], ONE[["y", "u"]][:2], ONE[list(network.columns)][:2].to_numpy()):
        assert_same(network.stream().predict(rows, known=future), expected)
    stream = network.stream()
    early = ONE.assign(promo=ONE.promo.shift(-2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert_same(np.vstack([stream.predict(early[:1]), stream.predict(early[1:2])]), expected)
    assert ["known=" in str(warning.message) for warning in caught] == [True]
    with pytest.raises(InputError, match="has 3 rows and `known` has 2"):
        stream.predict(ONE[:3], known=future)
    with pytest.raises(InputError, match="no known inputs"):
        runs["plain"][0].stream().predict(ONE[:2], known=future)


def test_several_columns_can_form_the_id(tmp_path):
    frame = SHOPS.assign(town=SHOPS.shop // 2, item=SHOPS.shop % 2).drop(columns="shop")
    network, predictions = train(tmp_path, frame, {"sequence": "town,item"}, {"holdout": "ends", "train": TRAIN}, {})
    step = frame.index % LENGTH
    actual = network.predict(frame[(step >= TRAIN) & (step < LENGTH - 1)], start="trained")
    assert_same(actual[:, 0], predictions.prediction)


@pytest.mark.usefixtures("empty_folder")
def test_the_command_takes_a_start():
    shutil.copy(FIXTURES / "format3/shops.npz", "net.npz")
    table = pd.read_csv(FIXTURES / "format3/networks.csv")
    table[["id", "u", "v"]].to_csv("new.csv", index=False)
    done = command("predict", "net.npz", "new.csv", "--start", "trained", "--out", "out.csv", "--states", "x.csv")
    assert "zero state" not in done.stderr
    assert_same(pd.read_csv("out.csv").prediction, table.shops_trained)
    assert_same(pd.read_csv("x.csv").filter(regex=r"^x\d"), esnrun.load("net.npz").states(table, start="trained"))
    assert "`--start zero` turns that off" in command("predict", "net.npz", "new.csv").stderr
