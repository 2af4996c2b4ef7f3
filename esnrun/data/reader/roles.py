"""Which column is what: target, input, sequence id, weight or time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esnrun.data.hints import Hints
from esnrun.data.reader.numbers import is_numeric
from esnrun.data.reader.table import Table, fold
from esnrun.data.reader.times import PARTS, time_columns
from esnrun.data.series import Aim
from esnrun.errors import InputError, SettingError

_ROW_NUMBER = re.compile(r"#|no\.?|nr\.?|id|idx|index|row|row ?(no|id|names?|number)|obs|unnamed: \d+")


@dataclass(frozen=True)
class Roles:
    aim: Aim
    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    known: tuple[str, ...]
    open_ended: tuple[str, ...]
    """The columns that may end before the others."""
    sequence: str | None
    weights: str | None
    time: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.targets + self.inputs))

    def indices(self, names: tuple[str, ...]) -> list[int]:
        return [self.columns.index(name) for name in names]


def find_roles(
    table: Table,
    hints: Hints,
    target: Sequence[str] | None,
    inputs: Sequence[str] | None,
    known: Sequence[str],
    aim: Aim,
    open_ended: bool | Sequence[str],
) -> Roles:
    """An empty `target` asks for none, and None for the only series of the table."""
    sequence = table.find(hints.sequence, "data.sequence") if hints.sequence else None
    weights = table.find(hints.weights, "data.weights") if hints.weights else None
    targets, foreseen = _find(table, target, "data.target"), _find(table, known, "data.known")
    # Without names of its own, the file gives its columns in order.
    in_order = target == () and not table.headed and len(inputs or ()) == len(table.names)
    drivers = tuple(table.names) if in_order else _find(table, inputs, "data.inputs")
    taken = {name for name in (sequence, weights, *targets, *foreseen) if name}
    time = time_columns(table, hints, taken)
    ordering = () if hints.time == ("none",) else time

    if aim.classes or aim.per_sequence:
        noun = "class" if aim.classes else "number"
        if not targets or (aim.classes and len(targets) > 1):
            problem = f"needs the one column of {table.path} that holds the {noun}: {', '.join(table.names[:30])}."
            raise SettingError("data.target", problem)
        if both := [name for name in targets if name in drivers]:
            raise SettingError("data.inputs", f"'{both[0]}' is the {noun}, so it cannot be an input too.")
        drivers = drivers or _series(table, (taken - set(foreseen)) | set(time))
    elif target is None:
        targets = _series(table, taken | set(time))
        targets = tuple(name for name in targets if name not in drivers) or targets
        if len(targets) > 1:
            raise SettingError("data.target", _several(table, targets))
    if both := [name for name in targets if name in foreseen]:
        raise SettingError("data.known", f"'{both[0]}' is a target, so its future cannot be known. Remove it.")
    if isinstance(open_ended, bool):
        ending = targets if open_ended else ()
    else:
        ending = tuple(found for name, found in zip(inputs or (), drivers, strict=True) if name in open_ended)
    drivers = tuple(dict.fromkeys((drivers or targets) + foreseen))
    return Roles(aim, targets, drivers, foreseen, ending, sequence, weights, ordering)


def _find(table: Table, wanted: Sequence[str] | None, key: str) -> tuple[str, ...]:
    names = tuple(table.find(name, key) for name in wanted or ())
    if len(set(names)) < len(names):
        raise SettingError(key, "names a column twice.")
    return names


def _series(table: Table, taken: set[str]) -> tuple[str, ...]:
    """The columns of numbers that are not row numbers or parts of a date."""
    numeric = [name for name in table.names if name not in taken and is_numeric(table, name)]
    if len(table.names) > 1:
        numeric = [name for name in numeric if not _ROW_NUMBER.fullmatch(fold(name))]
        numeric = [name for name in numeric if fold(name) not in PARTS] or numeric * bool(taken)
        counters = [name for name in numeric if _counts(table.cells[name])]
        numeric = [name for name in numeric if name not in counters] or [
            name for name in counters if name != table.names[0]
        ]
    if not numeric:
        raise InputError(
            f"{table.path} has no series of numbers, only dates, row numbers or text: "
            f"{', '.join(table.names[:30])}. To use one of them all the same, name it in `data.target`."
        )
    return tuple(numeric)


def _counts(column: pd.Series) -> bool:
    """Whether a column advances by one amount nearly always, as a row number or a time does."""
    spans = np.diff(pd.to_numeric(column.iloc[:2000], errors="coerce").to_numpy(float))
    if len(spans) < 2:
        return False
    with np.errstate(invalid="ignore"):
        usual = np.sort(spans)[len(spans) // 2]
        return bool(usual != 0 and np.mean(abs(spans - usual) <= 1e-3 * abs(usual)) >= 0.8)


def _several(table: Table, names: tuple[str, ...]) -> str:
    listed = ", ".join(names[:30]) + ", ..." * (len(names) > 30)
    problem = f"{table.path} has several series: {listed}. Choose one, as in `data.target: {names[0]}`."
    if not table.headed and len(table.names) == 2 and table.unit == "line":
        problem += " If a line such as 12,5 is one number, add `data.decimal: comma`."
    if len(names) > len(table):
        problem += " A series should run down a column, not along a row."
    return problem
