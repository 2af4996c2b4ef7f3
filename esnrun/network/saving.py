"""A network as an .npz file of plain arrays. Loading checks every shape, and never unpickles."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy import sparse

from esnrun import limits
from esnrun.errors import InputError
from esnrun.network.esn import Esn, esn_of
from esnrun.network.model import Activation, Feature, Network
from esnrun.network.stepped import Stepped
from esnrun.plugin.function import Plugin
from esnrun.settings import Count, Whole
from esnrun.streams import Streams

FORMAT = 2  # format 1 has the same arrays, and its meta lacks only keys that have defaults
_ARRAYS = ("w_in", "bias", "w_data", "w_indices", "w_indptr", "w_back", "w_out", "decay", "gain")


class _Recipe(BaseModel):
    """In the place of weights, what draws a plug-in's reservoir again."""

    model_config = ConfigDict(defer_build=True)

    name: str
    keys: dict[str, Any]
    units: Annotated[Count, Field(le=limits.UNITS)]
    inputs: Annotated[Whole, Field(le=limits.STEPS)]
    seed: Whole
    stream: tuple[str | int, ...]


def dumps(network: Network, meta: dict[str, Any]) -> bytes:
    reservoir = network.reservoir
    arrays: dict[str, Any]
    if isinstance(reservoir, Stepped):
        arrays, streams = {"w_out": network.w_out, "probe": reservoir.probe()}, reservoir.streams
        sizes = {"units": reservoir.size, "inputs": reservoir.inputs, "seed": streams.seed, "stream": streams.path}
        own: dict[str, Any] = {"plugin": {"name": reservoir.plugin.name, "keys": reservoir.keys, **sizes}}
    else:
        esn = esn_of(network)
        w_back = esn.w_back if esn.feedback else np.zeros((esn.size, len(network.w_out)))
        weights = (
            esn.w_in,
            esn.bias,
            esn.w.data,
            esn.w.indices,
            esn.w.indptr,
            w_back,
            network.w_out,
            esn.decay,
            esn.gain,
        )
        arrays, own = dict(zip(_ARRAYS, weights, strict=True)), {"activation": esn.activation}
    shared = {"format": FORMAT, "features": list(network.columns), "output_activation": network.activation}
    meta = shared | {"feedback": bool(reservoir.feedback)} | own | meta
    np.savez(buffer := io.BytesIO(), **arrays, meta=np.array(json.dumps(meta)))
    return buffer.getvalue()


def load(path: Path, plugins: Mapping[str, Plugin]) -> tuple[Network, dict[str, Any]]:
    """The network and its `meta`. The caller checks the width of W_out, which depends on the task.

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
            arrays = {name: _read(archive, name) for name in (("w_out", "probe") if "plugin" in meta else _ARRAYS)}
            for name, array in arrays.items():
                _require(np.isfinite(array).all(), f"{name} holds a value that is not finite")
            w_out = arrays["w_out"].astype(float)
            _require(w_out.ndim == 2 and w_out.size, "w_out has the wrong shape")
            _require(meta["features"] and set(meta["features"]) <= set(get_args(Feature)), "its features are unknown")
            _require(meta["output_activation"] in get_args(Activation), "unknown activation")
            reservoir = _stepped(path, arrays, meta, plugins) if "plugin" in meta else _esn(arrays, meta)
            return Network(reservoir, tuple(meta["features"]), meta["output_activation"], w_out), meta
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except KeyError as error:
        raise damaged(path, f"it lacks {error}") from None
    except Exception as error:  # the zip reader, its decompressors and NumPy's header parser each have their own
        raise damaged(path, str(error)) from None


def damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged or is not a saved network: {reason}. `esnrun run --save` writes one.")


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


def _stepped(path: Path, arrays: dict[str, np.ndarray], meta: dict[str, Any], plugins: Mapping[str, Plugin]) -> Stepped:
    recipe = _Recipe.model_validate(meta["plugin"])
    _require(arrays["probe"].shape == (recipe.units,), "probe has the wrong shape")
    if recipe.name not in plugins:
        raise InputError(
            f"{path} needs the reservoir plug-in '{recipe.name}'. Name its file with --plugin, or in Python with "
            "`plugins=[...]`. The run's folder has a copy under plugins/."
        )
    feedback, streams = len(arrays["w_out"]) if meta["feedback"] else 0, Streams(recipe.seed, recipe.stream)
    return Stepped(plugins[recipe.name], recipe.keys, recipe.units, recipe.inputs, feedback, streams, arrays["probe"])


def _esn(arrays: dict[str, np.ndarray], meta: dict[str, Any]) -> Esn:
    data, indices, bounds = (arrays.pop(name) for name in ("w_data", "w_indices", "w_indptr"))
    w_in, bias, w_back, w_out, decay, gain = (array.astype(float) for array in arrays.values())
    _require(bias.ndim == 1 and w_in.ndim == 2, "an array has the wrong shape")
    size = len(bias)
    _require(0 < size <= limits.UNITS, f"it has {size} units; the limit is {limits.UNITS}")
    _require(len(w_in) == size and w_back.shape == (size, len(w_out)), "w_in or w_back has the wrong shape")
    _require({decay.shape, gain.shape} <= {(), (size,)}, "decay or gain has the wrong shape")
    _require(indices.dtype.kind != "f" and bounds.dtype.kind != "f", "the indices of W are not whole numbers")
    _require(bounds.shape == (size + 1,) and data.shape == indices.shape == (bounds[-1],), "W has the wrong shape")
    _require(bounds[0] == 0 and (bounds[:-1] <= bounds[1:]).all(), "the rows of W are out of order")
    _require(((indices >= 0) & (indices < size)).all(), "an index of W is out of range")
    w = sparse.csr_array((data.astype(float), indices.astype(int), bounds.astype(int)), shape=(size, size))
    _require(meta["activation"] in get_args(Activation), "unknown activation")
    return Esn(w, w_in, bias, w_back if meta["feedback"] else w_back[:, :0], decay, gain, meta["activation"])
