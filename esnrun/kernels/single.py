"""Kernels that run one network on one signal, giving its features z(t) or its outputs y(t) = g(W_out z(t))."""

import math

import numpy as np

from esnrun.kernels.feedback import push_feedback, write_products
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import FeatureLayout, LayerStack, PackedReadout, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store, sum_lanes
from esnrun.kernels.update import reset_state, step


@inline
def write_features(
    units: UnitParameters, features: FeatureLayout, input_count: int, v: np.ndarray, z: np.ndarray
) -> None:
    """Write the readout's features into `z`, from the state vector `v` = [x; 1; u; y] with `input_count` inputs."""
    input_start = len(units.keep) + 1
    if features.constant >= 0:
        z[features.constant] = 1.0
    if features.inputs >= 0:
        for k in range(input_count):
            z[features.inputs + k] = v[input_start + k]
    vector_end = units.size - units.size % LANES  # z is not padded, so the last few units are copied singly
    for start, square in ((features.states, False), (features.squares, True)):
        if start >= 0:
            for i in range(0, vector_end, LANES):
                x = load(v, i)
                store(z, start + i, x * x if square else x)
            for i in range(vector_end, units.size):
                z[start + i] = v[i] * v[i] if square else v[i]
    if features.products >= 0:
        write_products(features.product_factors, v[input_start:], z[features.products :])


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
    """Drive the reservoir with the signal, and write the readout's features at step t into the start of `table[t]`.

    The state vector `v` = [x; 1; u; y] is advanced in place. `net` is scratch space for the units' net inputs.
    """
    for t in range(len(table)):
        if signal.resets[t]:
            reset_state(units, v)
        step(units, matrix, signal, t, v, net)
        write_features(units, features, signal.inputs.shape[1], v, table[t])


@inline
def _add_outputs(
    units: UnitParameters, readout: PackedReadout, v: np.ndarray, products: np.ndarray, y: np.ndarray
) -> None:
    """Add to `y` the readout's outputs for the state vector `v` = [x; 1; u; fed-back outputs].

    `products` is scratch space for the readout's product features.
    """
    external = v[len(units.keep) + 1 :]
    write_products(readout.product_factors, external, products)
    for k in range(len(y)):
        linear = readout.linear[k]
        squares = readout.squares[k]
        terms = splat(0.0)
        for i in range(0, len(linear), LANES):
            terms = fma(load(linear, i), load(v, i), terms)
        for i in range(0, len(squares), LANES):
            terms = fma(load(squares, i), load(v, i) * load(v, i), terms)
        for i in range(0, len(products), LANES):
            terms = fma(load(readout.products[k], i), load(products, i), terms)
        output = sum_lanes(terms)
        if readout.tanh_output:
            output = math.tanh(output)
        y[k] += output
        if len(readout.increment_bases):
            y[k] += external[readout.increment_bases[k]]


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
    """Run the network over the signal, adding its output at step t to `outputs[t]` and feeding the sum back.

    What `outputs` holds beforehand therefore acts as a disturbance. The state vector `v` = [x; 1; u; y] is advanced in
    place. The k-th reset in the signal sets the activations to `origins[k]`, or to zero if `origins` is empty. `net`
    and `products` are scratch space, for the units' net inputs and the readout's product features.
    """
    feedback_start = len(units.keep) + 1 + signal.inputs.shape[1]
    y = v[feedback_start:][: signal.teacher.shape[1]]
    resets = 0
    for t in range(len(outputs)):
        if signal.resets[t]:
            for i in range(units.size):
                v[i] = origins[resets, i] if len(origins) else 0.0
            resets += 1
        step(units, matrix, signal, t, v, net)
        _add_outputs(units, readout, v, products, outputs[t])
        push_feedback(outputs[t], y)


@kernel
def replay(
    units: UnitParameters,
    readout: PackedReadout,
    recorded_states: np.ndarray,
    products: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Apply a readout to recorded state vectors, one in each row, and add the results to the rows of `outputs`.

    A state vector is [x; 1; u; y]. `products` is scratch space for the readout's product features.
    """
    for t in range(len(outputs)):
        _add_outputs(units, readout, recorded_states[t], products, outputs[t])
