"""Recorded benchmarks: those that ship with the package, and those that are downloaded."""

import hashlib

import numpy as np

from esnrun import shipped
from esnrun.data import downloads
from esnrun.data.file import File
from esnrun.data.series import Series, TargetKind
from esnrun.data.source import Recorded
from esnrun.errors import InputError, SettingError


def _one_column(source: Recorded, content: bytes, name: str, aim: TargetKind) -> Series:
    if aim.labelled:
        raise SettingError("task.kind", f"{source.source} has no labelled sequences. Choose predict or generate.")
    values = np.array(content.split(), float)[:, None]
    return source.select_columns(Series(values, (name,), (name,), (name,)))


class Laser(Recorded):
    """The Santa Fe laser: 10,093 intensities (Hübner, Abraham and Weiss 1989)."""

    source: str = "laser"

    def read(self, aim: TargetKind) -> Series:
        return _one_column(self, (shipped.folder("datasets") / "laser.txt").read_bytes(), "intensity", aim)


class Traffic(Recorded):
    """Internet traffic in bits per 5 minutes (Cortez et al. 2012). Needs `esnrun data get traffic`."""

    source: str = "traffic"

    def read(self, aim: TargetKind) -> Series:
        path = downloads.find("traffic")
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != downloads.DOWNLOADS["traffic"].sha256:
            raise InputError(f"{path} has the wrong hash. Delete it, and run `esnrun data get traffic`.")
        return _one_column(self, content, "bits", aim)


class JapaneseVowels(Recorded):
    """Nine speakers in 270 training and 370 test utterances (Kudo, Toyama and Shimbo 1999)."""

    source: str = "japanese_vowels"

    def read(self, aim: TargetKind) -> Series:
        if not aim.classes:
            raise SettingError("task.kind", "japanese_vowels holds labelled sequences. Set it to classify.")
        train, test = (str(shipped.folder("datasets") / f"japanese_vowels_{part}.csv") for part in ("train", "test"))
        given = {"path": train, "test_path": test, "sequence": "utterance", "target": self.target or "speaker"}
        return File.model_validate(given | {"inputs": self.inputs, "known": self.known}).read(aim)
