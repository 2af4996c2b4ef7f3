"""The layout of a network's reservoir and readout in an .npz file. Reading checks the shape of every array."""

import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy import sparse

from esnrun import limits
from esnrun.errors import InputError
from esnrun.network.compiled import CompiledReservoir, as_compiled
from esnrun.network.esn import EsnReservoir
from esnrun.network.layered import split_layers, stack_layers
from esnrun.network.network import Network
from esnrun.network.plugin_reservoir import PluginReservoir
from esnrun.network.readout import Feature, OutputActivation, Readout, no_products
from esnrun.network.reservoir import Reservoir, UnitActivation
from esnrun.plugin.function import Plugin
from esnrun.saved.archive import Archive, open_archive, require
from esnrun.settings import NonNegativeInt, PositiveInt
from esnrun.streams import RandomStreams

# Format 2 lacks the state in which training ended. Format 1 also has only one layer and no products.
FORMAT = 3


class _PluginRecipe(BaseModel):
    """What is stored in place of weights for a reservoir plug-in: the arguments that draw the same reservoir again."""

    model_config = ConfigDict(defer_build=True)

    name: str
    keys: dict[str, Any]
    """The values of the plug-in's own config keys."""
    units: Annotated[PositiveInt, Field(le=limits.UNITS)]
    inputs: Annotated[NonNegativeInt, Field(le=limits.STEPS)]
    seed: NonNegativeInt
    stream: tuple[str | int, ...]
    """The path of the random stream from which the reservoir was drawn."""


class _Architecture(BaseModel):
    """The part of a file's meta that describes the structure of the reservoir and the readout."""

    model_config = ConfigDict(defer_build=True)

    features: Annotated[tuple[Feature, ...], Field(min_length=1)]
    output_activation: OutputActivation
    has_feedback: Annotated[bool, Field(alias="feedback")]
    feedback_depth: Annotated[PositiveInt, Field(le=limits.LAG_STEPS, alias="depth")] = 1
    """The number of consecutive outputs that are fed back."""
    product_factors: Annotated[tuple[tuple[Annotated[int, Field(ge=-1)], ...], ...], Field(alias="terms")] = ()
    increment_bases: Annotated[tuple[NonNegativeInt, ...], Field(alias="echoes")] = ()
    activation: UnitActivation = "tanh"
    layers: PositiveInt = 1
    has_leak_matrices: Annotated[bool, Field(alias="mixed")] = False


def serialize_network(network: Network, extra_meta: dict[str, Any], extra_arrays: Mapping[str, np.ndarray]) -> bytes:
    """Return the content of an .npz file that holds the network, and the caller's extra metadata and arrays."""
    reservoir = network.reservoir
    readout = network.readout
    meta: dict[str, Any] = {
        "format": FORMAT,
        "features": [name for name in readout.columns if name != "products"],
        "output_activation": readout.activation,
        "feedback": bool(reservoir.feedback),
        "depth": reservoir.feedback // len(readout.w_out) or 1,
        "terms": readout.product_factors.tolist(),
        "echoes": readout.increment_bases,
    }
    arrays: dict[str, Any] = {}
    if isinstance(reservoir, PluginReservoir):
        meta["plugin"] = _plugin_recipe(reservoir)
        arrays["w_out"] = readout.w_out
        arrays["probe"] = reservoir.probe()
    else:
        layers, leak_matrices = split_layers(as_compiled(network))
        meta |= {"activation": layers[0].activation, "layers": len(layers), "mixed": bool(leak_matrices)}
        for index, leak_matrix in enumerate(leak_matrices):
            arrays[_array_name("mixing", index)] = leak_matrix
        arrays["w_out"] = readout.w_out
        for index, layer in enumerate(layers):
            arrays |= _layer_arrays(layer, index, outputs=len(readout.w_out))
    arrays |= extra_arrays

    buffer = io.BytesIO()
    np.savez(buffer, **arrays, meta=np.array(json.dumps(meta | extra_meta)))
    return buffer.getvalue()


def read_network(
    path: Path, plugins: Mapping[str, Plugin], extra_names: Iterable[str]
) -> tuple[Network, dict[str, Any], dict[str, np.ndarray]]:
    """Read an .npz file, and return its network, its JSON metadata, and any of the arrays `extra_names` that it has.

    The caller checks the shapes of those arrays and the width of W_out, which depend on the task. `plugins` are the
    user-defined reservoir types that are available, by name; none is called here.
    """
    with open_archive(path) as archive:
        meta = archive.read_meta()
        if meta["format"] > FORMAT:
            raise InputError(f"{path} has format {meta['format']}, newer than {FORMAT}. Upgrade esnrun.")
        require(meta["format"] in range(1, FORMAT + 1), "its format is unknown")
        architecture = _Architecture.model_validate(meta)
        w_out = archive.read_floats("w_out")
        require(w_out.ndim == 2 and w_out.size, "w_out has the wrong shape")
        feedback = architecture.feedback_depth * len(w_out) if architecture.has_feedback else 0

        reservoir: Reservoir
        if "plugin" in meta:
            recipe = _PluginRecipe.model_validate(meta["plugin"])
            reservoir = _read_plugin_reservoir(archive, recipe, feedback, plugins)
        else:
            reservoir = _read_built_in_reservoir(archive, architecture, feedback)
        network = Network(reservoir, _build_readout(architecture, reservoir, w_out))
        extra_arrays = {name: archive.read_floats(name) for name in extra_names if name in archive}
        return network, meta, extra_arrays


def _array_name(name: str, layer_index: int) -> str:
    """Return the stored name of a layer's array: "bias" for the first layer, "bias_2" for the second, and so on."""
    return f"{name}_{layer_index + 1}" if layer_index else name


def _plugin_recipe(reservoir: PluginReservoir) -> dict[str, Any]:
    """Return what is saved for a user-defined reservoir instead of weights: the settings and seed that redraw it."""
    return {
        "name": reservoir.plugin.name,
        "keys": reservoir.keys,
        "units": reservoir.size,
        "inputs": reservoir.inputs,
        "seed": reservoir.streams.seed,
        "stream": reservoir.streams.path,
    }


def _layer_arrays(layer: EsnReservoir, index: int, outputs: int) -> dict[str, np.ndarray]:
    """Return the weights of the reservoir layer with this index, by their stored names. W is stored in CSR form.

    `outputs` is the network's number of outputs. A layer without feedback stores that many zero columns as W_back.
    """
    arrays = {
        "w_in": layer.w_in,
        "bias": layer.bias,
        "w_data": layer.w.data,
        "w_indices": layer.w.indices,
        "w_indptr": layer.w.indptr,
        "w_back": layer.w_back if layer.feedback else np.zeros((layer.size, outputs)),
        "decay": layer.decay,
        "gain": layer.gain,
    }
    return {_array_name(name, index): array for name, array in arrays.items()}


def _build_readout(architecture: _Architecture, reservoir: Reservoir, w_out: np.ndarray) -> Readout:
    """Return the readout with the weights `w_out` that a saved network's metadata describes.

    Raise a ValueError if its product features, or the inputs that it adds to its outputs (`readout.increment`), do not
    fit the reservoir.
    """
    factors = np.array(architecture.product_factors, np.int64) if architecture.product_factors else no_products()
    require(factors.ndim == 2 and factors.shape[1] and (factors[:, 0] >= 0).all(), "its products are unknown")
    bases = architecture.increment_bases
    require(len(bases) in (0, len(w_out)), "its increments do not fit its outputs")
    activation = architecture.output_activation
    readout = Readout(reservoir.dimensions, architecture.features, activation, factors, bases, w_out)
    require(readout.last_index < reservoir.inputs + reservoir.feedback, "it lacks an input")
    return readout


def _read_plugin_reservoir(
    archive: Archive, recipe: _PluginRecipe, feedback: int, plugins: Mapping[str, Plugin]
) -> PluginReservoir:
    """Return a saved user-defined reservoir, to be drawn again from the settings and seed in `recipe`.

    `feedback` is the number of fed-back values. Raise an InputError if its type is not among `plugins`.
    """
    probe = archive.read_numbers("probe")
    require(probe.shape == (recipe.units,), "probe has the wrong shape")
    if recipe.name not in plugins:
        raise InputError(
            f"{archive.path} needs the reservoir plug-in '{recipe.name}'. Name its file with --plugin, or in Python "
            "with `plugins=[...]`. The run's folder has a copy under plugins/."
        )
    streams = RandomStreams(recipe.seed, recipe.stream)
    return PluginReservoir(plugins[recipe.name], recipe.keys, recipe.units, recipe.inputs, feedback, streams, probe)


def _read_built_in_reservoir(archive: Archive, architecture: _Architecture, feedback: int) -> CompiledReservoir:
    """Read the layers and any leak matrices of a reservoir whose first layer receives `feedback` fed-back values."""
    layers = [_read_layer(archive, 0, architecture.activation, feedback)]
    for index in range(1, architecture.layers):
        layers.append(_read_layer(archive, index, architecture.activation, feedback=0))
    leak_matrices = []
    if architecture.has_leak_matrices:
        leak_matrices = [archive.read_floats(_array_name("mixing", index)) for index in range(len(layers))]
    square = (layers[0].size, layers[0].size)
    require(all(layer.w_in.shape == square for layer in layers[1:]), "its layers differ in size")
    require(all(matrix.shape == square for matrix in leak_matrices), "mixing has the wrong shape")
    return stack_layers(tuple(layers), tuple(leak_matrices))


def _read_layer(archive: Archive, index: int, activation: UnitActivation, feedback: int) -> EsnReservoir:
    """Read the reservoir layer with this index, which receives `feedback` fed-back values, and check its shapes."""
    w_in = archive.read_floats(_array_name("w_in", index))
    bias = archive.read_floats(_array_name("bias", index))
    w_back = archive.read_floats(_array_name("w_back", index))
    decay = archive.read_floats(_array_name("decay", index))
    gain = archive.read_floats(_array_name("gain", index))
    require(bias.ndim == 1 and w_in.ndim == 2, "an array has the wrong shape")
    units = len(bias)
    require(units <= limits.UNITS, f"it has {units} units; the limit is {limits.UNITS}")
    if not feedback:
        w_back = np.zeros((units, 0))
    require(len(w_in) == units and w_back.shape == (units, feedback), "w_in or w_back has the wrong shape")
    require({decay.shape, gain.shape} <= {(), (units,)}, "decay or gain has the wrong shape")
    w = _read_recurrent_weights(archive, index, units)
    return EsnReservoir(w, w_in, bias, w_back, decay, gain, activation)


def _read_recurrent_weights(archive: Archive, index: int, units: int) -> sparse.csr_array:
    """Read the sparse matrix W of the layer with this index, and check its indices, since compiled code trusts them."""
    data = archive.read_floats(_array_name("w_data", index))
    indices = archive.read_numbers(_array_name("w_indices", index))
    indptr = archive.read_numbers(_array_name("w_indptr", index))
    require(indices.dtype.kind != "f" and indptr.dtype.kind != "f", "the indices of W are not whole numbers")
    require(indptr.shape == (units + 1,) and data.shape == indices.shape == (indptr[-1],), "W has the wrong shape")
    require(indptr[0] == 0 and (indptr[:-1] <= indptr[1:]).all(), "the rows of W are out of order")
    require(((indices >= 0) & (indices < units)).all(), "an index of W is out of range")
    return sparse.csr_array((data, indices.astype(int), indptr.astype(int)), shape=(units, units))
