"""Which column is what: target, input, sequence id, weight or time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns import kinds
from esnrun.data.reader.layouts import find_grid, layout_remedies, likely_layouts
from esnrun.data.reader.table import FileTable, normalize_name
from esnrun.data.reader.times.calendar import PARTS, calendar_parts
from esnrun.data.reader.times.detection import find_time_columns, is_elapsed_time
from esnrun.data.series import OTHERS, TargetKind
from esnrun.errors import InputError, Remedy, SettingError
from esnrun.text import join_names

_USUAL_TARGET = re.compile(r"y|target|values?|obs value|close|sales|demand|load")
_USUAL_ANSWER = re.compile(r"y|target|labels?|class(es)?")
_CALENDAR = re.compile(r"week|weekday|dow|doy|(day|week) ?of ?(the )?(week|month|year)|decimal( date| year)?")


@dataclass(frozen=True)
class ReadRequest:
    """What the caller asks of each file, by the names that the user gave. See `read`."""

    target: Sequence[str] | None
    inputs: Sequence[str] | None
    known: Sequence[str]
    target_kind: TargetKind
    open_ended: bool | Sequence[str]
    every: bool = False

    @property
    def names(self) -> list[str]:
        return [*(self.target or ()), *(self.inputs or ()), *self.known]


@dataclass(frozen=True)
class Roles:
    target_kind: TargetKind
    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    known: tuple[str, ...]
    open_ended: tuple[str, ...]
    """The columns that may end before the others."""
    id_column: str | None
    weights: str | None
    time_columns: tuple[str, ...]
    late_start: bool = False
    """The rows before the first target are no gaps: the series has not begun."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.targets + self.inputs))

    def indices(self, names: tuple[str, ...]) -> list[int]:
        return [self.columns.index(name) for name in names]


def find_roles(table: FileTable, options: ReadOptions, wanted: ReadRequest) -> Roles:
    weights = table.find(options.weights, "data.weights") if options.weights else None
    targets, known = _find(table, wanted.target, "data.target"), _find(table, wanted.known, "data.known")
    others = wanted.inputs == OTHERS and OTHERS[0] not in map(normalize_name, table.names)
    inputs = () if others else _in_order(table, wanted) or _find(table, wanted.inputs, "data.inputs")
    taken = {name for name in (table.id_column, weights, *targets, *known) if name}
    time = find_time_columns(table, options, taken)

    if wanted.target_kind.labelled:
        targets = _answers(table, targets, inputs, wanted.target_kind)
        inputs = inputs or _series(table, (taken - set(known)) | set(targets), time)
    elif wanted.target is None:
        targets = _series(table, taken, time)
        targets = tuple(name for name in targets if name not in inputs) or targets
        targets = tuple(name for name in targets if not _CALENDAR.fullmatch(normalize_name(name))) or targets
        if len(targets) > 1 and not wanted.every:
            problem = f"{table.source} has several series: {join_names(targets, 30 if table.has_header else 6)}."
            raise SettingError("data.target", problem, *_ways_to_one(table, options, targets))
    rest = (kinds.is_numeric(table, name) for name in table.names if name not in (*taken, *time, *targets))
    if not inputs and (others or (wanted.target_kind.same_step and any(rest))):
        inputs = _series(table, (taken - set(known)) | set(targets), time)
    if both := [name for name in targets if name in known]:
        raise SettingError("data.known", f"'{both[0]}' is a target, so its future cannot be known. Remove it.")

    if isinstance(wanted.open_ended, bool):
        ending = targets if wanted.open_ended else ()
    else:
        given = zip(wanted.inputs or (), inputs, strict=True)
        ending = tuple(found for name, found in given if name in wanted.open_ended)
    inputs = tuple(dict.fromkeys((inputs or targets) + known))
    ordering = () if options.time == ("none",) else time
    return Roles(wanted.target_kind, targets, inputs, known, ending, table.id_column, weights, ordering)


def _find(table: FileTable, wanted: Sequence[str] | None, key: str) -> tuple[str, ...]:
    names = tuple(table.find(name, key) for name in wanted or ())
    if len(set(names)) < len(names):
        raise SettingError(key, f"a column is named twice in {join_names(names, 12)}.")
    return names


def _in_order(table: FileTable, wanted: ReadRequest) -> tuple[str, ...]:
    """A file without names of its own gives a saved network its columns in order."""
    names = tuple(name for name in table.names if name not in (*table.attributes, *(table.time_columns or ())))
    return names if wanted.target == () and not table.has_header and len(wanted.inputs or ()) == len(names) else ()


def _answers(table: FileTable, targets: tuple[str, ...], inputs: tuple[str, ...], aim: TargetKind) -> tuple[str, ...]:
    """The column of classes, or those with a number for each sequence."""
    noun = "class" if aim.classes else "number"
    if not targets and table.label_column:
        targets = (table.label_column,)
    if not targets and table.attributes == (table.id_column,) and table.row_noun == "sequence":
        problem = f"{table.source} holds sequences, but no {noun} for each"
        raise SettingError("data.target", f"{problem}. Save both in one file: numpy.savez('data.npz', X=X, y=y).")
    if not targets or (aim.classes and len(targets) > 1):
        usual = [name for name in table.names if _USUAL_ANSWER.fullmatch(normalize_name(name)) and name not in inputs]
        problem = f"needs the one column of {table.source} that holds the {noun}: {join_names(table.names, 30)}."
        raise SettingError(
            "data.target", problem, *(Remedy("data.target", name, "if that is it") for name in usual[-1:])
        )
    if both := [name for name in targets if name in inputs]:
        raise SettingError("data.inputs", f"'{both[0]}' is the {noun}, so it cannot be an input too.")
    return targets


def _series(table: FileTable, taken: set[str], time: tuple[str, ...]) -> tuple[str, ...]:
    """The columns of numbers that are not row numbers or parts of a date."""
    aside = {*taken, *time, *table.attributes}
    names = [name for name in table.names if name not in aside and kinds.is_numeric(table, name)]
    if len(table.names) > 1 and table.time_columns is None:
        names = [name for name in names if not kinds.named_as_row_number(name)]
        if taken or time or any(normalize_name(name) not in PARTS for name in names):
            names = [name for name in names if normalize_name(name) not in PARTS] or names
        else:
            names = []
        if year := calendar_parts(table, time).get("year"):
            names = [name for name in names if not _repeats_year(table, name, year)]
        # A straight line is a series only where there is no other, and not in the first column.
        curved = [
            name for name in names if not (kinds.is_counter(table.leading_values(name)) or is_elapsed_time(table, name))
        ]
        names = curved or [name for name in names if name != table.names[0]]
    if not names and table.why_empty:
        raise InputError(f"{table.source} has no series of numbers. {table.why_empty}")
    if not names:
        raise InputError(
            f"{table.source} has no series of numbers, only dates, row numbers or text: "
            f"{join_names(table.file_columns, 30)}. To use one of them all the same, name it in `data.target`."
        )
    return tuple(names)


def _repeats_year(table: FileTable, name: str, year: str) -> bool:
    """As 2000.042 does, beside 2000 and January."""
    return bool((abs(table.leading_values(name) - table.leading_values(year) - 0.5) <= 0.5).all())


def _ways_to_one(table: FileTable, options: ReadOptions, names: tuple[str, ...]) -> list[Remedy]:
    """The remedies for a table with several series where one is wanted."""
    open_layout = options.layout is None and table.time_columns is None
    layouts = likely_layouts(find_grid(table, options, [])) if open_layout else ["columns"]
    at = layouts.index("columns")
    remedies = [*layout_remedies(layouts[:at]), *_likeliest_target(table, names), *layout_remedies(layouts[at:])]
    if not table.has_header and len(table.names) == 2 and table.separator == "," and not options.decimal:
        units, decimals = map(table.leading_values, table.names)
        if kinds.is_whole(units) and kinds.is_whole(decimals) and decimals.min() >= 0:
            comma = Remedy("data.decimal", "comma", "if a line such as 12,5 is one number")
            remedies.insert(0 if decimals.max() <= 9 < units.max() else len(remedies), comma)
    return remedies


def _likeliest_target(table: FileTable, names: tuple[str, ...]) -> list[Remedy]:
    """Never a calendar, a counter or an id. A flag or a code only for want of another."""
    columns = {name: table.leading_values(name) for name in names[:50] if not kinds.named_as_id(name)}
    levels = {name: len(np.unique(values)) for name, values in columns.items() if not kinds.is_bookkeeping(values)}
    ranked = sorted(levels, key=lambda name: (not _USUAL_TARGET.fullmatch(normalize_name(name)), levels[name] <= 12))
    return [Remedy("data.target", name, "to take that one") for name in ranked[:1]]
