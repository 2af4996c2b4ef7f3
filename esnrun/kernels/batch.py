"""Kernels that advance eight networks or eight sequences at once, one in each SIMD lane.

The state vector `v` and the units' net inputs `net` have a row for each entry and a column for each lane.
"""

import numpy as np

from esnrun.kernels.activation import activate
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import CompressedMatrix, FeatureLayout, PackedReadout, Signal, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store
from esnrun.kernels.tanh import tanh


@inline
def _multiply_lanes(matrix: CompressedMatrix, v: np.ndarray, net: np.ndarray) -> None:
    """Multiply eight state vectors, the columns of `v`, by the matrix, and write the units' net inputs into `net`."""
    bounds, columns, weights = matrix
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)  # unsigned indices need no wrap-around check
    for i in range(len(bounds) - 1):
        a = b = c = d = splat(0.0)  # four independent sums hide each other's latency
        for entry in range(bounds[i], bounds[i + 1], 4):
            j = np.uint64(entry)
            a = fma(weights[j], load(v, columns[j]), a)
            b = fma(weights[j + one], load(v, columns[j + one]), b)
            c = fma(weights[j + two], load(v, columns[j + two]), c)
            d = fma(weights[j + three], load(v, columns[j + three]), d)
        store(net, i * LANES, (a + b) + (c + d))


@inline
def _update_units(units: UnitParameters, net: np.ndarray, v: np.ndarray) -> None:
    """Update the activations x of eight state vectors, the columns of `v`: x ← keep x + gain f(net input).

    `net` holds the units' net inputs, with a column for each state vector.
    """
    for i in range(units.size):
        f = activate(units.activation, load(net, i * LANES))
        store(v, i * LANES, fma(units.gain[i], f, units.keep[i] * load(v, i * LANES)))


@inline
def _write_lane_features(
    units: UnitParameters, features: FeatureLayout, u: np.ndarray, v: np.ndarray, lane: int, z: np.ndarray
) -> None:
    """Write into `z` the readout's features for one of eight state vectors, `v[:, lane]`, and the input `u`.

    Product features are left out.
    """
    if features.constant >= 0:
        z[features.constant] = 1.0
    if features.inputs >= 0:
        for k in range(len(u)):
            z[features.inputs + k] = u[k]
    if features.states >= 0:
        for i in range(units.size):
            z[np.uint64(features.states + i)] = v[i, lane]
    if features.squares >= 0:
        for i in range(units.size):
            z[np.uint64(features.squares + i)] = v[i, lane] * v[i, lane]


@kernel
def drive_variants(
    units: UnitParameters,
    matrix: CompressedMatrix,
    coordinates: np.ndarray,
    values: np.ndarray,
    features: FeatureLayout,
    signal: Signal,
    v: np.ndarray,
    net: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Drive up to eight reservoirs that differ in a few weights of W, all with the same teacher-forced signal.

    The W of variant k is the shared one, plus `values[m, k]` at the row and column `coordinates[m]`. The readout's
    features at step t are written into `tables[k, t]`. Column k of `v` is the variant's state vector [x; 1; u; y],
    which is advanced in place. `net` is scratch space for the units' net inputs.
    """
    padded_size = len(units.keep)
    input_start = padded_size + 1
    feedback_start = input_start + signal.inputs.shape[1]
    for t in range(tables.shape[1]):
        if signal.resets[t]:
            for i in range(padded_size):
                store(v, i * LANES, splat(0.0))
        for k in range(signal.inputs.shape[1]):
            store(v, (input_start + k) * LANES, splat(signal.inputs[t, k]))
        for k in range(signal.teacher.shape[1]):
            store(v, (feedback_start + k) * LANES, splat(signal.teacher[t, k]))

        _multiply_lanes(matrix, v, net)
        for m in range(len(coordinates)):
            row = coordinates[m, 0] * LANES
            column = coordinates[m, 1] * LANES
            store(net, row, fma(load(values, m * LANES), load(v, column), load(net, row)))
        if len(signal.noise):
            for i in range(units.size):
                store(net, i * LANES, load(net, i * LANES) + signal.noise[t, i])
        _update_units(units, net, v)

        for lane in range(len(tables)):
            _write_lane_features(units, features, signal.inputs[t], v, lane, tables[lane, t])


@kernel
def run_sequences(
    units: UnitParameters,
    matrix: CompressedMatrix,
    readout: PackedReadout,
    inputs: np.ndarray,
    teacher: np.ndarray,
    v: np.ndarray,
    net: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Run one network on eight sequences: teacher-forced for the steps of `teacher`, then free-running.

    `inputs`, `teacher` and `outputs` are steps × channels × 8. `outputs` is filled from the last teacher-forced step
    on. The columns of `v` are the sequences' state vectors [x; 1; u; y], which are advanced in place. `net` is scratch
    space for the units' net inputs.
    """
    input_start = len(units.keep) + 1
    feedback_start = input_start + inputs.shape[1]
    warmup = len(teacher)
    for t in range(len(inputs)):
        for k in range(inputs.shape[1]):
            store(v, (input_start + k) * LANES, load(inputs[t, k], 0))
        for k in range(teacher.shape[1]):
            fed_back = teacher[t, k] if t < warmup else outputs[t - warmup, k]
            store(v, (feedback_start + k) * LANES, load(fed_back, 0))
        _multiply_lanes(matrix, v, net)
        _update_units(units, net, v)
        if t + 1 < warmup:
            continue

        for k in range(teacher.shape[1]):
            y = splat(0.0)
            for i in range(feedback_start):
                y = fma(readout.linear[k, i], load(v, i * LANES), y)
            for i in range(readout.squares.shape[1]):
                y = fma(readout.squares[k, i], load(v, i * LANES) * load(v, i * LANES), y)
            if readout.tanh_output:
                y = tanh(y)
            store(outputs[t + 1 - warmup, k], 0, y)


@kernel
def apply_matrix_power(matrix: CompressedMatrix, v: np.ndarray, scratch: np.ndarray, pairs: int) -> None:
    """Multiply the eight columns of `v` by the matrix, in place, 2 × `pairs` times. `scratch` has the shape of `v`."""
    for _ in range(pairs):
        _multiply_lanes(matrix, v, scratch)
        _multiply_lanes(matrix, scratch, v)
