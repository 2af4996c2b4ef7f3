"""Many series at once, and the readout that they share."""

import numpy as np
import pytest
from forecast_series import forecast, noise, sales

from esnrun.data.timestamps import Timestamps
from esnrun.forecasting import many, shared_readout
from esnrun.forecasting.many import forecast_all
from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries


def launches(count):
    """Series that rise and then fall, alike but for their size and age."""
    ages = [np.arange(30 + seed % 25) for seed in range(count)]
    return [(1 + n) * (20 + 10 * np.sin(age / 7) + 0.1 * noise(len(age), n)) for n, age in enumerate(ages)]


def test_series_learn_from_each_other():
    every = launches(30)
    together = list(forecast_all([ObservedSeries(each[:-4]) for each in every], ForecastRequest(4, 1)))
    apart = [forecast(each[:-4], 4, season=1) for each in every]
    errors = [np.mean([abs(r.values / y[-4:] - 1) for r, y in zip(rs, every, strict=True)]) for rs in (together, apart)]
    assert any("shared by 30 series" in each.model for each in together)
    assert errors[0] < 0.8 * errors[1]


def test_a_few_series_are_forecast_as_if_alone():
    every = [sales(60, seed) for seed in range(3)]
    for values, result in zip(every, forecast_all(list(map(ObservedSeries, every)), ForecastRequest(6)), strict=True):
        np.testing.assert_array_equal(result.values, forecast(values, 6).values)


def test_no_backtest_window_learns_from_the_later_rows_of_any_series():
    def backtests(changed_from):
        series = []
        for seed in range(12):
            times = np.arange(3.0 * (seed % 4), 70 + 2 * seed)
            values = sales(len(times), seed) * np.where((times >= changed_from) & (seed > 0), 1.1, 1)
            series.append(ObservedSeries(values, timestamps=Timestamps(times)))
        return next(forecast_all(series, ForecastRequest(4, 12))).backtest

    original, changed = backtests(np.inf), backtests(60)
    before = original.steps[:, 0] <= 60
    assert before.sum() > 3
    np.testing.assert_allclose(changed.forecast[before], original.forecast[before], rtol=1e-9)
    assert abs(changed.forecast - original.forecast)[~before].max() > 1e-3


def test_the_number_of_workers_changes_nothing(monkeypatch):
    monkeypatch.setattr(many, "_MIN_SECONDS_FOR_WORKERS", 0)
    series = list(map(ObservedSeries, launches(12)))
    for one, other in zip(*(list(forecast_all(series, ForecastRequest(4), jobs)) for jobs in (1, 2)), strict=True):
        np.testing.assert_array_equal([one.values, one.low, one.high], [other.values, other.low, other.high])


def test_the_shared_readout_finds_the_median_and_ignores_unknown_targets():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    targets = 3 * features[:, 1:] + rng.exponential(size=(20_000, 8))
    known = rng.random(targets.shape) < 0.9
    readout = shared_readout._fit_median_readout(features, np.where(known, targets, 1e9), known)
    assert readout.mean(axis=1) == pytest.approx([np.log(2), 3], abs=0.04)  # the mean would give 1


@pytest.mark.filterwarnings("error")
def test_odd_series_do_not_worsen_the_forecasts_of_the_others():
    every = [sales(72, seed) for seed in range(12)]
    steps = np.arange(66)
    odd = [0.0 * steps, 5.0 + 0 * steps, 1e200 * sales(66), (steps > 60) * 1e6, 1.5**steps, -sales(66), sales(7)]
    plain = [ObservedSeries(each[:66]) for each in every]
    errors = []
    for series in (plain, plain + list(map(ObservedSeries, odd))):
        results = list(forecast_all(series, ForecastRequest(6)))
        assert all(np.isfinite([each.low, each.high]).all() for each in results)
        errors.append(np.mean([abs(r.values - y[66:]) for r, y in zip(results, every, strict=False)]))
    assert errors[1] < 1.1 * errors[0]
    np.testing.assert_allclose([results[12].values, results[13].values - 5], 0, atol=1e-6)
