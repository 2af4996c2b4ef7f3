"""What is wrong with the rows of a file, and the remedies that work for it, the best first."""

from dataclasses import dataclass

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.numbers import missing_value_remedy
from esnrun.data.reader.columns.sentinels import find_sentinel
from esnrun.data.reader.gaps import MAX_STEPS_PER_ROW
from esnrun.data.reader.roles import Roles
from esnrun.data.reader.sequences import id_remedy, ids_by_time
from esnrun.data.reader.table import FileTable
from esnrun.data.reader.times.timeline import IGNORE_TIME, Timeline, timestamp_text
from esnrun.errors import Remedy, SettingError
from esnrun.text import pluralize

_HOLD = Remedy("data.gaps", "hold", "to repeat the last value")
_INTERPOLATE = Remedy("data.gaps", "interpolate", "to draw a line")
_DROP = Remedy("data.gaps", "drop", "to close up")


def check_sentinels(table: FileTable, name: str, values: np.ndarray, options: ReadOptions) -> None:
    if "none" in (options.missing or ()) or (marker := find_sentinel(values)) is None:
        return
    rows = np.flatnonzero(values == marker)
    # A marker that was stored in 32 bits, as -99.98999786, goes by its short name.
    short = f"{marker:.7g}"
    if abs(marker) > float(np.finfo(np.float32).max) or float(np.float32(short)) != marker:
        short = repr(marker).removesuffix(".0")
    problem = f"{short} lies far outside the other values, as the mark of a gap does ({pluralize(len(rows), 'cell')})."
    remedies = (
        missing_value_remedy(options, short, "if it is one"),
        missing_value_remedy(options, "none", "if it is data"),
    )
    raise SettingError("data.missing", f"{table.locate(rows[0], name)}: {problem}", *remedies)


@dataclass(frozen=True, eq=False)
class RowValidator:
    """Of a file's rows as they stand."""

    table: FileTable
    roles: Roles
    options: ReadOptions
    names: tuple[str, ...]
    gaps: np.ndarray
    """Rows × names."""
    groups: np.ndarray
    timeline: Timeline | None

    def refuse_mixed_series(self) -> None:
        """Whatever the policy for gaps, it must not splice several series into one."""
        timeline = self.timeline
        if timeline is None or self.options.sequence == "none" or (timeline.intervals == 1).all():
            return
        repeats = timeline.intervals == 0
        if not repeats.any() and not timeline.restarts and self.options.gaps != "error":
            return
        if names := ids_by_time(self.table, timeline, self.groups, self.roles.targets):
            fault = self._fault(timeline, repeats if repeats.any() else timeline.intervals != 1)
            problem = f"{fault}. The file seems to hold several series, told apart by {' and '.join(names)}."
            one = [] if self.table.id_column else [Remedy("data.sequence", "none", "if it is one series")]
            if timeline.restarts:
                one = [IGNORE_TIME]
            raise SettingError("data.sequence", problem, id_remedy(names), *one)

    def refuse_gaps(self, future: np.ndarray) -> None:
        """`future` marks the rows after the last target."""
        gaps = self.gaps & ~future[:, None] if self.roles.open_ended else self.gaps
        if not gaps.any():
            return
        row, column = divmod(int(gaps.argmax()), len(self.names))
        cell = self.table.text(self.names[column])[row].strip()
        problem = f"{self.table.locate(row, self.names[column])}: "
        empty_cell = "the cell is empty" if self.table.separator else "a value is missing"
        problem += f"'{cell}' is a gap" if cell else empty_cell
        if gaps.sum() > 1:
            problem += f" (the first of {gaps.sum():,} gaps)"
        if self.table.why_empty:
            problem += f". {self.table.why_empty.removesuffix('.')}"
        if (empty := gaps.all(axis=0)).any():
            raise SettingError("data.gaps", f"{problem}. '{self.names[empty.argmax()]}' has no value at all.")
        if not future[row]:
            raise SettingError("data.gaps", f"{problem}.", *self._policies())
        ending = _DROP._replace(purpose="to end there")
        if going_on := tuple(name for name in self.roles.inputs if not gaps[future, self.names.index(name)].any()):
            known = Remedy("data.known", going_on, "if that is their known future")
            raise SettingError("data.known", f"{problem}. The target ends here, and inputs go on.", known, ending)
        even = self.timeline is None or (self.timeline.intervals == 1).all()
        remedies = [ending, _HOLD] if even else self._policies()
        raise SettingError("data.gaps", f"{problem}. The target ends here.", *remedies)

    def refuse_times(self) -> None:
        timeline, policy = self.timeline, self.options.gaps
        if timeline is None or (timeline.intervals == 1).all():
            return
        if timeline.restarts:
            place = self.table.locate(timeline.restarts[0], timeline.columns[0])
            problem = f"{place}: the clock restarts, so sorting by time would interleave the rows."
            raise SettingError("data.time", problem, IGNORE_TIME)
        moves, step = timeline.intervals, timeline.step
        ignore = [] if timeline.reordered else [IGNORE_TIME]  # out of order, they would come wrongly
        if 3 * np.sum(moves == 0) > len(moves):
            problem = f"{self._fault(timeline, moves == 0)}, as many stamps do."
            several = "If the file holds several series, it needs a column of their ids, named in `data.sequence`."
            raise SettingError("data.time", f"{problem} {several}", *ignore)
        if policy == "drop":
            return
        if np.isnan(moves).any():
            problem = f"{self._fault(timeline, np.isnan(moves))}, which is no whole number of steps of {step}."
            raise SettingError("data.time", problem, _DROP._replace(purpose="to take each row as one step"), *ignore)
        if policy == "error" and (moves == 0).any():
            problem = f"{self._fault(timeline, moves == 0)}. Every policy for gaps keeps the first row of a stamp."
            raise SettingError("data.gaps", problem, *self._policies())
        absent = f"but the step is {step} ({pluralize(self._absent(), 'missing time stamp')} in all)."
        if policy == "error":
            raise SettingError("data.gaps", f"{self._fault(timeline, moves > 1)}, {absent}", *self._policies())
        if self._absent() > MAX_STEPS_PER_ROW * len(self.table):
            problem = f"{self._fault(timeline, moves == moves.max())}, {absent} That is too many to fill."
            raise SettingError("data.gaps", problem, _DROP)

    def _policies(self) -> list[Remedy]:
        """Those that can mend all of the file. Filling comes first, unless it would make up most of the steps."""
        uneven = self.timeline is not None and np.isnan(self.timeline.intervals).any()
        if uneven or self._absent() > MAX_STEPS_PER_ROW * len(self.table):
            return [_DROP]
        filled = self._absent() + self.gaps[:, 0].sum()
        if 2 * filled > len(self.table) + self._absent():
            return [_DROP._replace(purpose="to close up, as most steps would have to be filled"), _HOLD]
        return [_HOLD, _INTERPOLATE, _DROP]

    def _absent(self) -> int:
        moves = self.timeline.intervals if self.timeline else np.empty(0)
        return int(np.sum(moves[moves > 1] - 1))

    def _fault(self, timeline: Timeline, where: np.ndarray) -> str:
        """The first of these moves."""
        at, table = int(where.argmax()), self.table
        before, row = timeline.rows[at : at + 2]
        stamp, other = (timestamp_text(table, timeline.columns, each) for each in (row, before))
        verb = "repeats" if timeline.intervals[at] == 0 else "follows"
        place = table.locate(row, timeline.columns[0])
        return f"{place}: '{stamp}' {verb} '{other}' on {table.row_noun} {table.line_numbers[before]}"
