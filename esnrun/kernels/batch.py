"""Eight networks or sequences at once, one to a lane: v has a row for each entry and a column for each lane."""

import numpy as np

from esnrun.kernels.activation import activate
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import CompressedMatrix, FeatureLayout, PackedReadout, Signal, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store
from esnrun.kernels.tanh import tanh


@inline
def _multiply(matrix: CompressedMatrix, v: np.ndarray, net: np.ndarray) -> None:
    bounds, columns, weights = matrix
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)  # unsigned indices need no wrap-around check
    for i in range(len(bounds) - 1):
        a = b = c = d = splat(0.0)
        for entry in range(bounds[i], bounds[i + 1], 4):
            j = np.uint64(entry)
            a = fma(weights[j], load(v, columns[j]), a)
            b = fma(weights[j + one], load(v, columns[j + one]), b)
            c = fma(weights[j + two], load(v, columns[j + two]), c)
            d = fma(weights[j + three], load(v, columns[j + three]), d)
        store(net, i * LANES, (a + b) + (c + d))


@inline
def _activate(units: UnitParameters, net: np.ndarray, v: np.ndarray) -> None:
    for i in range(units.size):
        f = activate(units.activation, load(net, i * LANES))
        store(v, i * LANES, fma(units.gain[i], f, units.keep[i] * load(v, i * LANES)))


@kernel
def drive_variants(
    units: UnitParameters,
    matrix: CompressedMatrix,
    places: np.ndarray,
    values: np.ndarray,
    features: FeatureLayout,
    signal: Signal,
    v: np.ndarray,
    net: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Drive networks that add values[m, lane] to W at places[m], and write z(t) into tables[lane, t]."""
    span, inputs = len(units.keep), signal.inputs.shape[1]
    for t in range(tables.shape[1]):
        if signal.resets[t]:
            for i in range(span):
                store(v, i * LANES, splat(0.0))
        for k in range(inputs):
            store(v, (span + 1 + k) * LANES, splat(signal.inputs[t, k]))
        for k in range(signal.teacher.shape[1]):
            store(v, (span + 1 + inputs + k) * LANES, splat(signal.teacher[t, k]))
        _multiply(matrix, v, net)
        for m in range(len(places)):
            row, column = places[m, 0] * LANES, places[m, 1] * LANES
            store(net, row, fma(load(values, m * LANES), load(v, column), load(net, row)))
        if len(signal.noise):
            for i in range(units.size):
                store(net, i * LANES, load(net, i * LANES) + signal.noise[t, i])
        _activate(units, net, v)
        for lane in range(len(tables)):
            z = tables[lane, t]
            if features.constant >= 0:
                z[features.constant] = 1.0
            if features.inputs >= 0:
                for k in range(inputs):
                    z[features.inputs + k] = signal.inputs[t, k]
            if features.states >= 0:
                for i in range(units.size):
                    z[np.uint64(features.states + i)] = v[i, lane]
            if features.squares >= 0:
                for i in range(units.size):
                    z[np.uint64(features.squares + i)] = v[i, lane] * v[i, lane]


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
    """Force the steps that `teacher` has, then run free. Arrays are steps × channels × lanes.

    `outputs` starts at the last forced step.
    """
    span, count = len(units.keep), inputs.shape[1]
    fed_back = span + 1 + count
    for t in range(len(inputs)):
        for k in range(count):
            store(v, (span + 1 + k) * LANES, load(inputs[t, k], 0))
        for k in range(teacher.shape[1]):
            store(
                v, (fed_back + k) * LANES, load(teacher[t, k] if t < len(teacher) else outputs[t - len(teacher), k], 0)
            )
        _multiply(matrix, v, net)
        _activate(units, net, v)
        for k in range(teacher.shape[1] if t + 1 >= len(teacher) else 0):
            y = splat(0.0)
            for i in range(fed_back):
                y = fma(readout.linear[k, i], load(v, i * LANES), y)
            for i in range(readout.squares.shape[1]):
                y = fma(readout.squares[k, i], load(v, i * LANES) * load(v, i * LANES), y)
            store(outputs[t + 1 - len(teacher), k], 0, tanh(y) if readout.tanh_output else y)


@kernel
def power(matrix: CompressedMatrix, v: np.ndarray, spare: np.ndarray, pairs: int) -> None:
    """v ← matrix^(2 pairs) v"""
    for _ in range(pairs):
        _multiply(matrix, v, spare)
        _multiply(matrix, spare, v)
