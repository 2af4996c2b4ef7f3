from itertools import pairwise

import numpy as np
import pytest
from forecast_series import forecast, load, noise, sales
from hypothesis import given, settings
from hypothesis import strategies as st

from esnrun.data.generators.mackey_glass import MackeyGlass
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.errors import InputError
from esnrun.forecasting import verdict
from esnrun.forecasting.origins import backtest_start
from esnrun.forecasting.preparation import ObservedSeries


def test_the_forecast_nears_the_noise_floor_and_its_intervals_hold():
    errors, inside = [], []
    for seed in range(8):
        values = sales(144, seed)
        result, actual = forecast(values[:120], 24), values[120:]
        errors.append(abs(result.values / actual - 1).mean())
        inside.append((result.low <= actual) & (actual <= result.high))
    assert np.mean(errors) < 0.04  # the noise alone gives 0.024, and seasonal naive 0.08
    assert 0.7 <= np.mean(inside) <= 0.93


def test_the_weekend_is_foreseen():
    values = load(24 * 7 * 4 + 24 * 5 + 48)
    assert abs(forecast(values[:-48], 48).values - values[-48:]).mean() < 1.2


def test_an_oscillator_without_a_season_is_continued():
    values = np.sin(0.2 * np.arange(620)) + np.sin(0.311 * np.arange(620))
    assert abs(forecast(values[:600], 20).values - values[600:]).max() < 0.02


def test_the_backtest_chooses_nothing_and_sees_no_future():
    values, start = sales(120), backtest_start(120, 12)
    original = forecast(values, 12)
    for first in (start, start + 9):
        other = forecast(np.append(values[:first], 500 * noise(120 - first)), 12)
        assert (other.model, other.seasons) == (original.model, original.seasons)
        before = original.backtest.steps[:, 0] <= first
        np.testing.assert_array_equal(other.backtest.forecast[before], original.backtest.forecast[before])
    assert before.sum() > 3


def test_filled_values_are_not_scored_and_end_no_history():
    filled = np.isin(np.arange(120), [30, 100, 101, 102])
    backtest = forecast(sales(120), 12, filled=filled).backtest
    assert not filled[backtest.steps[backtest.scored]].any()
    assert not filled[backtest.steps[:, 0] - 1].any()


def test_units_do_not_matter_but_the_seed_does():
    values = sales(80)
    results = [forecast(size * values, 6).values / size for size in (1, 1e11, 1e-11)]
    for one, other in pairwise(results):
        np.testing.assert_allclose(one, other, rtol=1e-6)
    assert not np.array_equal(forecast(values, 6, seed=1).values, results[0])
    np.testing.assert_allclose(forecast(1e11 + values, 6).values - 1e11, results[0], rtol=0.06)


@pytest.mark.parametrize("level", [0.0, -3.0, 7.5])
def test_a_constant_stays_constant(level):
    result = forecast(np.full(40, level), 5)
    np.testing.assert_allclose([result.low, result.values, result.high], level, atol=1e-12)


def test_a_win_for_naive_is_stated():
    values = np.append(noise(90), np.tile(5 * noise(6, 1), 5))
    values[84:90] = values[90:96]
    assert "Seasonal naive wins" in verdict.describe_one(ObservedSeries(values), forecast(values, 6, season=6))[2]


@pytest.mark.parametrize(
    ("count", "options", "words"),
    [(5, {"horizon": 1}, "at least 6"), (30, {"horizon": 31}, "at most 30"), (30, {"horizon": 1, "season": 29}, "26")],
)
def test_too_little_data(count, options, words):
    with pytest.raises(InputError, match=words):
        forecast(noise(count), **options)


def test_random_walks_are_seldom_called_wins_and_real_patterns_are():
    walks = [forecast(100 + noise(120, 1000 + seed).cumsum(), 12, season=12) for seed in range(20)]
    assert sum(each.backtest.outcome == "win" for each in walks) <= 2
    assert all(forecast(sales(120, seed), 12).backtest.outcome == "win" for seed in range(3))


def test_chaos_is_continued_by_a_closed_loop():
    values = MackeyGlass().generate(2100, np.random.default_rng(50)).values[:, 0]
    result = forecast(values[:2000], 100)
    assert "closed loop" in result.model
    assert np.sqrt(np.mean((result.values - values[2000:]) ** 2)) < 0.02 * values.std()


@pytest.mark.parametrize("step", [3, 70, 100, 118, 119])
def test_a_spike_does_not_carry_the_forecast(step):
    values = sales(120)
    clean = forecast(values, 12)
    values[step] = 5000
    result = forecast(values, 12)
    assert result.spikes.tolist() == [step] and step not in result.backtest.steps[result.backtest.scored]
    np.testing.assert_allclose(result.values, clean.values, rtol=0.03)
    np.testing.assert_allclose(result.low, clean.low, rtol=0.04)
    assert (result.high > 4900).all() if step == 119 else (result.high < 320).all()


def test_a_new_level_is_followed():
    result = forecast(np.append(100 + noise(116), 1000 + noise(4)), 12)
    assert not len(result.spikes) and abs(result.values - 1000).max() < 80
    assert np.mean((result.low < 1000) & (result.high > 1000)) > 0.7


def test_the_floor_is_named_and_can_be_lifted():
    line = 62.0 - np.arange(72)
    values = line[:60] + 0.3 * noise(60)
    held, free = forecast(values, 12), forecast(values, 12, allow_negative=True)
    assert held.clipped_from in (3, 4) and held.low.min() == 0 == held.values[-1]
    assert free.clipped_from is None and abs(free.values - line[60:]).max() < 1


def test_intermittent_demand_gets_its_mean_and_no_weekly_pattern():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        result = forecast((rng.random(200) < 0.2) * rng.poisson(5, 200), 28, step=TimeStep("second", 86_400))
        assert not result.seasonal and result.clipped_from is None
        assert abs(np.diff(result.values)).max() < 0.02 and abs(result.values.mean() - 1) < 0.6
        assert not result.low.any()


def test_the_interval_of_small_counts_holds_their_zeros():
    counts = np.random.default_rng(0).poisson(1.2, (5, 228))
    results = [forecast(each[:200], 28) for each in counts]
    inside = [(r.low <= each[200:]) & (each[200:] <= r.high) for r, each in zip(results, counts, strict=True)]
    assert np.mean(inside) > 0.75


def test_a_known_input_is_used_at_its_own_step():
    promo = (noise(132, 7) > 0.7).astype(float)
    values = sales(132) * (1 + 0.4 * promo)
    result = forecast(values[:120], 12, known=np.column_stack([promo, np.ones(132)]), season=12)
    assert promo[120:].any() and result.known_has_effect.tolist() == [True, False]
    assert abs(result.values / values[120:] - 1).mean() < 0.045


@pytest.mark.parametrize("count", [6, 12, 15])
def test_a_short_series_gets_an_untested_forecast(count):
    line = 50 + 3.0 * np.arange(count + 3)
    result = forecast(line[:count] + 0.3 * noise(count), 3)
    assert result.backtest is None and "Untested" in verdict.describe_one(ObservedSeries(line[:count]), result)[-1]
    assert abs(result.values - line[count:]).max() < 4.5  # half of what the last value misses by
    assert (result.low < line[count:]).all() and (line[count:] < result.high).all()


SHAPES = {
    "walk": lambda values: values.cumsum(),
    "heavy": lambda values: np.exp(4 * values),
    "sparse": lambda values: np.maximum(values.round() - 1, 0),
    "steps": lambda values: (values > 1.5).cumsum(),
    "dying": lambda values: abs(values) * (np.arange(len(values)) < len(values) / 2),
    "born": lambda values: abs(values) * (np.arange(len(values)) > 0.8 * len(values)),
}


@pytest.mark.filterwarnings("error")
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data(), st.integers(8, 90), st.sampled_from(list(SHAPES)), st.sampled_from([1, -1, 1e-200, 1e200]))
def test_any_series_gives_a_finite_forecast_inside_its_interval(data, count, shape, size):
    seed, gaps = data.draw(st.integers(0, 99)), data.draw(st.sampled_from([9, 0.5, -0.5]))
    values, filled = size * SHAPES[shape](noise(count, seed)), (noise(count, seed + 1) > gaps) & (np.arange(count) > 5)
    measured = int((~filled).sum())
    horizon, season = data.draw(st.integers(1, measured)), data.draw(st.none() | st.integers(1, measured - 4))
    known = data.draw(st.sampled_from([None, noise(2 * (count + horizon)).reshape(-1, 2).round()]))
    result = forecast(values, horizon, filled=filled, known=known, season=season)
    assert np.isfinite([result.low, result.high]).all()
    assert (result.low <= result.values).all() and (result.values <= result.high).all()
    assert values.min() < 0 or result.low.min() >= 0
    assert not result.backtest or result.backtest.outcome in ("win", "tie", "loss")


def test_a_spike_that_was_held_into_a_gap_goes_with_it():
    values, filled = sales(120), np.arange(120) == 117
    values[116:118] = 5000
    result = forecast(values, 6, filled=filled)
    assert result.spikes.tolist() == [116] and result.high.max() < 320


@pytest.mark.filterwarnings("error")
def test_huge_values_after_a_start_of_zeros_do_not_overflow():
    values = 1e200 * SHAPES["born"](noise(37, 59))
    result = forecast(values, 22, known=noise(2 * 59).reshape(-1, 2).round())
    assert np.isfinite([result.low, result.values, result.high]).all()
