"""The data layouts that the kernels work on.

All kernels share one state vector v = [x; 1; u; y], where x is padded with zeros to a multiple of eight, and one
matrix [W, bias, W_in, W_back] that multiplies it. y is the last output, followed by any earlier ones that are kept.
The product, the units' net input, is written into a scratch array named `net`.
"""

from typing import NamedTuple

import numpy as np

GROUP = 32  # rows of a dense matrix that are multiplied together
ACTIVATIONS = ("tanh", "identity", "sigmoid", "relu", "sin")


class UnitParameters(NamedTuple):
    """The coefficients of the leaky update x ← keep x + gain f(net input)."""

    keep: np.ndarray  # for each unit, 1 - leak rate; padded with zeros like x
    gain: np.ndarray  # for each unit, the leak rate; padded likewise
    size: int  # the number of units, without the padding
    activation: int  # the index of f in ACTIVATIONS


class SlicedMatrix(NamedTuple):
    """The matrix [W, bias, W_in, W_back], laid out to multiply one state vector, eight rows at a time.

    It has a dense part and, if W is sparse, slices of eight rows of W (the sliced ELLPACK format).
    Rows of similar length share a slice, which saves padding.
    """

    dense: np.ndarray  # groups × columns × GROUP
    dense_start: int  # the dense part multiplies v[dense_start:]: 0 if W is dense too, else the end of x
    bounds: np.ndarray  # slice s holds the entries from bounds[s] to bounds[s + 1]
    sum_indices: np.ndarray  # for each row of the sparse W, the index in `net` at which its sum is written
    columns: np.ndarray  # entries × 8
    weights: np.ndarray  # entries × 8


class LayerStack(NamedTuple):
    """One `SlicedMatrix` for each layer of a deep reservoir, with the layer as the first axis of every array.

    A layer's matrix multiplies [its own x; 1; its input].
    """

    dense: np.ndarray
    dense_start: int
    bounds: np.ndarray
    sum_indices: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    leak_matrices: np.ndarray  # laid out like `dense`; empty if the leak is the identity
    layer_size: int


class CompressedMatrix(NamedTuple):
    """The matrix [W, bias, W_in, W_back] in CSR form, to multiply eight state vectors at once."""

    bounds: np.ndarray  # row i holds the entries from bounds[i] to bounds[i + 1], padded to a multiple of four
    columns: np.ndarray  # the column indices times eight, which are offsets into v
    weights: np.ndarray


class FeatureLayout(NamedTuple):
    """The index at which each block of the features z = [1; u; x; x²; products] starts, or -1 if it is left out."""

    constant: int
    inputs: int
    states: int
    squares: int
    products: int
    product_factors: np.ndarray  # for each product, the indices of its factors in [u; y], padded with -1
    increment_bases: np.ndarray  # for each output, the index in [u; y] of the value it is added to; or empty


class PackedReadout(NamedTuple):
    """The readout y = g(W_out z), with the columns of W_out rearranged to multiply the state vector v directly."""

    linear: np.ndarray  # outputs × len(v)
    squares: np.ndarray  # outputs × len(x), or outputs × 0
    products: np.ndarray  # outputs × product features, padded
    product_factors: np.ndarray  # as in FeatureLayout
    increment_bases: np.ndarray  # as in FeatureLayout
    tanh_output: bool  # g is tanh, not the identity


class Signal(NamedTuple):
    """The time series that drive a network, with one row for each step."""

    inputs: np.ndarray
    teacher: np.ndarray  # the true y(t-1); no columns without feedback
    teacher_forced: np.ndarray  # feed back the teacher at this step, not the last output
    resets: np.ndarray  # a sequence starts at this step
    noise: np.ndarray  # steps × units, or no rows
