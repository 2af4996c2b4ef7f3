"""Made-up series for the tests of the forecaster."""

import numpy as np

from esnrun.forecasting.many import forecast_all
from esnrun.forecasting.preparation import ForecastRequest, ObservedSeries


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def sales(count, seed=0):
    steps = np.arange(count)
    return (100 + steps) * (1 + 0.2 * np.sin(2 * np.pi * steps / 12)) * np.exp(0.03 * noise(count, seed))


def load(count, day=24.0):
    days = np.arange(count) / day
    return 50 + (20 - 12 * (days % 7 >= 5)) * (1 - np.cos(2 * np.pi * days)) + noise(count)


def forecast(values, horizon, *, filled=None, known=None, step=None, **request):
    series = ObservedSeries(np.array(values, float), filled=filled, known=known, step=step)
    return next(forecast_all([series], ForecastRequest(horizon, **request)))
