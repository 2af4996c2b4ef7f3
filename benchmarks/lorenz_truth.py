"""Measure how long the data of `record_lorenz` stays accurate, against the same orbit computed with 60 digits."""

from decimal import Decimal, getcontext

import numpy as np

from esnrun.config.load import load_config

STARTS, TERMS, STRIDE = 20, 40, 4


def advance(state, time):
    """Return the Lorenz state after `time`, by a Taylor series whose last term is far below 1e-30."""
    x, y, z = ([value] for value in state)
    for k in range(TERMS):
        xz, xy = (sum(a * b for a, b in zip(x, reversed(other), strict=True)) for other in (z, y))
        slopes = 10 * (y[k] - x[k]), 28 * x[k] - xz - y[k], xy - 8 * z[k] / 3
        for terms, slope in zip((x, y, z), slopes, strict=True):
            terms.append(slope * time / (k + 1))
    return sum(x), sum(y), sum(z)


def valid_time(source, rng):
    """Return the time, in Lyapunov times, after which a generated series departs from its exact orbit."""
    values = source.load(12_000, rng).values
    threshold, state = 0.4 * np.sqrt(values.var(axis=0).sum()), tuple(map(Decimal, values[0]))
    for step in range(STRIDE, len(values), STRIDE):
        state = advance(state, STRIDE * Decimal(source.step))
        if np.linalg.norm(np.array(state, float) - values[step]) > threshold:
            break
    return step * source.step * source.lyapunov_exponent


if __name__ == "__main__":
    getcontext().prec = 60
    lorenz = load_config("record_lorenz").configurations[0].experiment.data
    times = [valid_time(lorenz, np.random.default_rng(seed)) for seed in range(STARTS)]
    print(f"The data is right for a median of {np.median(times):.1f} Lyapunov times, {min(times):.1f} at the least.")
