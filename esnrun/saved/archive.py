"""Read arrays from an .npz file that may be damaged. Nothing is unpickled, and sizes are checked first."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from esnrun import limits
from esnrun.errors import InputError


class Archive:
    """An open .npz file of numeric arrays and one JSON string called `meta`."""

    def __init__(self, path: Path, zip_file: zipfile.ZipFile) -> None:
        self.path = path
        self._zip_file = zip_file

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._zip_file.namelist()

    def read_meta(self) -> Any:
        """Return the saved network's metadata: the parsed JSON of the .npz entry `meta`."""
        return json.loads(str(self._read("meta", dtype_kinds="U")))

    def read_numbers(self, name: str) -> np.ndarray:
        """Return the named array of integers or floats. Raise a ValueError if a value is not finite."""
        array = self._read(name, dtype_kinds="fiu")
        require(np.isfinite(array).all(), f"{name} holds a value that is not finite")
        return array

    def read_floats(self, name: str) -> np.ndarray:
        """Return the named array of finite numbers, converted to float64."""
        return self.read_numbers(name).astype(float)

    def _read(self, name: str, dtype_kinds: str) -> np.ndarray:
        """Return the named array, after checking that it is complete and that its `dtype.kind` is among those given."""
        if name not in self:
            raise KeyError(name)
        content = io.BytesIO(self._zip_file.read(f"{name}.npy"))
        # The header is checked first, because NumPy would reserve whatever size it claims.
        if np.lib.format.read_magic(content) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(content)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(content)
        require(dtype.kind in dtype_kinds, f"{name} holds the wrong type")
        require(np.prod(shape, dtype=float) * dtype.itemsize <= len(content.getbuffer()), f"{name} is cut short")
        content.seek(0)
        return np.lib.format.read_array(content, allow_pickle=False)


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Open an .npz file, and turn any error in opening it or within the block into an InputError that names it."""
    try:
        with zipfile.ZipFile(path) as zip_file:
            if sum(entry.file_size for entry in zip_file.infolist()) > limits.NETWORK_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {limits.NETWORK_BYTES >> 30} GiB.")
            yield Archive(path, zip_file)
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except ValidationError as error:
        raise invalid_meta_error(path, error) from None
    except KeyError as error:
        raise damaged_file_error(path, f"it lacks {error}") from None
    except Exception as error:  # the zip reader, its decompressors and NumPy's header parser each have their own
        raise damaged_file_error(path, str(error)) from None


def require(condition: object, reason: str) -> None:
    """Raise a ValueError with this reason unless the condition is true. `open_archive` reports it as damage."""
    if not condition:
        raise ValueError(reason)


def damaged_file_error(path: Path, reason: str) -> InputError:
    """Return the error for a file that is not a valid saved network, for the given reason."""
    return InputError(f"{path} is damaged or is not a saved network: {reason}. `esnrun run --save` writes one.")


def invalid_meta_error(path: Path, error: ValidationError) -> InputError:
    """Return the error for a saved network whose JSON metadata failed validation, naming the first invalid field."""
    first = error.errors()[0]
    field = ".".join(map(str, first["loc"]))
    return damaged_file_error(path, f"meta {field}: {first['msg']}")
