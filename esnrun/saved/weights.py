"""The weights of a saved network, as read-only arrays for the user."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from esnrun.network.compiled import as_compiled
from esnrun.network.esn import EsnReservoir
from esnrun.network.layered import split_layers
from esnrun.network.network import Network
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.readout import Readout
from esnrun.saved.metadata import SavedMember


@dataclass(frozen=True, eq=False)
class Layer:
    """The weights of one layer of a reservoir, as read-only arrays.

    From x(0) = 0, the layer's state follows

        x(t) = (1 - decay * gain) * (leak_matrix @ x(t-1))
               + gain * activation(w @ x(t-1) + w_in @ u(t) + bias + w_back @ y(t-1))

    In the first layer, u(t) is the scaled input and y(t-1) the scaled previous output. In a later layer, u(t) is the
    state x(t) of the layer before it.

    Attributes
    ----------
    w : scipy.sparse.csr_array
        The recurrent weights, units × units. Row i holds the weights into unit i. `w.toarray()` gives a dense copy.
    w_in : numpy.ndarray
        The input weights, units × inputs.
    bias : numpy.ndarray
        The constant input of each unit.
    w_back : numpy.ndarray
        The output feedback weights, units × fed-back values, with the latest outputs first. Only the first layer of a
        `generate` network has any columns.
    decay, gain : numpy.ndarray
        One value for each unit. In a standard leaky reservoir `decay` is 1 and `gain` is the leak rate.
    leak_matrix : numpy.ndarray or None
        The matrix that mixes the retained state, units × units, or None for the identity.
    activation : str
        The units' function: "tanh", "identity", "sigmoid", "relu" or "sin".

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> config = {"reservoir": {"units": 20, "spectral_radius": 0.8}}
    >>> report = esnrun.run(config, data=np.sin(0.2 * np.arange(300)), trials=1, save=True, plots=False)
    >>> layer = esnrun.load(report.folder / "networks/run/0.npz").weights[0].layers[0]
    >>> print(np.abs(np.linalg.eigvals(layer.w.toarray())).max().round(3))
    0.8
    """

    w: sparse.csr_array
    w_in: np.ndarray
    bias: np.ndarray
    w_back: np.ndarray
    decay: np.ndarray
    gain: np.ndarray
    leak_matrix: np.ndarray | None
    activation: str


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights of one trained network, as read-only arrays.

    The network maps a row of data to a prediction through the states x(t) of its `layers` and the `features` z(t):

        u(t) = (inputs(t) - input_shift) / input_scale
        y(t) = output_activation(w_out @ z(t))
        prediction(t) = y(t) * output_scale + output_shift

    Config keys that transform the data further (`data.known`, `data.transform`, `task.difference`, `components`,
    `squash`, `lags`, `constant_input` and `readout.increment`) add steps before u or after y, which these arrays do
    not describe. An input that was constant in training is held at that value.

    Attributes
    ----------
    layers : tuple of Layer
        The reservoir's layers, starting with the one that receives the input. x(t) is their states, concatenated.
        Empty for a reservoir plug-in, whose weights are inside its own code; `SavedNetwork.states` still gives x(t).
    w_out : numpy.ndarray or None
        The readout weights, targets × features. None for the `network_` of an estimator whose trainer plug-in is not
        linear.
    features : tuple of str
        The name of each column of `w_out`. In this order, as far as the readout uses them: "1" for the constant,
        "u0", "u1", ... for the inputs, "x0", ... for the states, "x0*x0", ... for their squares, and products of
        inputs and fed-back outputs such as "u0*u1" or "y0". `classify` and `regress` use the mean of each feature
        over the sequence; with several `task.intervals`, "x0@1" is the mean of x0 over interval 1.
    output_activation : str
        The readout's function: "identity" or "tanh".
    input_shift, input_scale : numpy.ndarray
        The scaling of each input. The inputs are the first of `SavedNetwork.columns`.
    output_shift, output_scale : numpy.ndarray
        The scaling of each of `SavedNetwork.targets`. For classes they are 0 and 1.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> wave = np.sin(0.2 * np.arange(300))
    >>> report = esnrun.run({"reservoir": {"units": 20}}, data=wave, trials=1, save=True, plots=False)
    >>> network = esnrun.load(report.folder / "networks/run/0.npz")
    >>> weights = network.weights[0]
    >>> weights.features[:4]
    ('1', 'u0', 'x0', 'x1')
    >>> u = (wave[:, None] - weights.input_shift) / weights.input_scale
    >>> z = np.column_stack([np.ones(len(u)), u, network.states(wave)])
    >>> np.allclose(z @ weights.w_out.T * weights.output_scale + weights.output_shift, network.predict(wave))
    True
    """

    layers: tuple[Layer, ...]
    w_out: np.ndarray | None
    features: tuple[str, ...]
    output_activation: str
    input_shift: np.ndarray
    input_scale: np.ndarray
    output_shift: np.ndarray
    output_scale: np.ndarray


def copy_weights(member: SavedMember) -> Weights:
    """Return read-only copies of the weights and the scaling of one saved network."""
    readout = member.network.readout
    encoding = member.meta.encoding
    features = _feature_names(readout)
    if member.meta.intervals > 1:
        features = [f"{name}@{interval}" for interval in range(member.meta.intervals) for name in features]
    return Weights(
        layers=_copy_layers(member.network),
        w_out=None if readout.estimator else _read_only_copy(readout.w_out),
        features=tuple(features),
        output_activation=readout.activation,
        input_shift=_read_only_copy(encoding.inputs.shift),
        input_scale=_read_only_copy(encoding.inputs.size),
        output_shift=_read_only_copy(encoding.targets.shift or np.zeros(readout.outputs)),
        output_scale=_read_only_copy(encoding.targets.size or np.ones(readout.outputs)),
    )


def _copy_layers(network: Network) -> tuple[Layer, ...]:
    """Return read-only copies of the layers of a network's reservoir, or none if the reservoir is user-defined."""
    if isinstance(network.reservoir, PluginReservoir):
        return ()
    layers, leak_matrices = split_layers(as_compiled(network))
    return tuple(map(_copy_layer, layers, leak_matrices or [None] * len(layers)))


def _copy_layer(layer: EsnReservoir, leak_matrix: np.ndarray | None) -> Layer:
    """Return a read-only copy of the weights of one reservoir layer.

    `leak_matrix` mixes the state that the layer retains from step to step, and None stands for the identity.
    """
    w = layer.w.copy()
    w.sum_duplicates()  # SciPy would otherwise try this later, in place
    for array in (w.data, w.indices, w.indptr):
        array.flags.writeable = False
    return Layer(
        w=w,
        w_in=_read_only_copy(layer.w_in),
        bias=_read_only_copy(layer.bias),
        w_back=_read_only_copy(layer.w_back),
        decay=_read_only_copy(np.broadcast_to(layer.decay, layer.size)),
        gain=_read_only_copy(np.broadcast_to(layer.gain, layer.size)),
        leak_matrix=None if leak_matrix is None else _read_only_copy(leak_matrix),
        activation=layer.activation,
    )


def _feature_names(readout: Readout) -> list[str]:
    """Return a name, such as "x3" or "u0*u1", for each entry of a readout's feature vector z."""
    units, input_count, feedback_count = readout.dimensions
    states = [f"x{index}" for index in range(units)]
    inputs = [f"u{index}" for index in range(input_count)]
    factors = inputs + [f"y{index}" for index in range(feedback_count)]
    products = []
    for indices in readout.product_factors:
        products.append("*".join(factors[index] for index in indices if index >= 0))
    blocks = {
        "constant": ["1"],
        "inputs": inputs,
        "states": states,
        "squares": [f"{name}*{name}" for name in states],
        "products": products,
    }
    return [name for block in readout.columns for name in blocks[block]]


def _read_only_copy(values: ArrayLike) -> np.ndarray:
    """Return a copy of the values as an array of floats that cannot be written to."""
    array = np.array(values, float)
    array.flags.writeable = False
    return array
