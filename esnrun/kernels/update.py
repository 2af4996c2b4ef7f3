"""The state update of the reservoir, for one layer or for a stack of layers.

x(t) = (1 - decay gain) x(t-1) + gain f(W_in u(t) + bias + W x(t-1) + W_back y(t-1) + noise)
"""

from typing import Any

import numpy as np

from esnrun.kernels.activation import activate
from esnrun.kernels.jit import dispatch_by_type, inline
from esnrun.kernels.layout import GROUP, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, gather, load, splat, store


@inline
def _multiply_dense(dense: np.ndarray, dense_start: int, v: np.ndarray, net: np.ndarray) -> None:
    """Multiply the state vector `v`, from index `dense_start` on, by a dense matrix, and write the result into `net`.

    `dense` holds the matrix in groups of 32 rows, as groups × columns × 32.
    """
    groups, width = dense.shape[0], dense.shape[1]
    for group in range(groups):
        a = b = c = d = splat(0.0)  # four slices share each load of v, and hide each other's latency
        for j in range(width):
            offset = (group * width + j) * GROUP
            value = v[np.uint64(dense_start + j)]
            a = fma(load(dense, offset), value, a)
            b = fma(load(dense, offset + LANES), value, b)
            c = fma(load(dense, offset + 2 * LANES), value, c)
            d = fma(load(dense, offset + 3 * LANES), value, d)
        store(net, group * GROUP, a)
        store(net, group * GROUP + LANES, b)
        store(net, group * GROUP + 2 * LANES, c)
        store(net, group * GROUP + 3 * LANES, d)


@inline
def multiply(matrix: SlicedMatrix, v: np.ndarray, net: np.ndarray) -> None:
    """Write the units' net inputs, [W, bias, W_in, W_back] times `v` = [x; 1; u; y], into the start of `net`."""
    _multiply_dense(matrix.dense, matrix.dense_start, v, net)
    sparse_start = len(matrix.dense) * GROUP  # the sparse rows' sums wait here, in their own order
    for s in range(len(matrix.bounds) - 1):
        a = splat(0.0)
        for entry in range(matrix.bounds[s], matrix.bounds[s + 1]):
            a = fma(load(matrix.weights, entry * LANES), gather(v, matrix.columns, entry * LANES), a)
        store(net, sparse_start + s * LANES, a)
    for i in range(0, len(matrix.sum_indices), LANES):
        store(net, i, load(net, i) + gather(net, matrix.sum_indices, i))


def _update_single_layer(
    units: UnitParameters, matrix: SlicedMatrix, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Update the activations x of a one-layer reservoir, in its state vector `v` = [x; 1; u; y], for step t.

    The scratch array `net` is left holding each unit's f(net input). Only the noise is read from `signal`.
    """
    multiply(matrix, v, net)
    if len(signal.noise):
        for i in range(units.size):
            net[i] += signal.noise[t, i]
    for i in range(0, len(units.keep), LANES):
        f = activate(units.activation, load(net, i))
        store(net, i, f)
        store(v, i, fma(load(units.gain, i), f, load(units.keep, i) * load(v, i)))


def _update_layers(
    units: UnitParameters, matrix: LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Update the activations x of a layered reservoir, in its state vector `v` = [x; 1; u; y], for step t.

    Layers are updated from the bottom up, so each receives the new state of the one below. The start of the scratch
    array `net` is left holding each unit's f(net input). Only the noise is read from `signal`.
    """
    padded_size = len(units.keep)
    size = matrix.layer_size
    bias_index = size + -size % LANES
    input_count = matrix.dense_start + matrix.dense.shape[2] - bias_index - 1

    # The remainder of `net` is three scratch vectors of equal length.
    scratch_length = (len(net) - padded_size) // 3
    layer_v = net[padded_size:]  # [x; 1; input] of one layer
    sums = net[padded_size + scratch_length :]
    leaked = net[padded_size + 2 * scratch_length :]  # x, times the leak matrix if there is one
    layer_v[bias_index] = 1.0

    for layer in range(len(matrix.dense)):
        start = layer * size
        x = v[start : start + size]
        layer_input = v[start - size : start] if layer else v[padded_size + 1 :]
        for i in range(size):
            layer_v[i] = leaked[i] = x[i]
        for k in range(input_count):
            layer_v[bias_index + 1 + k] = layer_input[k] if k < len(layer_input) else 0.0

        layer_matrix = SlicedMatrix(
            matrix.dense[layer],
            matrix.dense_start,
            matrix.bounds[layer],
            matrix.sum_indices[layer],
            matrix.columns[layer],
            matrix.weights[layer],
        )
        multiply(layer_matrix, layer_v, sums)
        if len(matrix.leak_matrices):
            _multiply_dense(matrix.leak_matrices[layer], 0, layer_v, leaked)
        if len(signal.noise):
            for i in range(size):
                sums[i] += signal.noise[t, start + i]
        for i in range(0, size, LANES):
            store(sums, i, activate(units.activation, load(sums, i)))

        keep = units.keep[start:]
        gain = units.gain[start:]
        f = net[start:]
        for i in range(size):
            f[i] = sums[i]
            x[i] = keep[i] * leaked[i] + gain[i] * sums[i]


def _update(
    units: UnitParameters, matrix: SlicedMatrix | LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Update the activations x in the state vector `v` = [x; 1; u; y] for step t, with `net` as scratch space.

    This is a stub: in compiled code, `_select_update` supplies the body.
    """


@dispatch_by_type(_update)
def _select_update(units: Any, matrix: Any, signal: Any, t: Any, v: Any, net: Any) -> Any:
    """Return the state update to compile for arguments of these Numba types: that of one layer, or of a stack."""
    return _update_layers if matrix.instance_class is LayerStack else _update_single_layer


@inline
def step(
    units: UnitParameters, matrix: SlicedMatrix | LayerStack, signal: Signal, t: int, v: np.ndarray, net: np.ndarray
) -> None:
    """Advance the reservoir's state vector `v` = [x; 1; u; y] in place by step t of the signal.

    The start of the scratch array `net` is left holding each unit's f(net input).
    """
    input_start = len(units.keep) + 1
    feedback_start = input_start + signal.inputs.shape[1]
    for k in range(signal.inputs.shape[1]):
        v[input_start + k] = signal.inputs[t, k]
    if signal.teacher_forced[t]:
        for k in range(signal.teacher.shape[1]):
            v[feedback_start + k] = signal.teacher[t, k]
    _update(units, matrix, signal, t, v, net)


@inline
def reset_state(units: UnitParameters, v: np.ndarray) -> None:
    """Set the activations x in the state vector `v` = [x; 1; u; y] to zero."""
    for i in range(0, len(units.keep), LANES):
        store(v, i, splat(0.0))
