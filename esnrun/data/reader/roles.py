"""Deciding the role of each column: target, input, sequence id, weight or time."""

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
from esnrun.data.source import check_targets_are_not_known
from esnrun.errors import InputError, Remedy, SettingError
from esnrun.text import join_names

_TARGET_NAME = re.compile(r"y|target|values?|obs value|close|sales|demand|load")
_LABEL_NAME = re.compile(r"y|target|labels?|class(es)?")
_CALENDAR_NAME = re.compile(r"week|weekday|dow|doy|(day|week) ?of ?(the )?(week|month|year)|decimal( date| year)?")
_MAX_CODE_VALUES = 12  # a column with no more distinct values is probably a flag or a code


@dataclass(frozen=True)
class ReadRequest:
    """The columns that the caller wants from each file, spelled as the user gave them."""

    target: Sequence[str] | None
    """The target columns. None means the file's only series, and an empty tuple means no target."""
    inputs: Sequence[str] | None
    known: Sequence[str]
    """The inputs whose future is known."""
    target_kind: TargetKind
    open_ended: bool | Sequence[str]
    """True if the last rows of a sequence may lack the targets, or the inputs that they may lack."""
    every: bool = False
    """Without a `target`, take every series as one instead of asking the user to choose."""

    @property
    def names(self) -> list[str]:
        """The target, input and known-future columns that the caller asked for, spelled as the user gave them."""
        return [*(self.target or ()), *(self.inputs or ()), *self.known]


@dataclass(frozen=True)
class Roles:
    """The columns of one table that fill each role, by their names in the table."""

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
    """Whether rows before the first target are ignored rather than counted as gaps."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The targets followed by the inputs, each column once."""
        return tuple(dict.fromkeys(self.targets + self.inputs))

    def indices(self, names: tuple[str, ...]) -> list[int]:
        """Return the positions of the named columns among those in use: the targets, followed by the inputs."""
        return [self.columns.index(name) for name in names]


def find_roles(table: FileTable, options: ReadOptions, request: ReadRequest) -> Roles:
    """Decide which columns of a table are the targets, the inputs, the weights and the time.

    The columns that `request` and `options` name are looked up, and the rest are chosen from the table's content. Raise
    a SettingError if a named column is absent or the target is ambiguous.
    """
    weights = table.find(options.weights, "data.weights") if options.weights else None
    targets = _find_columns(table, request.target, "data.target")
    known = _find_columns(table, request.known, "data.known")
    wants_others = request.inputs == OTHERS and OTHERS[0] not in map(normalize_name, table.names)
    inputs: tuple[str, ...] = ()
    if not wants_others:
        inputs = _inputs_by_position(table, request) or _find_columns(table, request.inputs, "data.inputs")
    taken = {name for name in (table.id_column, weights, *targets, *known) if name}
    time_columns = find_time_columns(table, options, taken)

    if request.target_kind.is_annotation:
        targets = _label_columns(table, targets, inputs, request.target_kind)
        wants_others = True
    elif request.target is None:
        targets = _default_targets(table, inputs, taken, time_columns)
        if len(targets) > 1 and not request.every:
            cause = f"{table.source} has several series: {join_names(targets, 30 if table.has_header else 6)}."
            raise SettingError("data.target", cause, *_several_series_remedies(table, options, targets))
    if not inputs and not wants_others and request.target_kind.same_step:
        used = {*taken, *time_columns, *targets}
        wants_others = any(kinds.is_numeric(table, name) for name in table.names if name not in used)
    if not inputs and wants_others:
        inputs = _series_columns(table, (taken - set(known)) | set(targets), time_columns)
    check_targets_are_not_known(targets, known)

    return Roles(
        target_kind=request.target_kind,
        targets=targets,
        inputs=tuple(dict.fromkeys((inputs or targets) + known)),
        known=known,
        open_ended=_open_ended_columns(request, targets, inputs),
        id_column=table.id_column,
        weights=weights,
        time_columns=() if options.time == ("none",) else time_columns,
    )


def _find_columns(table: FileTable, requested: Sequence[str] | None, config_key: str) -> tuple[str, ...]:
    """Return the table's names for the requested columns. Raise a SettingError if one is absent or named twice."""
    names = tuple(table.find(name, config_key) for name in requested or ())
    if len(set(names)) < len(names):
        raise SettingError(config_key, f"a column is named twice in {join_names(names, 12)}.")
    return names


def _inputs_by_position(table: FileTable, request: ReadRequest) -> tuple[str, ...]:
    """Return a headerless table's columns, in order, as the inputs of a saved network that needs just that many.

    Return () in every other case, so that the inputs are looked up by name.
    """
    if request.target != () or table.has_header:
        return ()
    names = tuple(table.value_columns)
    return names if len(names) == len(request.inputs or ()) else ()


def _open_ended_columns(request: ReadRequest, targets: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[str, ...]:
    """Return the table's names for the columns that the request allows to end before the last row."""
    if isinstance(request.open_ended, bool):
        return targets if request.open_ended else ()
    pairs = zip(request.inputs or (), inputs, strict=True)
    return tuple(column for requested, column in pairs if requested in request.open_ended)


def _label_columns(
    table: FileTable, targets: tuple[str, ...], inputs: tuple[str, ...], target_kind: TargetKind
) -> tuple[str, ...]:
    """Return the columns that hold the class, or each sequence's numeric target.

    They are the `targets` that the user names, or else the label column of a format such as .ts. Raise a SettingError
    if there is none, if several are named for a class, or if one is also an input.
    """
    noun = "class" if target_kind.classes else "number"
    if not targets and table.label_column:
        targets = (table.label_column,)
    if not targets and table.attributes == (table.id_column,) and table.row_noun == "sequence":
        cause = f"{table.source} holds sequences, but no {noun} for each"
        raise SettingError("data.target", f"{cause}. Save both in one file: numpy.savez('data.npz', X=X, y=y).")
    if not targets or (target_kind.classes and len(targets) > 1):
        likely = [name for name in table.names if _LABEL_NAME.fullmatch(normalize_name(name)) and name not in inputs]
        remedies = [Remedy("data.target", name, "if that is it") for name in likely[-1:]]
        cause = f"needs the one column of {table.source} that holds the {noun}: {join_names(table.names, 30)}."
        raise SettingError("data.target", cause, *remedies)
    for name in targets:
        if name in inputs:
            raise SettingError("data.inputs", f"'{name}' is the {noun}, so it cannot be an input too.")
    return targets


def _default_targets(
    table: FileTable, inputs: tuple[str, ...], taken: set[str], time_columns: tuple[str, ...]
) -> tuple[str, ...]:
    """Return the series that could be the target, leaving out inputs and calendar columns as long as any remain.

    The `taken` columns have other roles, and are never returned.
    """
    targets = _series_columns(table, taken, time_columns)
    targets = tuple(name for name in targets if name not in inputs) or targets
    return tuple(name for name in targets if not _CALENDAR_NAME.fullmatch(normalize_name(name))) or targets


def _series_columns(table: FileTable, taken: set[str], time_columns: tuple[str, ...]) -> tuple[str, ...]:
    """Return the numeric columns that are not `taken`, row numbers or times. Raise an InputError if there are none.

    The `taken` columns are those that already have another role.
    """
    excluded = {*taken, *time_columns, *table.attributes}
    names = [name for name in table.names if name not in excluded and kinds.is_numeric(table, name)]
    if len(table.names) > 1 and table.time_columns is None:
        names = _without_index_columns(table, names, taken, time_columns)
    if not names and table.why_empty:
        raise InputError(f"{table.source} has no series of numbers. {table.why_empty}")
    if not names:
        raise InputError(
            f"{table.source} has no series of numbers, only dates, row numbers or text: "
            f"{join_names(table.file_columns, 30)}. To use one of them all the same, name it in `data.target`."
        )
    return tuple(names)


def _without_index_columns(
    table: FileTable, names: list[str], taken: set[str], time_columns: tuple[str, ...]
) -> list[str]:
    """Return `names` without the columns that only index the rows: row numbers, parts of a date, counters and clocks.

    `taken` are the columns that already have another role.
    """
    names = [name for name in names if not kinds.named_as_row_number(name)]
    not_date_parts = [name for name in names if normalize_name(name) not in PARTS]
    if not_date_parts or not (taken or time_columns):
        names = not_date_parts
    if year := calendar_parts(table, time_columns).get("year"):
        names = [name for name in names if not _restates_year(table, name, year)]
    measured = [
        name for name in names if not (kinds.is_counter(table.leading_values(name)) or is_elapsed_time(table, name))
    ]
    # A straight line counts as a series only if there is no other, and never in the first column.
    return measured or [name for name in names if name != table.names[0]]


def _restates_year(table: FileTable, name: str, year_column: str) -> bool:
    """Return whether a column is the year column plus a fraction, such as 2000.042 beside 2000."""
    fractions = table.leading_values(name) - table.leading_values(year_column)
    return bool((abs(fractions - 0.5) <= 0.5).all())


def _several_series_remedies(table: FileTable, options: ReadOptions, names: tuple[str, ...]) -> list[Remedy]:
    """Return the settings to suggest when a table has several series, `names`, but one is needed.

    They choose a target, another `data.layout` or a decimal comma, the likeliest first.
    """
    layouts = ["columns"]
    if options.layout is None and table.time_columns is None:
        layouts = likely_layouts(find_grid(table, options, []))
    rank = layouts.index("columns")
    remedies = [*layout_remedies(layouts[:rank]), *_suggest_target(table, names), *layout_remedies(layouts[rank:])]

    if not table.has_header and len(table.names) == 2 and table.separator == "," and not options.decimal:
        integers, decimals = map(table.leading_values, table.names)
        if kinds.is_whole(integers) and kinds.is_whole(decimals) and decimals.min() >= 0:
            comma = Remedy("data.decimal", "comma", "if a line such as 12,5 is one number")
            is_likely = decimals.max() <= 9 < integers.max()
            remedies.insert(0 if is_likely else len(remedies), comma)
    return remedies


def _suggest_target(table: FileTable, names: tuple[str, ...]) -> list[Remedy]:
    """Return a suggestion to set `data.target` to the likeliest of the given columns, in a list that may be empty.

    Ids, counters and calendar columns are never suggested. A typical name such as `sales` is preferred, and then a
    column with many distinct values.
    """
    ranks = {}
    for name in names[:50]:
        if kinds.named_as_id(name) or kinds.is_bookkeeping(table.leading_values(name)):
            continue
        has_unusual_name = not _TARGET_NAME.fullmatch(normalize_name(name))
        is_code = len(np.unique(table.leading_values(name))) <= _MAX_CODE_VALUES
        ranks[name] = (has_unusual_name, is_code)
    if not ranks:
        return []
    return [Remedy("data.target", min(ranks, key=ranks.__getitem__), "to take that one")]
