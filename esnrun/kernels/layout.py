"""The arrays that the kernels work on.

All kernels share one vector v = [x; 1; u; y], where x is padded with zeros to a multiple of eight, and one
matrix [W, bias, W_in, W_back] that multiplies it. y is the last output, and then any earlier ones that are kept.
"""

from typing import NamedTuple

import numpy as np

GROUP = 32  # rows of a dense matrix that are multiplied together
ACTIVATIONS = ("tanh", "identity", "sigmoid", "relu", "sin")


class UnitParameters(NamedTuple):
    """x ← keep x + gain f(·)"""

    keep: np.ndarray
    gain: np.ndarray
    size: int  # without the padding
    activation: int  # its place in ACTIVATIONS


class SlicedMatrix(NamedTuple):
    """The matrix for one sequence: its lanes are eight rows."""

    dense: np.ndarray  # groups × columns × 32, for v[first:]
    first: int  # 0 where W is dense too, else where x ends
    bounds: np.ndarray  # the sparse W: slice s holds entries bounds[s] to bounds[s + 1]
    places: np.ndarray  # where each row's sum is found: rows of like length share a slice, which saves padding
    columns: np.ndarray  # entries × 8
    weights: np.ndarray  # entries × 8


class LayerStack(NamedTuple):
    """The same for layers: each array has one more axis in front. A layer multiplies [its x; 1; what it hears]."""

    dense: np.ndarray
    first: int
    bounds: np.ndarray
    places: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    mixing: np.ndarray  # like `dense`, for what the units keep; without layers where nothing mixes that
    size: int  # of a layer


class CompressedMatrix(NamedTuple):
    """The matrix for eight networks at once, as compressed rows with lengths that are multiples of four."""

    bounds: np.ndarray
    columns: np.ndarray  # times eight
    weights: np.ndarray


class FeatureLayout(NamedTuple):
    """Where each part of z = [1; u; x; x²; products] starts, or -1 where it is left out."""

    constant: int
    inputs: int
    states: int
    squares: int
    products: int
    product_factors: np.ndarray  # for each product, the places of its factors in [u; y], and then -1
    increment_bases: np.ndarray  # for each output, the place in [u; y] to which it adds; or empty


class PackedReadout(NamedTuple):
    """y = g(W_out z), with W_out spread over v."""

    linear: np.ndarray  # outputs × len(v)
    squares: np.ndarray  # outputs × len(x), or outputs × 0
    products: np.ndarray  # outputs × terms, padded
    product_factors: np.ndarray
    increment_bases: np.ndarray
    tanh_output: bool  # g is tanh, not the identity


class Signal(NamedTuple):
    """What drives the network, a row a step."""

    inputs: np.ndarray
    teacher: np.ndarray  # the true y(t-1); no columns without feedback
    teacher_forced: np.ndarray  # feed back the teacher at this step, not the last output
    resets: np.ndarray  # a sequence starts at this step
    noise: np.ndarray  # steps × units, or no rows
