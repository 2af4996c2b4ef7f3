"""Fitting an encoding to the steps that a split lets training see."""

from typing import NamedTuple

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.encoding import Encoding, Scale, Scaling, future_values, past_values
from esnrun.tasks.split import Split
from esnrun.tasks.split.roles import select_rows

_ROUNDING = 1e-13  # a spread of this share of the values' size is all that fifteen digits leave


class EncodingNeeds(NamedTuple):
    """What the readout and the trainer ask of an encoding."""

    tanh_readout: bool = False  # the readout is tanh, which never reaches ±1
    copies_input: bool = False  # inputs are passed on, not learnt from, so a constant one must stay free to move
    direct_feedback: bool = False  # a generator's readout hears its own output, and lags apply to that


def fit_encoding(
    bare: Encoding, series: Series, split: Split, scale: Scale, components: int | None, demands: EncodingNeeds
) -> Encoding:
    """`bare` names the columns and says how they are aligned. This finds the constants, scalings and components."""
    seen, heard = split.training_steps, split.input_steps(split.supervised)
    raw = series.select(bare.inputs.names)
    values, inputs, held = bare.align(raw, series.starts), {}, {}
    for name, column, levels in zip(bare.inputs.names, values.T, raw.T, strict=True):
        real, noise = _real(bare, series, name), _noise(select_rows(levels, seen & _given(series, name)))
        inputs[name] = _flattened(select_rows(column, seen & real), noise)
        learnt = _flattened(select_rows(column, heard & seen & real), noise)
        if len(learnt) == 1 and not demands.copies_input:
            inputs[name], held[name] = learnt, float(learnt[0])
    targets = {name: _target(bare, series, split, name, seen) for name in bare.targets.names}
    encoding = bare.model_copy(
        update={
            "inputs": Scaling.fit(inputs, scale),
            "targets": Scaling.fit(targets, scale, 0.8 if demands.tanh_readout else 1.0),
            "held": held,
        }
    )
    if not components:
        return encoding
    scaled = encoding.inputs.apply(encoding.align(raw, series.starts))
    usable = seen & np.isfinite(scaled).all(axis=1)
    if series.interpolated is not None:
        usable &= ~series.interpolated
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
        return future_values(given, series.starts, bare.known[name], False)
    if bare.difference and name in bare.targets.names:
        given &= past_values(given, series.starts)
        given[series.starts] = False
    return given


def _target(bare: Encoding, series: Series, split: Split, name: str, seen: np.ndarray) -> np.ndarray:
    column, given = series.select((name,))[:, 0], _given(series, name)
    if bare.difference:
        changes = split.at_target_step(column) - split.at_input_step(column)
        values = changes[split.supervised & split.at_target_step(given) & split.at_input_step(given)]
    elif split.per_sequence:
        values = split.at_target_step(column)[split.supervised]
    else:
        values = select_rows(column, seen & given)
    return _flattened(values, _noise(select_rows(column, seen & given)))


def _noise(values: np.ndarray) -> float:
    return _ROUNDING * max(-values.min(initial=0), values.max(initial=0))


def _flattened(values: np.ndarray, noise: float) -> np.ndarray:
    """One value, where they differ by no more than the noise of rounding."""
    if not len(values):
        return np.zeros(1)
    return values[:1] if values.max() / 2 - values.min() / 2 <= noise / 2 else values
