"""One step of the units, for one matrix or for a stack of layers.

x(t) = (1 - decay gain) x(t-1) + gain f(W_in u(t) + bias + W x(t-1) + W_back y(t-1) + noise)
"""

from typing import Any

import numpy as np

from esnrun.kernels.activation import activate
from esnrun.kernels.jit import chosen_by_type, inline
from esnrun.kernels.layout import GROUP, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, gather, load, splat, store


@inline
def _multiply_dense(dense: np.ndarray, first: int, v: np.ndarray, net: np.ndarray) -> None:
    groups, width = dense.shape[0], dense.shape[1]
    for group in range(groups):
        a = b = c = d = splat(0.0)  # four slices share each load of v, and hide each other's latency
        for j in range(width):
            at, value = (group * width + j) * GROUP, v[np.uint64(first + j)]
            a = fma(load(dense, at), value, a)
            b = fma(load(dense, at + LANES), value, b)
            c = fma(load(dense, at + 2 * LANES), value, c)
            d = fma(load(dense, at + 3 * LANES), value, d)
        store(net, group * GROUP, a)
        store(net, group * GROUP + LANES, b)
        store(net, group * GROUP + 2 * LANES, c)
        store(net, group * GROUP + 3 * LANES, d)


@inline
def _multiply(matrix: SlicedMatrix, v: np.ndarray, net: np.ndarray) -> None:
    _multiply_dense(matrix.dense, matrix.first, v, net)
    spare = len(matrix.dense) * GROUP  # the sparse rows' sums wait here, in their own order
    for s in range(len(matrix.bounds) - 1):
        a = splat(0.0)
        for entry in range(matrix.bounds[s], matrix.bounds[s + 1]):
            a = fma(load(matrix.weights, entry * LANES), gather(v, matrix.columns, entry * LANES), a)
        store(net, spare + s * LANES, a)
    for i in range(0, len(matrix.places), LANES):
        store(net, i, load(net, i) + gather(net, matrix.places, i))


def _update_one(
    units: UnitParameters, matrix: SlicedMatrix, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    _multiply(matrix, v, net)
    if len(signal.noise):
        for i in range(units.size):
            net[i] += signal.noise[t, i]
    for i in range(0, len(units.keep), LANES):
        f = activate(units.activation, load(net, i))
        store(net, i, f)
        store(v, i, fma(load(units.gain, i), f, load(units.keep, i) * load(v, i)))


def _update_stack(
    units: UnitParameters, matrix: LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    span, size, width = len(units.keep), matrix.size, matrix.first + matrix.dense.shape[2]
    one, room = size + -size % LANES, (len(net) - span) // 3
    own, sums, kept = net[span:], net[span + room :], net[span + 2 * room :]
    own[one] = 1.0
    for layer in range(len(matrix.dense)):
        start = layer * size
        x = v[start : start + size]
        heard = v[start - size : start] if layer else v[span + 1 :]
        for i in range(size):
            own[i] = kept[i] = x[i]
        for k in range(width - one - 1):
            own[one + 1 + k] = heard[k] if k < len(heard) else 0.0
        sparse = matrix.bounds[layer], matrix.places[layer], matrix.columns[layer], matrix.weights[layer]
        _multiply(
            SlicedMatrix(matrix.dense[layer], matrix.first, sparse[0], sparse[1], sparse[2], sparse[3]), own, sums
        )
        if len(matrix.mixing):
            _multiply_dense(matrix.mixing[layer], 0, own, kept)
        for i in range(size if len(signal.noise) else 0):
            sums[i] += signal.noise[t, start + i]
        for i in range(0, size, LANES):
            store(sums, i, activate(units.activation, load(sums, i)))
        keep, gain, f = units.keep[start:], units.gain[start:], net[start:]
        for i in range(size):
            f[i] = sums[i]
            x[i] = keep[i] * kept[i] + gain[i] * sums[i]


def _update(
    units: UnitParameters, matrix: SlicedMatrix | LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Only kernels call this."""


@chosen_by_type(_update)
def _update_for(units: Any, matrix: Any, signal: Any, t: Any, v: Any, net: Any) -> Any:
    return _update_stack if matrix.instance_class is LayerStack else _update_one


@inline
def step(
    units: UnitParameters, matrix: SlicedMatrix | LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Advance v by row t. The start of `net` is left holding f(·)."""
    span, inputs = len(units.keep), signal.inputs.shape[1]
    for k in range(inputs):
        v[span + 1 + k] = signal.inputs[t, k]
    if signal.teacher_forced[t]:
        for k in range(signal.teacher.shape[1]):
            v[span + 1 + inputs + k] = signal.teacher[t, k]
    _update(units, matrix, signal, t, v, net)


@inline
def clear(units: UnitParameters, v: np.ndarray) -> None:
    for i in range(0, len(units.keep), LANES):
        store(v, i, splat(0.0))
