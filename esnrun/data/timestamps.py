"""The times of a series' steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Timestamps:
    local: np.ndarray
    """datetime64[us] as the file shows them, NaT where a cell is no date; or plain numbers."""
    offsets: np.ndarray | None = None
    """How far each is ahead of UTC, where the file says."""
    precision: str = "D"
    """The smallest part of the date that the file spells out: Y, M or D."""

    def __getitem__(self, rows: np.ndarray | slice) -> "Timestamps":
        return Timestamps(self.local[rows], None if self.offsets is None else self.offsets[rows], self.precision)

    @staticmethod
    def joined(parts: Sequence["Timestamps | None"]) -> "Timestamps | None":
        """One after the other. None unless all tell the time in the same way."""
        given = [part for part in parts if part]
        ways = {(part.local.dtype.kind, part.offsets is None) for part in given}
        if len(given) < len(parts) or len(ways) > 1:
            return None
        offsets = [part.offsets for part in given if part.offsets is not None]
        precision = max((part.precision for part in given), key="YMD".index)
        return Timestamps(
            np.concatenate([p.local for p in given]), np.concatenate(offsets) if offsets else None, precision
        )

    @property
    def instants(self) -> np.ndarray:
        return self.local if self.offsets is None else self.local - self.offsets

    def to_strings(self) -> list[str]:
        """In ISO 8601, as far as the stamps go; empty where there is none."""
        if self.local.dtype.kind != "M":
            return ["" if np.isnan(value) else f"{value:.15g}" for value in self.local.round(10)]
        given = self.local[~np.isnat(self.local)]
        unit = next(unit for unit in ("D", "s", "ms", "us") if (given.astype(f"M8[{unit}]") == given).all())
        texts = self.local.astype(f"M8[{self.precision if unit == 'D' else unit}]").astype(str).tolist()
        if self.offsets is not None and unit != "D":
            minutes = self.offsets.astype("m8[m]").astype(int).tolist()
            zones = (f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes)
            texts = [text + zone for text, zone in zip(texts, zones, strict=True)]
        return ["" if text.startswith("NaT") else text.replace("T", " ").lstrip("0") for text in texts]
