"""The data source for the user's own files, DataFrames and arrays."""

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
from esnrun.settings import OneOrMore, UsageContext


class File(ReadOptions, Recorded):
    """Your own data: delimited text, .xlsx, Parquet, .npy, .npz, .mat, .ts or .tsf, plain or compressed."""

    source: str = "file"
    """Where the series comes from."""
    path: OneOrMore[str] | None = None
    """The data file, relative to the config. Each file of a list is a sequence. Required unless Python gives `data`."""
    test_path: OneOrMore[str] | None = None
    """The file or files to test on. By default the test rows follow the training rows."""
    test_follows: bool | None = None
    """Whether the test file continues the training file, so that the reservoir state carries over. By default the
    time stamps decide."""

    _data: Any = PrivateAttr(None)

    def with_data(self, data: Any) -> Self:
        """Return a copy of this source that reads a DataFrame, an array or a list of either instead of `path`."""
        source = self.model_copy()
        source._data = data
        return source

    def files_as_hashes(self) -> dict[str, None]:
        """Leave the paths out of a trial's cache key, which covers the data through `Series.digest`."""
        return {"path": None, "test_path": None}

    def unused_keys_in(self, context: UsageContext) -> dict[str, str]:
        """Return `data.test_follows`, with the reason that it has no effect, if there is no test file."""
        if context.has_test_file:
            return {}
        return {"data.test_follows": "there is no data.test_path"}

    def read(self, target_kind: TargetKind) -> Series:
        """Read the user's training and test files, or the data given in Python, into one series.

        `target_kind` says whether the target column holds numbers or classes, for each step or for each sequence.
        """
        from esnrun.data.reader import read

        if self._data is None and not self.path:
            raise SettingError("data.path", "is required. Add it, or choose another data.source.")
        if self.path is None:
            training_data = _as_frames_or_arrays(self._data)
        else:
            training_data = [_find_file(path, "data.path") for path in self.path]
        test_paths = [_find_file(path, "data.test_path") for path in self.test_path or ()]
        known = self.known or ()
        result = read(
            training_data,
            self,
            self.target,
            self.inputs,
            known=known,
            tests=test_paths,
            follows=self.test_follows,
            target_kind=target_kind,
            open_ended=bool(known),
        )
        return result.series


def _as_frames_or_arrays(data: Any) -> list[Any]:
    """Convert the `data` argument of `esnrun.run` to a list with a pandas object or an array for each recording.

    A DataFrame, an array or a list of numbers is one recording. In a list of anything else, each item is one.
    """
    import pandas as pd

    holds_sequences = isinstance(data, list | tuple) and len(data) > 0 and not np.isscalar(data[0])
    items = data if holds_sequences else [data]
    converted = []
    for item in items:
        if isinstance(item, str | os.PathLike):
            raise InputError(f"`data` is the text '{item}'. Give a DataFrame or an array, or name a file in data.path.")
        try:
            if isinstance(item, Mapping):
                item = pd.DataFrame(item)
            elif not isinstance(item, pd.DataFrame | pd.Series):
                item = np.asarray(item)
        except ValueError as error:
            raise InputError(f"`data` should be a DataFrame, an array or a list of either: {error}.") from None
        converted.append(item)
    return converted


def _find_file(name: str, config_key: str) -> Path:
    """Return the path of a data file, falling back on a file of the same name in the folder ESNRUN_DATA.

    Raise a SettingError for `config_key`, the key that names the file, if neither exists.
    """
    path = Path(name)
    if os.path.exists(path):
        return path
    folder = os.environ.get("ESNRUN_DATA")
    if folder and os.path.exists(Path(folder, path.name)):
        return Path(folder, path.name)
    raise SettingError(config_key, f"there is no file {path}. A relative path starts from the config's folder.")
