"""Parsing a column of cells as floats, with NaN for gaps."""

import re
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import GAP_WORDS, OTHER_MARK, as_floats, decimal_marks, is_number, strip_formatting
from esnrun.data.reader.columns.kinds import is_numeric
from esnrun.data.reader.table import FileTable
from esnrun.errors import Remedy, SettingError

_MARK_NAMES = {".": "point", ",": "comma"}
_THREE_DIGIT_INTEGER = re.compile(r"\s*-?[1-9]\d\d\s*")
_PARENT_COLUMN_CACHE = WeakKeyDictionary[FileTable, dict[str, np.ndarray | SettingError | None]]()
_CLASS_REMEDIES = (
    Remedy("task.kind", "label", "if it is a target with a class at each step"),
    Remedy("task.kind", "classify", "with one class to a sequence"),
)


def parse_numbers(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    """Return a column as floats with NaN for its gaps. Raise a SettingError that locates any other non-number."""
    column = table.cells[name]
    if column.dtype.kind == "M":
        raise SettingError("data.target", f"{table.source}, column '{name}' holds dates. Choose one of numbers.")
    if not table.decimal and table.parent:
        parent, rows = table.parent
        parent_values = _parse_parent_column(parent, name, options)
        if parent_values is not None:
            return parent_values[rows]
    if column.dtype.kind in "biuf" and not _point_may_group_thousands(table, name):
        values = column.to_numpy(float, na_value=np.nan)
    else:
        values = _parse_text(table, name, options)
    gaps = _declared_missing(values, options)
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _parse_parent_column(parent: FileTable, name: str, options: ReadOptions) -> np.ndarray | None:
    """Parse and cache a column of `parent`, the whole table from which some sequences' rows were taken.

    Its other sequences may show which decimal mark those rows use. Return None if the column has a bad cell, so that
    each sequence is parsed alone and only one of them fails.
    """
    cache = _PARENT_COLUMN_CACHE.setdefault(parent, {})
    if name not in cache:
        try:
            cache[name] = parse_numbers(parent, name, options)
        except SettingError as error:
            affects_all_sequences = error.key == "data.decimal" and error.remedies
            cache[name] = error if affects_all_sequences else None
    result = cache[name]
    if isinstance(result, SettingError):
        raise result.with_traceback(None)
    return result


def gap_mask(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    """Return a mask of a column's gaps, without raising an error for its other bad cells."""
    column = table.cells[name]
    if column.dtype.kind in "biuf":
        values = column.to_numpy(float, na_value=np.nan)
        return np.isnan(values) | _declared_missing(values, options)
    codes, distinct = pd.factorize(column)
    cells = [str(cell).strip() for cell in distinct]
    is_gap_word = np.isin(cells, [*GAP_WORDS, *(options.missing or ())])
    is_gap_number = _declared_missing(as_floats(cells, table.decimal or "."), options)
    return np.append(is_gap_word | is_gap_number, True)[codes]  # an empty cell has the code -1


def missing_value_remedy(options: ReadOptions, word: str, purpose: str) -> Remedy:
    """Return the suggestion, for a message, to add `word` to the values that `data.missing` already lists.

    `purpose` is the phrase that follows the suggestion, such as "if it stands for a gap".
    """
    return Remedy("data.missing", (*(options.missing or ()), word), purpose)


def _declared_missing(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Return a mask of the values that are infinite or are listed in `data.missing`."""
    gaps = np.isinf(values)
    for word in filter(is_number, options.missing or ()):
        sentinel = float(pd.to_numeric(strip_formatting(word).replace(",", "."), errors="coerce"))
        with np.errstate(over="ignore"):
            gaps |= (values == sentinel) | (values == np.float32(sentinel))  # as a 32-bit array holds it
    return gaps


def _point_may_group_thousands(table: FileTable, name: str) -> bool:
    """Return whether 1.234 may mean 1234 in a column that was parsed with a decimal point.

    It may if the file does not show its decimal mark, and the column also has several integers like 987.
    """
    if table.decimal or table.cells[name].dtype.kind != "f":
        return False
    sizes = abs(table.sample(name).to_numpy(float))
    is_three_digit_integer = (sizes >= 100) & (sizes < 1000) & (sizes == sizes.round())
    return bool(is_three_digit_integer.sum() >= 3)


def _parse_text(table: FileTable, name: str, options: ReadOptions) -> np.ndarray:
    """Parse a column from its text, converting each distinct cell once, and raise a SettingError for a bad cell."""
    codes, distinct = pd.factorize(table.strings(name))
    cells: list[str] = distinct.tolist()
    mark = table.decimal if options.decimal else _detect_decimal_mark(table, name, cells, codes)
    mark = mark or "."
    values = as_floats(cells, mark)
    gap_words = {*GAP_WORDS, *(options.missing or ())}
    bad = [index for index in np.flatnonzero(np.isnan(values)) if cells[index].strip() not in gap_words]
    if not bad:
        return np.append(values, np.nan)[codes]  # an empty cell has the code -1

    cell = cells[bad[0]].strip()
    place = table.locate(int(np.argmax(codes == bad[0])), name)
    if is_number(cell):
        raise _wrong_mark_error(place, cell, mark, cells)
    if not is_numeric(table, name) and (len(bad) > 2 or np.isnan(values).all()):
        cause = f"{place} holds text such as '{cell:.40}', and needs numbers."
        raise SettingError("data.target", cause, *_CLASS_REMEDIES)
    can_be_typed = len(cell) <= 40 and cell.isprintable() and "`" not in cell
    remedies = [missing_value_remedy(options, cell, "if it stands for a gap")] if can_be_typed else []
    raise SettingError("data.missing", f"{place}: '{cell:.40}' is not a number.", *remedies)


def _wrong_mark_error(place: str, cell: str, mark: str, cells: list[str]) -> SettingError:
    """Return the error for a number, `cell`, that does not fit its column's decimal `mark`.

    `place` is its position in the file. The error suggests the other mark if that fits all numbers in `cells`.
    """
    other_mark = OTHER_MARK[mark]
    cause = f"{place}: '{cell}' does not fit the decimal {_MARK_NAMES[mark]} of the other numbers."
    if all(is_number(number, other_mark) for number in filter(is_number, cells)):
        remedy = Remedy("data.decimal", _MARK_NAMES[other_mark], "to read them all with that")
        return SettingError("data.decimal", cause, remedy)
    return SettingError("data.decimal", f"{cause} Correct it.")


def _detect_decimal_mark(table: FileTable, name: str, cells: list[str], codes: np.ndarray) -> str | None:
    """Return the decimal mark that a column's distinct `cells` prove, or else the file's. Raise an error if in doubt.

    `codes` gives each row's index into `cells`, to locate the error.
    """
    sample = cells[:: len(cells) // 300 + 1]
    proven = decimal_marks(sample)
    if len(proven) == 1:
        return proven.pop()
    if proven:  # the majority decides, and the others are reported
        return max(".,", key=lambda mark: sum(is_number(cell, mark) for cell in sample))
    if table.decimal and not any("," in cell for cell in sample):
        return table.decimal

    cells_with_mark = [cell for cell in cells if "," in cell or "." in cell]
    if proven := decimal_marks(cells_with_mark):
        return max(proven)
    ambiguous = next(filter(is_number, cells_with_mark), None)
    if ambiguous is None or table.decimal:
        return table.decimal

    # A point is a decimal mark, unless there is evidence against it: semicolons, or 987 in the same column.
    number = strip_formatting(ambiguous)
    short_integers = sum(bool(_THREE_DIGIT_INTEGER.fullmatch(cell)) for cell in cells)
    if "," not in number and table.separator != ";" and short_integers < 3:
        return "."
    place = table.locate(int(np.argmax(codes == cells.index(ambiguous))), name)
    remedies = _decimal_remedies(number, table.separator, short_integers)
    raise SettingError("data.decimal", f"{place}: {number} is ambiguous.", *remedies)


def _decimal_remedies(number: str, separator: str, short_integers: int) -> list[Remedy]:
    """Return both values of `data.decimal` to suggest for an ambiguous number such as 1,234, the likelier first.

    `separator` is the file's cell separator, and `short_integers` the count of three-digit integers in the column.
    """
    point = Remedy("data.decimal", "point", f"for {number.replace(',', '')}")
    comma = Remedy("data.decimal", "comma", f"for {number.replace('.', '').replace(',', '.')}")
    comma_is_likelier = "." in number
    if separator == ";":  # programs write semicolons where the comma is the decimal mark
        comma_is_likelier = "," in number or short_integers > 0
    return [comma, point] if comma_is_likelier else [point, comma]
