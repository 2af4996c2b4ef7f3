"""Series that only look intermittent, and forecasts that lose to the mean."""

import numpy as np
import pytest
from forecast_series import forecast, noise, sales
from scipy.integrate import odeint

from esnrun.forecasting import verdict
from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries, plan_series


def demand(count, seed, share=0.2):
    rng = np.random.default_rng(seed)
    return (rng.random(count) < share) * (1.0 + rng.poisson(5, count))


@pytest.mark.parametrize("before", [np.zeros(160), demand(160, 0)], ids=["zeros", "intermittent"])
@pytest.mark.parametrize("length", [12, 40])
def test_a_new_level_after_zeros_is_followed(before, length):
    result = forecast(np.append(before, 100 + noise(length)), 3)
    assert result.values == pytest.approx(100, abs=10)


@pytest.mark.parametrize("share", [0.02, 0.2, 0.4])
def test_bursts_at_the_end_of_intermittent_demand_are_no_new_level(share):
    plans = [plan_series(ObservedSeries(demand(200, seed, share)), ForecastRequest(7)) for seed in range(50)]
    assert all(plan.history.intermittent for plan in plans)


def test_columns_that_lose_to_their_mean_are_named_and_pointed_to_generate():
    def lorenz(v, _):
        return 10 * (v[1] - v[0]), v[0] * (28 - v[2]) - v[1], v[0] * v[1] - 8 / 3 * v[2]

    columns = odeint(lorenz, [1, 1, 25], 0.1 * np.arange(350)).T
    done = [
        (ObservedSeries(values, name, is_column=True), forecast(values, 40))
        for name, values in zip("xyz", columns, strict=True)
    ]
    losers = []
    for series, result in done:
        backtest = result.backtest
        means = np.array([[series.values[:origin].mean()] for origin in backtest.steps[:, 0]])
        if backtest.mae(backtest.forecast) > 1.03 * backtest.mae(means):
            losers.append(series.name)
    text = "\n".join(verdict.describe_many(done, []))
    assert losers
    assert f"did better than the forecast of: {', '.join(losers)}." in text
    assert "--kind generate --column x --column y --column z" in text


def test_a_good_forecast_gets_no_note_about_the_mean():
    values = sales(120)
    assert not verdict.cautions(ObservedSeries(values), forecast(values, 12))
