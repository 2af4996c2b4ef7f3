"""Readouts that learn a step at a time: predict, then learn."""

import math
from typing import NamedTuple

import numpy as np

from esnrun.kernels.activation import slope
from esnrun.kernels.feedback import feed
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import FeatureLayout, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store, total
from esnrun.kernels.single import collect
from esnrun.kernels.update import clear, step


class OnlineRule(NamedTuple):
    """ΔW_out = -error directionᵀ. Rows of length z are padded to a multiple of eight."""

    w_out: np.ndarray
    root: np.ndarray  # RLS: the transposed square root of P. With no rows the rule is a gradient step
    forgetting: float
    rate: float
    floor: float  # the ridge of RLS; a gradient step is divided by floor + |z|²
    w_back: np.ndarray  # outputs × units. With rows, the last error is passed through the loop, as in BPDC
    errors: np.ndarray  # 3 × outputs: of the last step, of this one, and room for what is fed back
    work: np.ndarray  # 4 × z
    turn: np.ndarray  # one index, for _restore_ridge


@inline
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    terms = splat(0.0)
    for i in range(0, len(a), LANES):
        terms = fma(load(a, i), load(b, i), terms)
    return total(terms)


@inline
def _combine(own: float, a: np.ndarray, other: float, b: np.ndarray) -> None:
    """a ← own a + other b"""
    for i in range(0, len(a), LANES):
        store(a, i, fma(other, load(b, i), own * load(a, i)))


@inline
def _absorb(rule: OnlineRule, z: np.ndarray, weight: float, forgetting: float) -> float:
    """P⁻¹ ← forgetting P⁻¹ + weight z zᵀ in Potter's square-root form, which rounding cannot make indefinite.

    Leaves the old P z in work[1], and returns the factor that makes it the gain.
    """
    direction, projected = rule.work[1], rule.work[2]
    for j in range(0, len(z), LANES):
        store(direction, j, splat(0.0))
    for j in range(len(rule.root)):
        projected[j] = _dot(rule.root[j], z)
        _combine(1.0, direction, projected[j], rule.root[j])
    size = 1.0 / (forgetting / weight + _dot(projected, projected))
    shrink = size / (1.0 + math.sqrt(size * forgetting / weight))
    grow = 1.0 / math.sqrt(forgetting)
    for j in range(len(rule.root)):
        _combine(grow, rule.root[j], -grow * shrink * projected[j], direction)
    return size


@inline
def _restore_ridge(rule: OnlineRule) -> None:
    """Give P⁻¹ back the ridge that it forgets, a few diagonal entries in turn.

    Otherwise P grows without bound in every direction that the data leave quiet.
    """
    width, unit = len(rule.root), rule.work[3]
    lost = width * (1.0 - rule.forgetting)
    for _ in range(math.ceil(lost)):
        rule.turn[0] = (rule.turn[0] + 1) % width
        unit[rule.turn[0]] = 1.0
        _absorb(rule, unit, rule.floor * lost / math.ceil(lost), 1.0)
        unit[rule.turn[0]] = 0.0


@inline
def _backpropagate(
    units: UnitParameters, features: FeatureLayout, rule: OnlineRule, v: np.ndarray, f: np.ndarray
) -> None:
    """Store in work[2] how z(t) changed through the error that was fed back: ∂z/∂y(t-1) e(t-1)."""
    change = rule.work[2]
    for i in range(units.size):
        fed = 0.0
        for k in range(len(rule.w_back)):
            fed += rule.w_back[k, i] * rule.errors[0, k]
        fed *= units.gain[i] * slope(units.activation, f[i])
        if features.states >= 0:
            change[features.states + i] = fed
        if features.squares >= 0:
            change[features.squares + i] = 2.0 * v[i] * fed


@inline
def _output(features: FeatureLayout, rule: OnlineRule, k: int, z: np.ndarray, heard: np.ndarray) -> float:
    return _dot(rule.w_out[k], z) + (heard[features.increment_bases[k]] if len(features.increment_bases) else 0.0)


@kernel
def learn(
    units: UnitParameters,
    matrix: SlicedMatrix | LayerStack,
    features: FeatureLayout,
    rule: OnlineRule,
    signal: Signal,
    targets: np.ndarray,
    weights: np.ndarray,
    v: np.ndarray,
    net: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Write each output as it was before its own update. Rows of weight 0 teach nothing."""
    z, direction = rule.work[0], rule.work[1]
    inputs, errors = signal.inputs.shape[1], rule.errors
    heard = v[len(units.keep) + 1 :]
    y = heard[inputs:][: signal.teacher.shape[1]]
    for t in range(len(outputs)):
        if signal.resets[t]:
            clear(units, v)
        step(units, matrix, signal, t, v, net)
        collect(units, features, inputs, v, z)
        for k in range(outputs.shape[1]):
            outputs[t, k] = _output(features, rule, k, z, heard)
            errors[0, k] = 0.0 if signal.teacher_forced[t] else errors[1, k]
            errors[1, k] = outputs[t, k] - targets[t, k]
        if weights[t] > 0:
            if len(rule.root):
                _restore_ridge(rule)
                size = _absorb(rule, z, weights[t], rule.forgetting)
            else:
                size = weights[t] * rule.rate / (rule.floor + _dot(z, z))
            if len(rule.w_back):
                _backpropagate(units, features, rule, v, net)
            for k in range(outputs.shape[1]):
                error = errors[1, k] - (_dot(rule.w_out[k], rule.work[2]) if len(rule.w_back) else 0.0)
                _combine(1.0, rule.w_out[k], -size * error, direction if len(rule.root) else z)
        for k in range(outputs.shape[1] if len(y) else 0):
            # FORCE feeds back the output after its update; BPDC the one whose error it goes on to use.
            errors[2, k] = _output(features, rule, k, z, heard) if len(rule.root) else outputs[t, k]
        feed(errors[2], y)
