"""Checks on a file's parsed rows. Each error lists the remedies that work for that file, the best first."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.numbers import missing_value_remedy
from esnrun.data.reader.columns.sentinels import find_sentinel
from esnrun.data.reader.gaps import MAX_STEPS_PER_ROW
from esnrun.data.reader.id_detection import find_ids_by_time, id_remedy
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.timeline import IGNORE_TIME, Timeline, timestamp_text
from esnrun.errors import Remedy, SettingError
from esnrun.text import pluralize

_HOLD = Remedy("data.gaps", "hold", "to repeat the last value")
_INTERPOLATE = Remedy("data.gaps", "interpolate", "to interpolate linearly")
_DROP = Remedy("data.gaps", "drop", "to leave the gaps out")


def check_sentinels(table: FileTable, name: str, values: np.ndarray, options: ReadOptions) -> None:
    """Raise a SettingError if a column holds a number such as -999 that looks like an undeclared missing value."""
    if "none" in (options.missing or ()):
        return
    sentinel = find_sentinel(values)
    if sentinel is None:
        return
    rows = np.flatnonzero(values == sentinel)
    text = _format_sentinel(sentinel)
    raise SettingError(
        "data.missing",
        f"{table.locate(rows[0], name)}: {text} lies far outside the other values, "
        f"like a code for a missing value ({pluralize(len(rows), 'cell')}).",
        missing_value_remedy(options, text, "if it is one"),
        missing_value_remedy(options, "none", "if it is data"),
    )


def _format_sentinel(sentinel: float) -> str:
    """Format a missing-value code as its author wrote it: -99.98999786 from a 32-bit array becomes -99.99."""
    short = f"{sentinel:.7g}"
    if abs(sentinel) <= float(np.finfo(np.float32).max) and float(np.float32(short)) == sentinel:
        return short
    return repr(sentinel).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class RowValidator:
    """The checks on the gaps and time stamps of one file, whose rows are still in file order."""

    table: FileTable
    roles: Roles
    options: ReadOptions
    names: tuple[str, ...]
    """The columns in use."""
    gaps: np.ndarray
    """Rows × names: True where a value is missing."""
    groups: np.ndarray
    """The index of each row's sequence."""
    timeline: Timeline | None

    def check_single_series(self) -> None:
        """Raise a SettingError if irregular time stamps are explained by a column of ids that the user did not name.

        Without this check, a gap policy would splice several series into one.
        """
        timeline = self.timeline
        if timeline is None or self.options.sequence == "none" or timeline.is_regular:
            return
        repeats = timeline.intervals == 0
        if not repeats.any() and not timeline.restarts and self.options.gaps != "error":
            return
        id_columns = find_ids_by_time(self.table, timeline, self.groups, self.roles.targets)
        if not id_columns:
            return
        example = self._describe_first(timeline, repeats if repeats.any() else timeline.intervals != 1)
        cause = f"{example}. The file seems to hold several series, identified by {' and '.join(id_columns)}."
        remedies = [id_remedy(id_columns)]
        if timeline.restarts:
            remedies.append(IGNORE_TIME)
        elif not self.table.id_column:
            remedies.append(Remedy("data.sequence", "none", "if it is one series"))
        raise SettingError("data.sequence", cause, *remedies)

    def check_no_gaps(self, is_future: np.ndarray) -> None:
        """Raise a SettingError that names the first missing value. `is_future` marks the rows after the last target."""
        gaps = self.gaps
        if self.roles.open_ended:
            gaps = gaps & ~is_future[:, None]
        if not gaps.any():
            return
        row, column = divmod(int(gaps.argmax()), len(self.names))
        cause = self._describe_gap(row, self.names[column], gaps.sum())
        is_empty_column = gaps.all(axis=0)
        if is_empty_column.any():
            raise SettingError("data.gaps", f"{cause}. '{self.names[is_empty_column.argmax()]}' has no value at all.")
        if not is_future[row]:
            raise SettingError("data.gaps", f"{cause}.", *self._gap_remedies())

        end_there = _DROP._replace(purpose="to end there")
        continuing = tuple(name for name in self.roles.inputs if not gaps[is_future, self.names.index(name)].any())
        if continuing:
            known = Remedy("data.known", continuing, "if that is their known future")
            raise SettingError("data.known", f"{cause}. The target ends here, and inputs go on.", known, end_there)
        is_regular = self.timeline is None or self.timeline.is_regular
        remedies = [end_there, _HOLD] if is_regular else self._gap_remedies()
        raise SettingError("data.gaps", f"{cause}. The target ends here.", *remedies)

    def check_timestamps(self) -> None:
        """Raise a SettingError for restarting, repeated, uneven or missing time stamps that `data.gaps` cannot mend."""
        timeline = self.timeline
        if timeline is None or timeline.is_regular:
            return
        if timeline.restarts:
            place = self.table.locate(timeline.restarts[0], timeline.columns[0])
            cause = f"{place}: the clock restarts, so sorting by time would interleave the rows."
            raise SettingError("data.time", cause, IGNORE_TIME)

        ignore_time = [] if timeline.reordered else [IGNORE_TIME]  # ignoring time would leave such rows out of order
        repeats = timeline.intervals == 0
        if 3 * repeats.sum() > len(repeats):
            cause = f"{self._describe_first(timeline, repeats)}, as many stamps do."
            advice = "If the file holds several series, it needs a column of their ids, named in `data.sequence`."
            raise SettingError("data.time", f"{cause} {advice}", *ignore_time)
        if self.options.gaps == "drop":
            return

        uneven = np.isnan(timeline.intervals)
        if uneven.any():
            cause = f"{self._describe_first(timeline, uneven)}, which is no whole number of steps of {timeline.step}."
            raise SettingError("data.time", cause, _DROP._replace(purpose="to take each row as one step"), *ignore_time)
        if self.options.gaps == "error" and repeats.any():
            cause = f"{self._describe_first(timeline, repeats)}. Every policy for gaps keeps the first row of a stamp."
            raise SettingError("data.gaps", cause, *self._gap_remedies())
        self._check_missing_timestamps(timeline)

    def _check_missing_timestamps(self, timeline: Timeline) -> None:
        """Raise a SettingError about missing time stamps if gaps are not allowed, or there are too many to fill."""
        intervals = timeline.intervals
        missing = self._count_missing_timestamps()
        detail = f"but the step is {timeline.step} ({pluralize(missing, 'missing time stamp')} in all)."
        if self.options.gaps == "error":
            cause = f"{self._describe_first(timeline, intervals > 1)}, {detail}"
            raise SettingError("data.gaps", cause, *self._gap_remedies())
        if missing > MAX_STEPS_PER_ROW * len(self.table):
            longest_gap = self._describe_first(timeline, intervals == intervals.max())
            raise SettingError("data.gaps", f"{longest_gap}, {detail} That is too many to fill.", _DROP)

    def _gap_remedies(self) -> list[Remedy]:
        """Return the values of `data.gaps` to suggest for this file. Filling is first, unless most steps need it."""
        missing = self._count_missing_timestamps()
        is_uneven = self.timeline is not None and np.isnan(self.timeline.intervals).any()
        if is_uneven or missing > MAX_STEPS_PER_ROW * len(self.table):
            return [_DROP]
        to_fill = missing + self.gaps[:, 0].sum()
        if 2 * to_fill > len(self.table) + missing:
            return [_DROP._replace(purpose=f"{_DROP.purpose}, as most steps would have to be filled"), _HOLD]
        return [_HOLD, _INTERPOLATE, _DROP]

    def _count_missing_timestamps(self) -> int:
        """Return the number of time steps that have no row in the file."""
        if self.timeline is None:
            return 0
        intervals = self.timeline.intervals
        return int(np.sum(intervals[intervals > 1] - 1))

    def _describe_gap(self, row: int, name: str, gap_count: int) -> str:
        """Describe a missing value for an error message: its place, its text, and how many the file has."""
        cell = self.table.text(name)[row].strip()
        if cell:
            description = f"'{cell}' is a gap"
        elif self.table.separator:
            description = "the cell is empty"
        else:
            description = "a value is missing"
        if gap_count > 1:
            description += f" (the first of {gap_count:,} missing values)"
        if self.table.why_empty:
            description += f". {self.table.why_empty.removesuffix('.')}"
        return f"{self.table.locate(row, name)}: {description}"

    def _describe_first(self, timeline: Timeline, mask: np.ndarray) -> str:
        """Quote, for an error message, the first pair of consecutive time stamps for which `mask` is true."""
        table = self.table
        index = int(mask.argmax())
        previous_row, row = timeline.rows[index : index + 2]
        current = timestamp_text(table, timeline.columns, row)
        previous = timestamp_text(table, timeline.columns, previous_row)
        verb = "repeats" if timeline.intervals[index] == 0 else "follows"
        place = table.locate(row, timeline.columns[0])
        return f"{place}: '{current}' {verb} '{previous}' on {table.row_noun} {table.line_numbers[previous_row]}"
