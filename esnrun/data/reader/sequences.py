"""The sequences of a table: their column of ids, a choice among them, and the column that was not named as one."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.kinds import is_numeric, is_whole, named_as_id
from esnrun.data.reader.columns.labels import sequence_ids
from esnrun.data.reader.table import FileTable, normalize_name, unique_names
from esnrun.data.reader.times.detection import find_time_columns, is_cyclic
from esnrun.data.reader.times.timeline import IGNORE_TIME, Timeline, build_timeline, read_timeline
from esnrun.errors import InputError, Remedy, SettingError, suggest

# These tell rows of one date apart, or the hour that a clock repeats, but not series.
_NO_ID = re.compile(r"tz( cd)?|time ?zone|dst.*|.*offset|.*period|slot|interval|hour.*|hr|he|hh|minute|week|month")
_MOST_TRIED = 8  # columns


def id_remedy(names: Sequence[str]) -> Remedy:
    return Remedy("data.sequence", ",".join(names), "to read each as a sequence of its own")


def _id_columns(table: FileTable, options: ReadOptions) -> list[str]:
    """As the setting spells them."""
    if not options.sequence or (options.sequence == "none" and not table.lookup("none")):
        return []
    return (
        [options.sequence] if table.lookup(options.sequence) else [name.strip() for name in options.sequence.split(",")]
    )


def has_ids(table: FileTable, options: ReadOptions) -> bool:
    names = _id_columns(table, options)
    return bool(names) and all(map(table.lookup, names))


def with_ids(table: FileTable, options: ReadOptions) -> FileTable:
    names = [table.find(name, "data.sequence") for name in _id_columns(table, options)]
    return with_id_columns(table, names) if names else table


def with_id_columns(table: FileTable, names: Sequence[str]) -> FileTable:
    """With these columns, together, as its ids."""
    name = ",".join(names)
    if name not in table.names:
        parts = zip(*map(table.text, names), strict=True)
        table = table.with_column(
            name, np.array([",".join(filter(None, map(str.strip, row))) for row in parts], object)
        )
    return replace(table, id_column=name, attributes=tuple(dict.fromkeys((*table.attributes, *names, name))))


def split_at_restarts(table: FileTable, options: ReadOptions, named: Sequence[str]) -> FileTable:
    """Start a new sequence wherever the clock restarts, as in a log of several runs. `named` columns are no clock.

    The table is left whole, to be refused later, where a column of ids explains the restarts, where the user has
    ruled sequences out, or where the clock is an hour or a month, which comes round within one series.
    """
    if options.time == ("none",) or options.sequence == "none":
        return table
    taken = {name for name in (table.id_column, *map(table.lookup, named)) if name}
    try:
        time = find_time_columns(table, options, taken)
        if not time or (len(time) == 1 and is_cyclic(time[0])):
            return table
        groups = sequence_ids(table, table.id_column)[0]
        timeline = read_timeline(table, time, groups, options)
    except InputError:  # reported later, for the sequence that it concerns
        return table
    if not timeline.restarts or ids_by_time(table, timeline, groups, taken):
        return table
    restarted = pd.Series(np.isin(np.arange(len(table)), timeline.restarts))
    runs = restarted.groupby(groups).cumsum() + 1
    name = unique_names([*table.names, "run"], len(table.names) + 1)[-1]
    table = with_id_columns(
        table.with_column(name, runs.astype(str).to_numpy(object)), [*filter(None, [table.id_column]), name]
    )
    first = f"{table.row_noun} {table.line_numbers[timeline.restarts[0]]}"
    override = f"`{IGNORE_TIME}` keeps the rows together"
    return table.with_remarks(f"a new sequence starts wherever the clock restarts, first on {first} ({override})")


def select_sequences(tables: Sequence[FileTable], wanted: Sequence[str] | None) -> list[FileTable | None]:
    """Each table with only these sequences; None if it has none. Without a column of ids, a file's name is its id."""
    if not wanted:
        return list(tables)
    chosen: list[FileTable | None] = []
    every: list[str] = []
    for table in tables:
        groups, ids = sequence_ids(table, table.id_column)
        rows = np.flatnonzero(np.isin(ids, wanted)[groups])
        remarks = [f"selected from {len(ids):,} sequences"] if len(ids) > 1 else []
        chosen.append(table.take(rows).with_remarks(*remarks) if len(rows) else None)
        every += ids
    if absent := [name for name in wanted if name not in every]:
        table = tables[0]
        problem = f"{table.source} has no sequence '{absent[0]}'."
        for name in _id_like(table, ()):
            if name != table.id_column and absent[0] in map(str.strip, pd.unique(table.text(name))):
                raise SettingError("data.select", problem, Remedy("data.sequence", name, "to take the ids from there"))
        if not table.id_column and len(tables) == 1:
            raise SettingError("data.select", f"{problem} It holds just one, as no column of ids is named.")
        near = suggest(absent[0], every)
        raise SettingError("data.select", f"{problem} {near if near.endswith('?') else suggest('', every[:12])}")
    return chosen


def _id_like(table: FileTable, taken: Collection[str]) -> list[str]:
    """The columns of words or whole numbers, those that are named as ids first, then the words."""
    free = [name for name in table.names[:50] if name not in taken and not _NO_ID.fullmatch(normalize_name(name))]
    words = [name for name in free if not is_numeric(table, name)]
    whole = [name for name in free if name not in words and is_whole(table.leading_values(name))]
    return sorted(words + whole, key=lambda name: not named_as_id(name))


def _groupings(table: FileTable, taken: Collection[str], most: int) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Each way to divide the rows by up to so many columns, with the group of each row."""
    codes = {}
    for name in _id_like(table, taken)[:_MOST_TRIED]:
        groups, ids = pd.factorize(table.cells[name], use_na_sentinel=False)
        if 1 < len(ids) <= len(table) / 2:
            codes[name] = groups
    for count in range(1, most + 1):
        for names in combinations(list(codes)[: _MOST_TRIED + 2 - 2 * count], count):
            groups = np.zeros(len(table), np.int64)
            for name in names:
                groups = pd.factorize(groups * len(table) + codes[name])[0]
            if groups.max() < len(table) / 2:
                yield names, groups


def ids_by_time(table: FileTable, timeline: Timeline, groups: np.ndarray, taken: Collection[str]) -> tuple[str, ...]:
    """The columns that explain why time stamps repeat or jump: they divide the rows into sound sequences."""
    repeats = np.flatnonzero(timeline.intervals == 0)
    jumps = np.count_nonzero(timeline.intervals != 1) - len(repeats)
    faults = repeats if len(repeats) else np.flatnonzero(timeline.intervals != 1)
    many = 10 * len(repeats) > len(table)
    for names, finer in _groupings(table, {*taken, *timeline.columns, table.id_column or ""}, 3 if many else 2):
        finer = (groups * len(table) + finer)[timeline.rows]
        if np.mean(finer[faults] != finer[faults + 1]) < 0.5:
            continue
        moves = build_timeline(timeline.columns, timeline.timestamps, finer).intervals
        left = np.count_nonzero(moves == 0)
        uneven = np.count_nonzero(moves != 1) - left
        plausible = all(named_as_id(name) or (many and not is_numeric(table, name)) for name in names)
        if len(repeats):
            fits = bool(left <= len(repeats) / 10 and (plausible or uneven <= jumps + len(repeats) / 10))
        else:
            fits = not uneven and all(map(named_as_id, names))
        if fits:
            return (*([table.id_column] if table.id_column else []), *names)
    return ()


def ids_by_answer(table: FileTable, answers: np.ndarray, taken: Collection[str]) -> tuple[str, ...]:
    """The column within whose groups the answer never changes."""
    for names, groups in _groupings(table, taken, 1):
        if pd.Series(answers).groupby(groups).nunique().max() == 1:
            return names
    return ()


def unnamed_ids(table: FileTable, taken: Collection[str]) -> str | None:
    """A column that is named as ids are, and holds several in long runs, though nothing else shows sequences."""
    for name in table.names[:50]:
        if name not in taken and named_as_id(name):
            sample = table.sample(name).to_numpy()
            if 1 < len(set(sample)) == np.count_nonzero(sample[1:] != sample[:-1]) + 1 <= len(sample) / 2:
                return name
    return None
