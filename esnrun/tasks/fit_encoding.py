"""Fit an encoding's scalings, constant inputs and principal components on the training steps of a split."""

from typing import NamedTuple

import numpy as np

from esnrun.data.series import Series
from esnrun.tasks.encoding import Encoding, Scale, Scaling, future_values, past_values
from esnrun.tasks.split import Split
from esnrun.tasks.split.roles import select_rows

_RELATIVE_ROUNDING = 1e-13  # values stored with fifteen digits can differ by this share of their size
_TANH_TARGET_BOUND = 0.8  # `minmax` maps the targets of a tanh readout to ± this, since tanh never reaches ±1


class EncodingNeeds(NamedTuple):
    """What the readout and the trainer require of an encoding."""

    tanh_readout: bool = False
    """The readout's activation is tanh, so the targets must stay within ±1."""
    copies_input: bool = False
    """The trainer copies an input to the output, so an input that is constant in training must not be held."""
    direct_feedback: bool = False
    """In a closed loop, the readout reads the fed-back output directly, and lags apply to that output."""


def fit_encoding(
    unfitted: Encoding, series: Series, split: Split, scale: Scale, components: int | None, needs: EncodingNeeds
) -> Encoding:
    """Return a copy of the preprocessing `unfitted`, with its scalings and principal components fitted for training.

    `unfitted` names the columns, and says how they are shifted, differenced and lagged. `components` is the number of
    principal components to keep, if any. Only training steps are used. An input that is constant there is fixed at that
    value, unless `needs` says that the trainer copies an input.
    """
    training_steps = split.training_steps
    supervised_steps = training_steps & split.input_steps(split.supervised)
    raw_inputs = series.select(unfitted.inputs.names)
    aligned_inputs = unfitted.align(raw_inputs, series.starts)

    input_samples = {}
    held = {}
    for name, aligned, raw in zip(unfitted.inputs.names, aligned_inputs.T, raw_inputs.T, strict=True):
        observed = _observed_after_alignment(unfitted, series, name)
        tolerance = _rounding_tolerance(select_rows(raw, training_steps & _observed_steps(series, name)))
        input_samples[name] = _collapse_if_constant(select_rows(aligned, training_steps & observed), tolerance)
        supervised_sample = _collapse_if_constant(select_rows(aligned, supervised_steps & observed), tolerance)
        if len(supervised_sample) == 1 and not needs.copies_input:
            input_samples[name] = supervised_sample
            held[name] = float(supervised_sample[0])
    target_samples = {
        name: _target_sample(unfitted, series, split, name, training_steps) for name in unfitted.targets.names
    }
    target_bound = _TANH_TARGET_BOUND if needs.tanh_readout else 1.0
    encoding = unfitted.model_copy(
        update={
            "inputs": Scaling.fit(input_samples, scale),
            "targets": Scaling.fit(target_samples, scale, target_bound),
            "held": held,
        }
    )
    if not components:
        return encoding

    scaled = encoding.inputs.apply(encoding.align(raw_inputs, series.starts))
    usable = training_steps & np.isfinite(scaled).all(axis=1)
    if series.interpolated is not None:
        usable &= ~series.interpolated
    return encoding.model_copy(update={"components": _principal_components(scaled[usable], components)})


def _principal_components(scaled: np.ndarray, count: int) -> tuple[tuple[float, ...], ...]:
    """Return the first `count` principal components of steps × inputs, as nested tuples of inputs × components."""
    if len(scaled) > 1:
        # Dividing by a power of two is exact, and keeps the squares within float64.
        _, exponent = np.frexp(np.abs(scaled).max())
        covariance = np.cov(scaled.T / np.ldexp(1.0, exponent - 1))
    else:
        covariance = np.eye(scaled.shape[1])
    _, ascending_eigenvectors = np.linalg.eigh(np.atleast_2d(covariance))
    components = ascending_eigenvectors[:, ::-1][:, :count]
    return tuple(tuple(row) for row in components.tolist())


def _observed_steps(series: Series, name: str) -> np.ndarray:
    """Return the mask of the steps at which a column has a value from the data, and not an imputed one."""
    if series.filled is None:
        return np.ones(len(series), bool)
    return ~series.filled[:, series.columns.index(name)]


def _observed_after_alignment(encoding: Encoding, series: Series, name: str) -> np.ndarray:
    """Return the mask of the steps at which the input column `name` relies on no imputed value.

    This allows for an input that is read ahead because it is known in advance, or that is differenced.
    """
    observed = _observed_steps(series, name)
    if name in encoding.known:
        return future_values(observed, series.starts, encoding.known[name], False)
    if encoding.difference and name in encoding.targets.names:
        observed &= past_values(observed, series.starts)
        observed[series.starts] = False  # the first step of a sequence has no change
    return observed


def _target_sample(
    encoding: Encoding, series: Series, split: Split, name: str, training_steps: np.ndarray
) -> np.ndarray:
    """Return the values on which to fit the scaling of the target column `name`: those of training, or their changes.

    Imputed values are left out, and a constant target gives a single value.
    """
    column = series.select((name,))[:, 0]
    observed = _observed_steps(series, name)
    training_values = select_rows(column, training_steps & observed)
    if encoding.difference:
        changes = split.at_target_step(column) - split.at_input_step(column)
        sample = changes[split.supervised & split.at_target_step(observed) & split.at_input_step(observed)]
    elif split.per_sequence:
        sample = split.at_target_step(column)[split.supervised]
    else:
        sample = training_values
    return _collapse_if_constant(sample, _rounding_tolerance(training_values))


def _rounding_tolerance(values: np.ndarray) -> float:
    """Return the largest spread that rounding alone could cause among values of this magnitude."""
    return _RELATIVE_ROUNDING * max(-values.min(initial=0), values.max(initial=0))


def _collapse_if_constant(values: np.ndarray, tolerance: float) -> np.ndarray:
    """Return only the first value if all agree within `tolerance`, a single 0 if there are none, or else all."""
    if not len(values):
        return np.zeros(1)
    if values.max() / 2 - values.min() / 2 <= tolerance / 2:  # halved, so that the difference cannot overflow
        return values[:1]
    return values
