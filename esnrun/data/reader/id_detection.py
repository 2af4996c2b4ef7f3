"""Detecting a column of sequence ids that the user did not name, so that a message can suggest it."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from esnrun.data.reader.columns.kinds import is_numeric, is_whole, named_as_id
from esnrun.data.reader.table import FileTable, normalize_name
from esnrun.data.reader.times.timeline import Timeline, build_timeline
from esnrun.errors import Remedy

# These distinguish the rows of one date, or the hour that daylight saving repeats, but not series.
_NOT_AN_ID = re.compile(r"tz( cd)?|time ?zone|dst.*|.*offset|.*period|slot|interval|hour.*|hr|he|hh|minute|week|month")
_MAX_COLUMNS_EXAMINED = 50
_MAX_CANDIDATES = 8


def id_remedy(names: Sequence[str]) -> Remedy:
    """Return the suggestion, for a message, to set `data.sequence` to the named columns."""
    return Remedy("data.sequence", ",".join(names), "to read each as a sequence of its own")


def candidate_id_columns(table: FileTable, taken: Collection[str]) -> list[str]:
    """Return the columns that could hold sequence ids: first those named like ids, then text, then integers.

    The `taken` columns have other roles, and are left out.
    """
    free = [name for name in table.names[:_MAX_COLUMNS_EXAMINED] if name not in taken]
    free = [name for name in free if not _NOT_AN_ID.fullmatch(normalize_name(name))]
    text_columns = [name for name in free if not is_numeric(table, name)]
    integer_columns = [name for name in free if name not in text_columns and is_whole(table.leading_values(name))]
    return sorted(text_columns + integer_columns, key=lambda name: not named_as_id(name))


def _candidate_groupings(
    table: FileTable, taken: Collection[str], max_columns: int
) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Yield each combination of up to `max_columns` candidate id columns, with the group index it gives each row.

    Combinations whose groups average fewer than two rows are skipped. The `taken` columns have other roles, and are
    left out.
    """
    codes = {}
    for name in candidate_id_columns(table, taken)[:_MAX_CANDIDATES]:
        groups, ids = pd.factorize(table.cells[name], use_na_sentinel=False)
        if 1 < len(ids) <= len(table) / 2:
            codes[name] = groups
    for size in range(1, max_columns + 1):
        candidates = list(codes)[: _MAX_CANDIDATES + 2 - 2 * size]  # fewer for larger combinations, to bound the work
        for names in combinations(candidates, size):
            groups = np.zeros(len(table), np.int64)
            for name in names:
                groups = pd.factorize(groups * len(table) + codes[name])[0]
            if groups.max() < len(table) / 2:
                yield names, groups


def find_ids_by_time(
    table: FileTable, timeline: Timeline, groups: np.ndarray, taken: Collection[str]
) -> tuple[str, ...]:
    """Return the columns of sequence ids that explain why time stamps repeat or jump, or () if no columns do.

    Grouping the rows by them must remove nine tenths of the repeats, and add few jumps unless the columns look like
    ids. If nothing repeats, they must be named like ids and remove every jump. `groups` gives each row's present
    sequence, and the `taken` columns have other roles.
    """
    repeats = np.flatnonzero(timeline.intervals == 0)
    jump_count = np.count_nonzero(timeline.intervals != 1) - len(repeats)
    irregular = repeats if len(repeats) else np.flatnonzero(timeline.intervals != 1)
    many_repeats = 10 * len(repeats) > len(table)
    tolerance = len(repeats) / 10
    excluded = {*taken, *timeline.columns, table.id_column or ""}

    for names, subgroups in _candidate_groupings(table, excluded, 3 if many_repeats else 2):
        new_groups = (groups * len(table) + subgroups)[timeline.rows]
        share_separated = np.mean(new_groups[irregular] != new_groups[irregular + 1])
        if share_separated < 0.5:
            continue
        intervals = build_timeline(timeline.columns, timeline.timestamps, new_groups).intervals
        repeats_left = np.count_nonzero(intervals == 0)
        jumps_left = np.count_nonzero(intervals != 1) - repeats_left
        if len(repeats):
            look_like_ids = all(named_as_id(name) or (many_repeats and not is_numeric(table, name)) for name in names)
            explains = bool(repeats_left <= tolerance and (look_like_ids or jumps_left <= jump_count + tolerance))
        else:
            explains = not jumps_left and all(map(named_as_id, names))
        if explains:
            return (table.id_column, *names) if table.id_column else names
    return ()


def find_ids_by_target(table: FileTable, targets: np.ndarray, taken: Collection[str]) -> tuple[str, ...]:
    """Return, in a tuple, the first possible column of sequence ids for which each id has only one target, or ().

    `targets` has a value for each row. The `taken` columns have other roles, and are left out.
    """
    for names, groups in _candidate_groupings(table, taken, 1):
        if pd.Series(targets).groupby(groups).nunique().max() == 1:
            return names
    return ()


def find_ids_by_name(table: FileTable, taken: Collection[str]) -> str | None:
    """Return a column that is named like an id and holds several values, each in one unbroken run of rows.

    Return None if there is none besides the `taken` columns, which have other roles.
    """
    for name in table.names[:_MAX_COLUMNS_EXAMINED]:
        if name in taken or not named_as_id(name):
            continue
        sample = table.sample(name).to_numpy()
        run_count = np.count_nonzero(sample[1:] != sample[:-1]) + 1
        if run_count == len(set(sample)) and 1 < run_count <= len(sample) / 2:
            return name
    return None
