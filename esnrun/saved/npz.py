"""A network as an .npz file of plain arrays. Loading checks every shape, and never unpickles."""

import io
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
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
from esnrun.settings import NonNegativeInt, PositiveInt
from esnrun.streams import RandomStreams

# Format 2 lacks the state in which training ended. Format 1 also has only one layer and no products.
FORMAT = 3
_LAYER = ("w_in", "bias", "w_data", "w_indices", "w_indptr", "w_back", "decay", "gain")


class _Recipe(BaseModel):
    """In the place of weights, what draws a plug-in's reservoir again."""

    model_config = ConfigDict(defer_build=True)

    name: str
    keys: dict[str, Any]
    units: Annotated[PositiveInt, Field(le=limits.UNITS)]
    inputs: Annotated[NonNegativeInt, Field(le=limits.STEPS)]
    seed: NonNegativeInt
    stream: tuple[str | int, ...]


class _Form(BaseModel):
    """What the meta says of the network itself."""

    model_config = ConfigDict(defer_build=True)

    features: Annotated[tuple[Feature, ...], Field(min_length=1)]
    output_activation: OutputActivation
    feedback: bool
    depth: Annotated[PositiveInt, Field(le=limits.HISTORY)] = 1  # how many outputs in a row are fed back
    terms: tuple[tuple[Annotated[int, Field(ge=-1)], ...], ...] = ()
    echoes: tuple[NonNegativeInt, ...] = ()
    activation: UnitActivation = "tanh"
    layers: PositiveInt = 1
    mixed: bool = False


def dumps(network: Network, meta: dict[str, Any], extras: Mapping[str, np.ndarray]) -> bytes:
    """Return the content of the file. `meta` and the arrays `extras` are the caller's own additions."""
    reservoir = network.reservoir
    arrays: dict[str, Any]
    if isinstance(reservoir, PluginReservoir):
        arrays, streams = {"w_out": network.readout.w_out, "probe": reservoir.probe()}, reservoir.streams
        sizes = {"units": reservoir.size, "inputs": reservoir.inputs, "seed": streams.seed, "stream": streams.path}
        own: dict[str, Any] = {"plugin": {"name": reservoir.plugin.name, "keys": reservoir.keys, **sizes}}
    else:
        layers, mixings = split_layers(as_compiled(network))
        arrays = {_name("mixing", at): mixing for at, mixing in enumerate(mixings)} | {"w_out": network.readout.w_out}
        for at, esn in enumerate(layers):
            w_back = esn.w_back if esn.feedback else np.zeros((esn.size, len(network.readout.w_out)))
            weights = esn.w_in, esn.bias, esn.w.data, esn.w.indices, esn.w.indptr, w_back, esn.decay, esn.gain
            arrays |= {_name(name, at): array for name, array in zip(_LAYER, weights, strict=True)}
        own = {"activation": layers[0].activation, "layers": len(layers), "mixed": bool(mixings)}
    features = [name for name in network.readout.columns if name != "products"]
    shared = {"format": FORMAT, "features": features, "output_activation": network.readout.activation}
    shared |= {"feedback": bool(reservoir.feedback), "depth": reservoir.feedback // len(network.readout.w_out) or 1}
    meta = (
        shared
        | {"terms": network.readout.product_factors.tolist(), "echoes": network.readout.increment_bases}
        | own
        | meta
    )
    arrays |= extras
    np.savez(buffer := io.BytesIO(), **arrays, meta=np.array(json.dumps(meta)))
    return buffer.getvalue()


def load(
    path: Path, plugins: Mapping[str, Plugin], extras: Iterable[str]
) -> tuple[Network, dict[str, Any], dict[str, np.ndarray]]:
    """Return the network, its `meta`, and those of the arrays `extras` that the file has.

    The caller checks their shapes and the width of W_out, which depend on the task.
    `plugins` are the reservoirs that the user has given, by name. None is called here.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.NETWORK_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {limits.NETWORK_BYTES >> 30} GiB.")
            meta = json.loads(str(_read(archive, "meta")))
            if meta["format"] > FORMAT:
                raise InputError(f"{path} has format {meta['format']}, newer than {FORMAT}. Upgrade esnrun.")
            _require(meta["format"] in range(1, FORMAT + 1), "its format is unknown")
            form = _Form.model_validate(meta)
            read = partial(_finite, archive)
            w_out = read("w_out").astype(float)
            _require(w_out.ndim == 2 and w_out.size, "w_out has the wrong shape")
            feedback = form.depth * len(w_out) if form.feedback else 0
            reservoir: Reservoir
            if "plugin" in meta:
                reservoir = _stepped(path, read("probe"), _Recipe.model_validate(meta["plugin"]), feedback, plugins)
            else:
                reservoir = _compiled(read, form, feedback)
            terms = np.array(form.terms, np.int64) if form.terms else no_products()
            _require(terms.ndim == 2 and terms.shape[1] and (terms[:, 0] >= 0).all(), "its products are unknown")
            _require(len(form.echoes) in (0, len(w_out)), "its increments do not fit its outputs")
            readout = Readout(reservoir.dimensions, form.features, form.output_activation, terms, form.echoes, w_out)
            _require(readout.last_index < reservoir.inputs + feedback, "it lacks an input")
            network = Network(reservoir, readout)
            arrays = {name: read(name).astype(float) for name in extras if f"{name}.npy" in archive.namelist()}
            return network, meta, arrays
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except ValidationError as error:
        raise refused(path, error) from None
    except KeyError as error:
        raise damaged(path, f"it lacks {error}") from None
    except Exception as error:  # the zip reader, its decompressors and NumPy's header parser each have their own
        raise damaged(path, str(error)) from None


def damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged or is not a saved network: {reason}. `esnrun run --save` writes one.")


def refused(path: Path, error: ValidationError) -> InputError:
    first = error.errors()[0]
    return damaged(path, f"meta {'.'.join(map(str, first['loc']))}: {first['msg']}")


def _name(array: str, layer: int) -> str:
    return f"{array}_{layer + 1}" if layer else array


def _require(holds: object, reason: str) -> None:
    if not holds:
        raise ValueError(reason)


def _read(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    if f"{name}.npy" not in archive.namelist():
        raise KeyError(name)
    content = io.BytesIO(archive.read(f"{name}.npy"))
    # The header is checked first, because NumPy would reserve whatever size it claims.
    old = np.lib.format.read_magic(content) == (1, 0)
    shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(content)
    _require(kind.kind in ("U" if name == "meta" else "fiu"), f"{name} holds the wrong type")
    _require(np.prod(shape, dtype=float) * kind.itemsize <= len(content.getbuffer()), f"{name} is cut short")
    content.seek(0)
    return np.lib.format.read_array(content, allow_pickle=False)


def _finite(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    array = _read(archive, name)
    _require(np.isfinite(array).all(), f"{name} holds a value that is not finite")
    return array


def _stepped(
    path: Path, probe: np.ndarray, recipe: _Recipe, feedback: int, plugins: Mapping[str, Plugin]
) -> PluginReservoir:
    _require(probe.shape == (recipe.units,), "probe has the wrong shape")
    if recipe.name not in plugins:
        raise InputError(
            f"{path} needs the reservoir plug-in '{recipe.name}'. Name its file with --plugin, or in Python with "
            "`plugins=[...]`. The run's folder has a copy under plugins/."
        )
    streams = RandomStreams(recipe.seed, recipe.stream)
    return PluginReservoir(plugins[recipe.name], recipe.keys, recipe.units, recipe.inputs, feedback, streams, probe)


def _compiled(read: Callable[[str], np.ndarray], form: _Form, feedback: int) -> CompiledReservoir:
    layers = tuple(_esn(read, at, form.activation, 0 if at else feedback) for at in range(form.layers))
    mixings = tuple(read(_name("mixing", at)).astype(float) for at in range(form.layers if form.mixed else 0))
    square = layers[0].size, layers[0].size
    _require(all(layer.w_in.shape == square for layer in layers[1:]), "its layers differ in size")
    _require(all(mixing.shape == square for mixing in mixings), "mixing has the wrong shape")
    return stack_layers(layers, mixings)


def _esn(read: Callable[[str], np.ndarray], layer: int, activation: UnitActivation, feedback: int) -> EsnReservoir:
    arrays = {name: read(_name(name, layer)) for name in _LAYER}
    data, indices, bounds = (arrays.pop(name) for name in ("w_data", "w_indices", "w_indptr"))
    w_in, bias, w_back, decay, gain = (array.astype(float) for array in arrays.values())
    _require(bias.ndim == 1 and w_in.ndim == 2, "an array has the wrong shape")
    size = len(bias)
    _require(size <= limits.UNITS, f"it has {size} units; the limit is {limits.UNITS}")
    _require(
        len(w_in) == size and (not feedback or w_back.shape == (size, feedback)), "w_in or w_back has the wrong shape"
    )
    _require({decay.shape, gain.shape} <= {(), (size,)}, "decay or gain has the wrong shape")
    _require(indices.dtype.kind != "f" and bounds.dtype.kind != "f", "the indices of W are not whole numbers")
    _require(bounds.shape == (size + 1,) and data.shape == indices.shape == (bounds[-1],), "W has the wrong shape")
    _require(bounds[0] == 0 and (bounds[:-1] <= bounds[1:]).all(), "the rows of W are out of order")
    _require(((indices >= 0) & (indices < size)).all(), "an index of W is out of range")
    w = sparse.csr_array((data.astype(float), indices.astype(int), bounds.astype(int)), shape=(size, size))
    return EsnReservoir(w, w_in, bias, w_back if feedback else np.zeros((size, 0)), decay, gain, activation)
