"""The user's own files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from esnrun.data.read_options import ReadOptions
from esnrun.data.series import Series, TargetKind
from esnrun.data.source import Recorded
from esnrun.errors import InputError, SettingError
from esnrun.settings import OneOrMore


class File(ReadOptions, Recorded):
    """Your own data: delimited text, .xlsx, Parquet, .npy, .npz, .mat, .ts or .tsf, plain or compressed."""

    source: str = "file"
    """Where the series comes from."""
    path: OneOrMore[str] | None = None
    """The file, relative to the config; required unless Python gives `data`. Each of a list is a sequence."""
    test_path: OneOrMore[str] | None = None
    """The file or files to test on. By default the test rows follow the training rows."""
    test_follows: bool | None = None
    """The test file continues the training file, so the state carries over. By default, where time stamps show it."""

    _data: Any = PrivateAttr(None)

    def with_data(self, data: Any) -> Self:
        """These settings with a DataFrame, an array or a list of either in the place of `path`."""
        held = self.model_copy()
        held._data = data
        return held

    def files_as_hashes(self) -> dict[str, None]:
        return {"path": None, "test_path": None}  # the series has a digest of its own

    def read(self, aim: TargetKind) -> Series:
        from esnrun.data.reader import read

        if self._data is None and not self.path:
            raise SettingError("data.path", "is required. Add it, or choose another data.source.")
        paths = _in_memory(self._data) if self.path is None else [_find(path, "data.path") for path in self.path]
        tests = [_find(path, "data.test_path") for path in self.test_path or ()]
        known = self.known or ()
        return read(
            paths,
            self,
            self.target,
            self.inputs,
            known=known,
            tests=tests,
            follows=self.test_follows,
            aim=aim,
            open_ended=bool(known),
        ).series


def _in_memory(data: Any) -> list[Any]:
    """A list of numbers is one series, and a list of anything else holds sequences."""
    import pandas as pd

    several = isinstance(data, list | tuple) and len(data) > 0 and not np.isscalar(data[0])
    found = []
    for item in data if several else [data]:
        if isinstance(item, str | os.PathLike):
            raise InputError(f"`data` is the text '{item}'. Give a DataFrame or an array, or name a file in data.path.")
        try:
            item = pd.DataFrame(item) if isinstance(item, Mapping) else item
            found.append(item if isinstance(item, pd.DataFrame | pd.Series) else np.asarray(item))
        except ValueError as error:
            raise InputError(f"`data` should be a DataFrame, an array or a list of either: {error}.") from None
    return found


def _find(name: str, key: str) -> Path:
    path = Path(name)
    if os.path.exists(path):
        return path
    if (folder := os.environ.get("ESNRUN_DATA")) and os.path.exists(Path(folder, path.name)):
        return Path(folder, path.name)
    raise SettingError(key, f"there is no file {path}. A relative path starts from the config's folder.")
