import numpy as np
import pandas as pd
import pytest
from forecast_series import load, noise, sales

from esnrun.data.reader.times.spacing import TimeStep
from esnrun.forecasting.backtest import Backtest
from esnrun.forecasting.differencing import fading_mean, fit_reference
from esnrun.forecasting.known_inputs import known_input_effects
from esnrun.forecasting.origins import backtest_start, place_windows
from esnrun.forecasting.profile import seasonal_component
from esnrun.forecasting.seasons import YEAR, find_seasons
from esnrun.forecasting.spikes import replace_spikes


@pytest.mark.parametrize(
    ("values", "main", "cycles"),
    [
        (sales(90), 12, (12,)),
        (load(1000), 24, (24, 168)),
        (load(1200, 170 / 7), 24, (170 / 7, 170)),
        (np.resize(noise(17, 1), 400) + 0.5 * noise(400), 17, (17,)),
        (np.sin(2 * np.pi * np.arange(3000) / YEAR) + 0.5 * noise(3000), 365, (YEAR,)),
        (noise(500), 1, ()),
        (noise(500).cumsum(), 1, ()),
    ],
)
def test_seasons_are_found_without_time_stamps(values, main, cycles):
    result = find_seasons(values, None, None)
    assert (result.main, result.cycles) == (main, cycles)


def test_the_calendar_and_the_user_name_seasons():
    assert find_seasons(noise(100), TimeStep("month", 3), None).main == 4
    assert find_seasons(load(1000), TimeStep("second", 3600), 168).cycles == (24, 168)
    assert find_seasons(sales(100), TimeStep("month", 1), 1).cycles == ()


def test_a_profile_keeps_the_pattern_and_drops_noise_and_outliers():
    pattern, ones = np.array([3.0, -1, -2, 0]), np.ones(200)
    values = np.tile(pattern, 50) + 0.1 * noise(200) + 0.05 * np.arange(200)
    values[189] += 10
    np.testing.assert_allclose(seasonal_component(values, ones, (4,), 204)[0][200:], pattern, atol=0.15)
    for wandering in (lambda seed: noise(200, seed), lambda seed: noise(200, seed).cumsum()):
        assert sum(seasonal_component(wandering(seed), ones, (12,), 200)[0].any() for seed in range(100)) <= 3


def test_the_reference_follows_its_equations():
    values = noise(60).cumsum() + 20 * (np.arange(60) > 50)
    reference = fit_reference(values, np.ones(60), "trend", [4], 8)
    alpha, beta, phi, gamma, _, _, bound = reference.rates
    level, slope, season = values[:5].mean(), np.polyfit(np.arange(60), values, 1)[0], np.zeros(4)
    for step, value in enumerate(values):
        error = value - level - phi * slope - season[step % 4]
        held = np.clip(error, -bound, bound)
        level, slope = level + phi * slope + alpha * error, phi * slope + alpha * beta * held
        season[step % 4] += gamma * (1 - alpha) * held
    horizons = np.arange(1, 9)
    expected = level + slope * np.cumsum(phi**horizons) + np.tile(season, 2)
    np.testing.assert_allclose(reference.predict(np.array([59]), horizons)[0], expected, rtol=1e-10)


@pytest.mark.parametrize(("count", "horizon"), [(16, 16), (36, 12), (100, 24), (5000, 48)])
def test_validation_ends_before_the_backtest(count, horizon):
    measured, start = np.ones(count, bool), backtest_start(count, horizon, 12)
    earlier, later = place_windows(measured, horizon, 12)
    assert earlier.steps[earlier.scored].max(initial=0) < start <= later.origins.min()
    assert later.steps[later.scored].max() == count - 1


def test_a_fading_mean_is_that_of_pandas():
    table = noise(60).reshape(20, 3)
    np.testing.assert_allclose(fading_mean(table, 0.2), pd.DataFrame(table).ewm(alpha=0.2).mean())


def spikes_of(values, cycles=(), known=None):
    known = np.empty((len(values), 0)) if known is None else known
    return np.flatnonzero(replace_spikes(values, np.ones(len(values), bool), known, cycles) != values).tolist()


@pytest.mark.parametrize("steps", [[0], [1], [60], [60, 61], [7, 50, 99], [118], [119], [118, 119]])
@pytest.mark.parametrize("jump", [-150.0, 100.0, 1e12])
def test_spikes_are_found_wherever_they_are(steps, jump):
    values = sales(120)
    values[steps] += jump
    assert spikes_of(values, (12,)) == steps


def test_a_spike_is_found_behind_a_strong_season_and_beside_a_larger_one():
    values = 100 * np.sin(2 * np.pi * np.arange(120) / 12) + noise(120)
    values[[40, 90]] += 30, 1e6
    assert spikes_of(values, (12,)) == [40, 90]


def test_what_belongs_to_a_series_is_no_spike():
    steps, promoted = np.arange(208), np.isin(np.arange(208), [70, 150]).astype(float)
    assert not spikes_of(noise(208) + 50 * (steps % 52 == 51), (52,))
    assert not spikes_of(noise(208) + 50 * (steps > 204))
    assert not spikes_of(noise(208) + 50 * promoted, known=promoted[:, None])
    assert not spikes_of(5.0 * (steps % 67 == 9))
    assert not spikes_of(1.1**steps)
    assert sum(bool(spikes_of(noise(120, seed).cumsum())) for seed in range(100)) <= 1


def test_known_inputs_get_their_own_effects_on_a_wandering_series():
    promo, heat, unrelated = (noise(312, 1) > 0.5).astype(float), noise(312, 2), noise(312, 3).cumsum()
    true = np.column_stack([20 * promo - 8 * np.append(promo[0], promo[:-1]), 9 * abs(heat), 0 * unrelated])
    values = (true.sum(axis=1) + noise(312).cumsum() + 30 * np.sin(np.pi * np.arange(312) / 6))[:300]
    result = known_input_effects(values, np.ones(300), np.column_stack([promo, heat, unrelated]), (12,))
    assert ((result - true).std(axis=0) < 0.8).all()  # of effects that spread by 10, 5 and 0


@pytest.mark.parametrize(
    ("ours", "seasonal", "last", "outcome"), [(1, 3, 3, "win"), (1, 9, 1.05, "tie"), (3, 9, 1, "loss")]
)
def test_the_rival_is_the_better_naive_forecast_and_a_small_lead_is_a_tie(ours, seasonal, last, outcome):
    steps = np.arange(20)[:, None] + np.arange(4)
    forecasts = (size * noise(23, seed)[steps] for seed, size in enumerate((ours, seasonal, last)))
    assert Backtest(steps, steps >= 0, 0.0 * steps, *forecasts).outcome == outcome
