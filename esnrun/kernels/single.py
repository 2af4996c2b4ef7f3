"""One network on one sequence: its features z(t), or its outputs y(t) = g(W_out z(t))."""

import math

import numpy as np

from esnrun.kernels.feedback import feed, multiply_out
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import FeatureLayout, LayerStack, PackedReadout, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store, total
from esnrun.kernels.update import clear, step


@inline
def collect(units: UnitParameters, features: FeatureLayout, inputs: int, v: np.ndarray, z: np.ndarray) -> None:
    """z from v."""
    if features.constant >= 0:
        z[features.constant] = 1.0
    if features.inputs >= 0:
        for k in range(inputs):
            z[features.inputs + k] = v[len(units.keep) + 1 + k]
    whole = units.size - units.size % LANES
    for start, square in ((features.states, False), (features.squares, True)):
        if start >= 0:
            for i in range(0, whole, LANES):
                x = load(v, i)
                store(z, start + i, x * x if square else x)
            for i in range(whole, units.size):
                z[start + i] = v[i] * v[i] if square else v[i]
    if features.products >= 0:
        multiply_out(features.product_factors, v[len(units.keep) + 1 :], z[features.products :])


@kernel
def drive(
    units: UnitParameters,
    matrix: SlicedMatrix | LayerStack,
    features: FeatureLayout,
    signal: Signal,
    v: np.ndarray,
    net: np.ndarray,
    table: np.ndarray,
) -> None:
    """Write z(t) into the first columns of each row of `table`."""
    for t in range(len(table)):
        if signal.resets[t]:
            clear(units, v)
        step(units, matrix, signal, t, v, net)
        collect(units, features, signal.inputs.shape[1], v, table[t])


@inline
def _read(units: UnitParameters, readout: PackedReadout, v: np.ndarray, products: np.ndarray, y: np.ndarray) -> None:
    heard = v[len(units.keep) + 1 :]
    multiply_out(readout.product_factors, heard, products)
    for k in range(len(y)):
        linear, squares = readout.linear[k], readout.squares[k]
        terms = splat(0.0)
        for i in range(0, len(linear), LANES):
            terms = fma(load(linear, i), load(v, i), terms)
        for i in range(0, len(squares), LANES):
            terms = fma(load(squares, i), load(v, i) * load(v, i), terms)
        for i in range(0, len(products), LANES):
            terms = fma(load(readout.products[k], i), load(products, i), terms)
        y[k] += math.tanh(total(terms)) if readout.tanh_output else total(terms)
        if len(readout.increment_bases):
            y[k] += heard[readout.increment_bases[k]]


@kernel
def run(
    units: UnitParameters,
    matrix: SlicedMatrix | LayerStack,
    readout: PackedReadout,
    signal: Signal,
    origins: np.ndarray,
    v: np.ndarray,
    net: np.ndarray,
    products: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Add y(t) to each row of `outputs` and feed the sum back, so a row's old value is a disturbance.

    The k-th reset goes to the state origins[k], or to zero where there are none.
    """
    y, resets = v[len(units.keep) + 1 + signal.inputs.shape[1] :][: signal.teacher.shape[1]], 0
    for t in range(len(outputs)):
        if signal.resets[t]:
            for i in range(units.size):
                v[i] = origins[resets, i] if len(origins) else 0.0
            resets += 1
        step(units, matrix, signal, t, v, net)
        _read(units, readout, v, products, outputs[t])
        feed(outputs[t], y)


@kernel
def replay(
    units: UnitParameters, readout: PackedReadout, tape: np.ndarray, products: np.ndarray, outputs: np.ndarray
) -> None:
    """Add y(t) to each row of `outputs`, from a tape that has v(t) in each row."""
    for t in range(len(outputs)):
        _read(units, readout, tape[t], products, outputs[t])
