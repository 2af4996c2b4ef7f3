"""The user's own files."""

import os
from pathlib import Path

from esnrun.data.hints import Hints
from esnrun.data.series import Aim, Series
from esnrun.data.source import Recorded
from esnrun.errors import SettingError
from esnrun.settings import OneOrMore


class File(Hints, Recorded):
    """Your own data: delimited text, .xlsx, Parquet, .npy, .npz, .mat, .ts or .tsf, plain or compressed."""

    source: str = "file"
    """Where the series comes from."""
    path: OneOrMore[str]
    """The file, relative to the config. Each file of a list is a sequence of its own."""
    test_path: OneOrMore[str] | None = None
    """The file or files to test on. By default the test rows follow the training rows."""
    test_follows: bool | None = None
    """The test file continues the training file, so the state carries over. By default, where time stamps show it."""

    def read(self, aim: Aim) -> Series:
        from esnrun.data.reader import read

        paths = [_find(path, "data.path") for path in self.path]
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


def _find(name: str, key: str) -> Path:
    path = Path(name)
    if os.path.exists(path):
        return path
    if (folder := os.environ.get("ESNRUN_DATA")) and os.path.exists(Path(folder, path.name)):
        return Path(folder, path.name)
    raise SettingError(key, f"there is no file {path}. A relative path starts from the config's folder.")
