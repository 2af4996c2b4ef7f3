"""The step between time stamps: in seconds, months, working days or plain numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from esnrun.data.stamps import Stamps

_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_SEEN = 50_000
_JITTER = 0.25  # the share of a step by which a logger's stamps may be early or late


@dataclass(frozen=True)
class Step:
    unit: Literal["second", "month", "working day", "number"]
    size: float

    def __str__(self) -> str:
        size, unit = self.size, str(self.unit)
        if unit == "number":
            return f"{size:.6g}"
        if unit == "second":
            unit = next((name for name, seconds in _SECONDS.items() if size % seconds == 0), unit)
            size /= _SECONDS[unit]
        elif unit == "month" and size % 12 == 0:
            size, unit = size / 12, "year"
        return f"1 {unit}" if size == 1 else f"{size:.6g} {unit}s"

    def ticks(self, stamps: Stamps) -> np.ndarray:
        """The stamps as a count of this step's unit."""
        local = stamps.local
        if self.unit == "number":
            return local
        if self.unit == "month":
            return local.astype("M8[M]").astype(np.int64)
        if self.unit == "working day":
            return np.busday_count(np.datetime64("1970-01-01"), local.astype("M8[D]"))
        # Hours run on through a change of the clocks, but a day stays a day.
        instants = stamps.instants if self.size < 86_400 else local
        return (instants - instants[0]).view(np.int64) / 1e6

    def moves(self, stamps: Stamps) -> np.ndarray:
        """The steps from each stamp to the next: NaN where that is not a whole number."""
        moves = np.diff(self.ticks(stamps)) / self.size
        if (moves == 1).all():
            return moves
        whole = moves.round()
        return np.where((abs(moves - whole) <= _JITTER) & ((whole != 0) | (moves == 0)), whole, np.nan)

    def extend(self, stamps: Stamps, count: int) -> Stamps:
        """The stamps, and so many more after the last."""
        ahead, last = self.size * np.arange(1, count + 1), stamps.local[-1]
        if self.unit == "number":
            return Stamps(np.append(stamps.local, last + ahead))
        day = last.astype("M8[D]")
        if self.unit == "month":
            months = last.astype("M8[M]") + ahead.astype(int)
            days = stamps.local[~np.isnat(stamps.local)][-12:].astype("M8[D]")
            ends = (months + 1).astype("M8[D]") - 1
            if not ((days + 1).astype("M8[M]") > days.astype("M8[M]")).all():
                ends = np.minimum(ends, months.astype("M8[D]") + (day - last.astype("M8[M]")))
            future = ends + (last - day)
        elif self.unit == "working day":
            future = np.busday_offset(day, ahead.astype(int)) + (last - day)
        else:
            future = last + (1e6 * ahead).round().astype("m8[us]")
        offsets = None if stamps.offsets is None else np.append(stamps.offsets, stamps.offsets[-1:].repeat(count))
        return Stamps(np.append(stamps.local, future), offsets, stamps.precision)


def find_step(stamps: Stamps, within: np.ndarray) -> Step | None:
    """The usual step between neighbours that are `within` one sequence. None where time stands still."""
    local = stamps.local
    dated = local.dtype.kind == "M"
    spans = np.diff(stamps.instants[:_SEEN])[within[: _SEEN - 1]]
    spans = abs(spans.view(np.int64) / 1e6 if dated else spans)
    if not len(spans := spans[spans > 0]):
        return None
    sample = np.sort(spans)
    usual = sample[(len(sample) - 1) // 4]  # below the median, since missing stamps only lengthen a span
    near = spans[abs(spans - usual) <= 2 * _JITTER * usual]
    if not dated:
        return Step("number", float(f"{near.mean():.12g}"))
    usual = float(np.median(near))
    days = usual / 86_400
    if (
        days >= 28
        and abs(days / 30.44 - round(days / 30.44)) < 0.11
        and not (len(near) > 2 and (near == 28 * 86_400).all())
    ):
        return Step("month", round(days / 30.44))
    if days == 1 and len(local) > 10 and np.is_busday(local.astype("M8[D]")).all():
        return Step("working day", 1)
    return Step("second", usual)
