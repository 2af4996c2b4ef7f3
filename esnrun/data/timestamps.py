"""The times of a series' steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Timestamps:
    """The time of each step of a series, as dates with optional UTC offsets, or as plain numbers."""

    local: np.ndarray
    """The local times as datetime64[us], with NaT where a cell is not a date; or plain numbers."""
    offsets: np.ndarray | None = None
    """How far each local time is ahead of UTC, if the file says."""
    precision: str = "D"
    """The smallest part of the date that the file spells out: Y, M or D."""

    def __getitem__(self, rows: np.ndarray | slice) -> "Timestamps":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Timestamps(self.local[rows], offsets, self.precision)

    @staticmethod
    def concatenate(parts: Sequence["Timestamps | None"]) -> "Timestamps | None":
        """Join time stamps end to end. Return None if a part is missing, or the parts are of different kinds."""
        present = [part for part in parts if part]
        kinds = {(part.local.dtype.kind, part.offsets is None) for part in present}
        if len(present) < len(parts) or len(kinds) > 1:
            return None
        local = np.concatenate([part.local for part in present])
        offsets = [part.offsets for part in present if part.offsets is not None]
        precision = max((part.precision for part in present), key="YMD".index)
        return Timestamps(local, np.concatenate(offsets) if offsets else None, precision)

    @property
    def instants(self) -> np.ndarray:
        """The times in UTC if the offsets are known, and otherwise the local times."""
        return self.local if self.offsets is None else self.local - self.offsets

    def to_strings(self) -> list[str]:
        """Format the time stamps in ISO 8601, no more precisely than they need. A missing one gives an empty string."""
        if self.local.dtype.kind != "M":
            return ["" if np.isnan(value) else f"{value:.15g}" for value in self.local.round(10)]
        valid = self.local[~np.isnat(self.local)]
        unit = next(unit for unit in ("D", "s", "ms", "us") if (valid.astype(f"M8[{unit}]") == valid).all())
        has_time_of_day = unit != "D"
        if not has_time_of_day:
            unit = self.precision
        texts = self.local.astype(f"M8[{unit}]").astype(str).tolist()
        if self.offsets is not None and has_time_of_day:
            offsets = self.offsets.astype("m8[m]").astype(int).tolist()
            texts = [text + _format_offset(minutes) for text, minutes in zip(texts, offsets, strict=True)]
        return ["" if text.startswith("NaT") else text.replace("T", " ").lstrip("0") for text in texts]


def _format_offset(minutes: int) -> str:
    """Format an offset from UTC as +HH:MM or -HH:MM."""
    sign = "-" if minutes < 0 else "+"
    return f"{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
