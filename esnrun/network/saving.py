"""A network as an .npz file of plain arrays. Loading checks every shape, and never unpickles."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any, get_args

import numpy as np
from scipy import sparse

from esnrun import limits
from esnrun.errors import InputError
from esnrun.network.esn import Esn, esn_of
from esnrun.network.model import Activation, Feature, Network

FORMAT = 2  # format 1 has the same arrays, and its meta lacks only keys that have defaults
_ARRAYS = ("w_in", "bias", "w_data", "w_indices", "w_indptr", "w_back", "w_out", "decay", "gain", "meta")


def dumps(network: Network, meta: dict[str, Any]) -> bytes:
    reservoir = esn_of(network)
    feedback = bool(reservoir.w_back.size)
    meta = {
        "format": FORMAT,
        "features": list(network.columns),
        "activation": reservoir.activation,
        "output_activation": network.activation,
        "feedback": feedback,
    } | meta
    w, w_back = reservoir.w, reservoir.w_back if feedback else np.zeros((reservoir.size, len(network.w_out)))
    arrays: Any = (reservoir.w_in, reservoir.bias, w.data, w.indices, w.indptr, w_back, network.w_out)
    arrays += (reservoir.decay, reservoir.gain, np.array(json.dumps(meta)))
    np.savez(buffer := io.BytesIO(), **dict(zip(_ARRAYS, arrays, strict=True)))
    return buffer.getvalue()


def load(path: Path) -> tuple[Network, dict[str, Any]]:
    """The network and its `meta`. The caller checks the width of W_out, which depends on the task."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.NETWORK_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {limits.NETWORK_BYTES >> 30} GiB.")
            meta = json.loads(str(_read(archive, "meta")))
            if meta["format"] > FORMAT:
                raise InputError(f"{path} has format {meta['format']}, newer than {FORMAT}. Upgrade esnrun.")
            _require(meta["format"] in range(1, FORMAT + 1), "its format is unknown")
            return _assemble({name: _read(archive, name) for name in _ARRAYS[:-1]}, meta), meta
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


def _assemble(arrays: dict[str, np.ndarray], meta: dict[str, Any]) -> Network:
    for name, array in arrays.items():
        _require(np.isfinite(array).all(), f"{name} holds a value that is not finite")
    data, indices, bounds = (arrays.pop(name) for name in ("w_data", "w_indices", "w_indptr"))
    w_in, bias, w_back, w_out, decay, gain = (array.astype(float) for array in arrays.values())
    _require(bias.ndim == 1 and w_in.ndim == w_out.ndim == 2 and w_out.size, "an array has the wrong shape")
    size = len(bias)
    _require(0 < size <= limits.UNITS, f"it has {size} units; the limit is {limits.UNITS}")
    _require(len(w_in) == size and w_back.shape == (size, len(w_out)), "w_in or w_back has the wrong shape")
    _require({decay.shape, gain.shape} <= {(), (size,)}, "decay or gain has the wrong shape")
    _require(indices.dtype.kind != "f" and bounds.dtype.kind != "f", "the indices of W are not whole numbers")
    _require(bounds.shape == (size + 1,) and data.shape == indices.shape == (bounds[-1],), "W has the wrong shape")
    _require(bounds[0] == 0 and (bounds[:-1] <= bounds[1:]).all(), "the rows of W are out of order")
    _require(((indices >= 0) & (indices < size)).all(), "an index of W is out of range")
    w = sparse.csr_array((data.astype(float), indices.astype(int), bounds.astype(int)), shape=(size, size))
    _require(meta["features"] and set(meta["features"]) <= set(get_args(Feature)), "its features are unknown")
    _require({meta["activation"], meta["output_activation"]} <= set(get_args(Activation)), "unknown activation")
    reservoir = Esn(w, w_in, bias, w_back if meta["feedback"] else w_back[:, :0], decay, gain, meta["activation"])
    return Network(reservoir, tuple(meta["features"]), meta["output_activation"], w_out)
