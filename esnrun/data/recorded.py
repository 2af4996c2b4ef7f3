"""Recorded benchmarks: those that ship with the package, and those that are downloaded."""

import hashlib

import numpy as np

from esnrun import shipped
from esnrun.data import downloads
from esnrun.data.file import File
from esnrun.data.series import Series, TargetKind
from esnrun.data.source import Recorded
from esnrun.errors import InputError, SettingError


def _single_column_series(source: Recorded, content: bytes, name: str, target_kind: TargetKind) -> Series:
    """Parse a benchmark file of whitespace-separated numbers into a series with one column called `name`.

    Raise a SettingError if the task needs classes or one target per sequence, which such a file does not have.
    """
    if target_kind.is_annotation:
        raise SettingError("task.kind", f"{source.source} has no labelled sequences. Choose predict or generate.")
    values = np.array(content.split(), float)[:, None]
    return source.select_columns(Series(values, (name,), (name,), (name,)))


class Laser(Recorded):
    """The Santa Fe laser: 10,093 intensities (Hübner, Abraham and Weiss 1989)."""

    source: str = "laser"

    def read(self, target_kind: TargetKind) -> Series:
        """Read the laser intensities that ship with the package, as one column that is both input and target."""
        return _single_column_series(
            self, (shipped.folder("datasets") / "laser.txt").read_bytes(), "intensity", target_kind
        )


class Traffic(Recorded):
    """Internet traffic in bits per 5 minutes (Cortez et al. 2012). Needs `esnrun data get traffic`."""

    source: str = "traffic"

    def read(self, target_kind: TargetKind) -> Series:
        """Read the downloaded traffic series. Raise an error if the file is absent or has the wrong hash."""
        path = downloads.find("traffic")
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != downloads.DOWNLOADS["traffic"].sha256:
            raise InputError(f"{path} has the wrong hash. Delete it, and run `esnrun data get traffic`.")
        return _single_column_series(self, content, "bits", target_kind)


class JapaneseVowels(Recorded):
    """Nine speakers in 270 training and 370 test utterances (Kudo, Toyama and Shimbo 1999)."""

    source: str = "japanese_vowels"

    def read(self, target_kind: TargetKind) -> Series:
        """Read the training and test utterances that ship with the package. Raise unless the task needs classes."""
        if not target_kind.classes:
            raise SettingError("task.kind", "japanese_vowels holds labelled sequences. Set it to classify.")
        folder = shipped.folder("datasets")
        settings = {
            "path": str(folder / "japanese_vowels_train.csv"),
            "test_path": str(folder / "japanese_vowels_test.csv"),
            "sequence": "utterance",
            "target": self.target or "speaker",
            "inputs": self.inputs,
            "known": self.known,
        }
        return File.model_validate(settings).read(target_kind)
