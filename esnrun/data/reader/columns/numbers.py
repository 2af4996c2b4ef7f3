"""A column of cells as floats, with NaN for gaps."""

import re
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import GAP_WORDS, as_floats, decimal_marks, is_number, strip_formatting
from esnrun.data.reader.columns.kinds import is_numeric
from esnrun.data.reader.table import FileTable
from esnrun.errors import Remedy, SettingError

_MARKS = {".": "point", ",": "comma"}
_SHORT = re.compile(r"\s*-?[1-9]\d\d\s*")
_WHOLE_COLUMNS = WeakKeyDictionary[FileTable, dict[str, np.ndarray | SettingError | None]]()
_CLASSES = (
    Remedy("task.kind", "label", "if it is a target with a class at each step"),
    Remedy("task.kind", "classify", "with one class to a sequence"),
)


def parse_numbers(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    column = table.cells[name]
    if column.dtype.kind == "M":
        raise SettingError("data.target", f"{table.source}, column '{name}' holds dates. Choose one of numbers.")
    if not table.decimal and table.parent and (whole := _of_whole(table.parent[0], name, options)) is not None:
        return whole[table.parent[1]]
    parsed = column.dtype.kind in "biuf" and not _may_be_grouped(table, name)
    values = column.to_numpy(float, na_value=np.nan) if parsed else _parse(table, name, options)
    gaps = _marked(values, options)
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _of_whole(table: FileTable, name: str, options: ReadOptions) -> np.ndarray | None:
    """Other sequences may show the decimal mark of a column. None where a bad cell leaves each to itself."""
    known = _WHOLE_COLUMNS.setdefault(table, {})
    if name not in known:
        try:
            known[name] = parse_numbers(table, name, options)
        except SettingError as error:
            known[name] = error if error.key == "data.decimal" and error.remedies else None
    if isinstance(found := known[name], SettingError):
        raise found.with_traceback(None)
    return found


def gap_mask(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    """Where a column has gaps, whatever else may be wrong with it."""
    column = table.cells[name]
    if column.dtype.kind in "biuf":
        values = column.to_numpy(float, na_value=np.nan)
        return np.isnan(values) | _marked(values, options)
    codes, distinct = pd.factorize(column)
    cells = [str(cell).strip() for cell in distinct]
    words = np.isin(cells, [*GAP_WORDS, *(options.missing or ())])
    return np.append(words | _marked(as_floats(cells, table.decimal or "."), options), True)[codes]


def missing_value_remedy(options: ReadOptions, word: str, purpose: str) -> Remedy:
    return Remedy("data.missing", (*(options.missing or ()), word), purpose)


def _marked(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    """The numbers that stand for a gap."""
    gaps = np.isinf(values)
    for word in filter(is_number, options.missing or ()):
        marker = float(pd.to_numeric(strip_formatting(word).replace(",", "."), errors="coerce"))
        with np.errstate(over="ignore"):
            gaps |= (values == marker) | (values == np.float32(marker))  # as an array of 32 bits holds it
    return gaps


def _may_be_grouped(table: FileTable, name: str) -> bool:
    """Whether a column that was parsed with a point, for want of evidence, looks like 987 beside 1.234."""
    if table.decimal or table.cells[name].dtype.kind != "f":
        return False
    sizes = abs(table.sample(name).to_numpy(float))
    return len(sizes[(sizes >= 100) & (sizes < 1000) & (sizes == sizes.round())]) >= 3


def _parse(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    codes, distinct = pd.factorize(table.strings(name))
    cells: list[str] = distinct.tolist()
    mark = (table.decimal if options.decimal else _mark(table, name, cells, codes)) or "."

    values = as_floats(cells, mark)
    gaps = {*GAP_WORDS, *(options.missing or ())}
    if bad := [index for index in np.flatnonzero(np.isnan(values)) if cells[index].strip() not in gaps]:
        cell, place = cells[bad[0]].strip(), table.locate(int(np.argmax(codes == bad[0])), name)
        if is_number(cell):
            other = {".": ",", ",": "."}[mark]
            fits = all(is_number(each, other) for each in cells if is_number(each))
            remedies = [Remedy("data.decimal", _MARKS[other], "to read them all with that")] if fits else []
            problem = f"{place}: '{cell}' does not fit the decimal {_MARKS[mark]} of the other numbers."
            raise SettingError("data.decimal", problem if fits else f"{problem} Mend it.", *remedies)
        if not is_numeric(table, name) and (len(bad) > 2 or np.isnan(values).all()):
            raise SettingError("data.target", f"{place} holds text such as '{cell:.40}', and needs numbers.", *_CLASSES)
        typable = len(cell) <= 40 and cell.isprintable() and "`" not in cell
        remedies = [missing_value_remedy(options, cell, "if it stands for a gap")] if typable else []
        raise SettingError("data.missing", f"{place}: '{cell:.40}' is not a number.", *remedies)
    return np.append(values, np.nan)[codes]


def _mark(table: FileTable, name: str, cells: list[str], codes: np.ndarray) -> str | None:
    """The decimal mark that the column proves, or failing that, the file."""
    sample = cells[:: len(cells) // 300 + 1]
    if len(marks := decimal_marks(sample)) == 1:
        return marks.pop()
    if marks:  # the majority decides, and the others are reported
        return max(".,", key=lambda mark: sum(is_number(cell, mark) for cell in sample))
    if table.decimal and not any("," in cell for cell in sample):
        return table.decimal
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if proven := decimal_marks(marked):
        return max(proven)
    doubtful = next((cell for cell in marked if is_number(cell)), None)
    if doubtful is None or table.decimal:
        return table.decimal
    number = strip_formatting(doubtful)
    # A point is a decimal mark, unless there is evidence: semicolons, or 987 in the same column.
    if "," not in number and table.separator != ";" and sum(bool(_SHORT.fullmatch(cell)) for cell in cells) < 3:
        return "."
    remedies = [
        Remedy("data.decimal", "point", f"for {number.replace(',', '')}"),
        Remedy("data.decimal", "comma", f"for {number.replace('.', '').replace(',', '.')}"),
    ]
    if table.separator == ";":  # programs write semicolons where the comma is the decimal mark
        remedies = remedies[::-1] if "," in number or any(map(_SHORT.fullmatch, cells)) else remedies
    elif "." in number:
        remedies.reverse()
    place = table.locate(int(np.argmax(codes == cells.index(doubtful))), name)
    raise SettingError("data.decimal", f"{place}: {number} is ambiguous.", *remedies)
