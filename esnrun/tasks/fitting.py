"""Fitting an encoding to the steps that a split lets training see."""

from typing import NamedTuple

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.encoding import Encoding, Scale, Scaling, earlier, later
from esnrun.tasks.split import Split
from esnrun.tasks.split.roles import pick

_ROUNDING = 1e-13  # a spread of this share of the values' size is all that fifteen digits leave


class Demands(NamedTuple):
    """What the readout and the trainer ask of an encoding."""

    squashed: bool = False  # the readout is tanh, which never reaches ±1
    verbatim: bool = False  # inputs are passed on, not learnt from, so a constant one must stay free to move
    direct: bool = False  # a generator's readout hears its own output, and lags apply to that


def fit_encoding(
    bare: Encoding, series: Series, split: Split, scale: Scale, components: int | None, demands: Demands
) -> Encoding:
    """`bare` names the columns and says how they are aligned. This finds the constants, scalings and components."""
    seen, heard = split.seen, split.steps_heard(split.taught)
    raw = series.select(bare.inputs.names)
    values, inputs, held = bare.aligned(raw, series.starts), {}, {}
    for name, column, levels in zip(bare.inputs.names, values.T, raw.T, strict=True):
        real, noise = _real(bare, series, name), _noise(pick(levels, seen & _given(series, name)))
        inputs[name] = _flattened(pick(column, seen & real), noise)
        learnt = _flattened(pick(column, heard & seen & real), noise)
        if len(learnt) == 1 and not demands.verbatim:
            inputs[name], held[name] = learnt, float(learnt[0])
    targets = {name: _target(bare, series, split, name, seen) for name in bare.targets.names}
    encoding = bare.model_copy(
        update={
            "inputs": Scaling.fit(inputs, scale),
            "targets": Scaling.fit(targets, scale, 0.8 if demands.squashed else 1.0),
            "held": held,
        }
    )
    if not components:
        return encoding
    scaled = encoding.inputs.apply(encoding.aligned(raw, series.starts))
    usable = seen & np.isfinite(scaled).all(axis=1)
    if series.ahead is not None:
        usable &= ~series.ahead
    return encoding.model_copy(update={"components": _principal(scaled[usable], components)})


def _principal(scaled: np.ndarray, count: int) -> tuple[tuple[float, ...], ...]:
    unit = np.ldexp(1.0, np.frexp(np.abs(scaled).max(initial=0))[1] - 1)  # exact, and keeps the squares in range
    covariance = np.cov(scaled.T / unit) if len(scaled) > 1 else np.eye(scaled.shape[1])
    return tuple(map(tuple, np.linalg.eigh(np.atleast_2d(covariance))[1][:, ::-1][:, :count].tolist()))


def _given(series: Series, name: str) -> np.ndarray:
    """For each step, whether the file has this value."""
    return np.ones(len(series), bool) if series.filled is None else ~series.filled[:, series.columns.index(name)]


def _real(bare: Encoding, series: Series, name: str) -> np.ndarray:
    """For each step, whether what it hears of this input comes from the file's own values."""
    given = _given(series, name)
    if name in bare.known:
        return later(given, series.starts, bare.known[name], False)
    if bare.difference and name in bare.targets.names:
        given &= earlier(given, series.starts)
        given[series.starts] = False
    return given


def _target(bare: Encoding, series: Series, split: Split, name: str, seen: np.ndarray) -> np.ndarray:
    column, given = series.select((name,))[:, 0], _given(series, name)
    if bare.difference:
        changes = split.predicted(column) - split.heard(column)
        values = changes[split.taught & split.predicted(given) & split.heard(given)]
    elif split.whole:
        values = split.predicted(column)[split.taught]
    else:
        values = pick(column, seen & given)
    return _flattened(values, _noise(pick(column, seen & given)))


def _noise(values: np.ndarray) -> float:
    return _ROUNDING * max(-values.min(initial=0), values.max(initial=0))


def _flattened(values: np.ndarray, noise: float) -> np.ndarray:
    """One value, where they differ by no more than the noise of rounding."""
    if not len(values):
        return np.zeros(1)
    return values[:1] if values.max() / 2 - values.min() / 2 <= noise / 2 else values
