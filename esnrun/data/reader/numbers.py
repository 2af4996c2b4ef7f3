"""A column of cells as floats, with NaN for gaps."""

import re

import numpy as np
import pandas as pd

from esnrun.data.hints import Hints
from esnrun.data.reader.cells import GAPS, bare, decimal_marks, is_number
from esnrun.data.reader.table import Table
from esnrun.errors import SettingError

_GROUPING = {
    mark: re.compile(rf"\{group}(?<=\d.)(?=(?:\d\d\{group})*\d{{3}}(?!\d))(?<![^\d{group}]0.)(?<!\d{{4}}.)")
    for mark, group in (".,", ",.")
}
_CLASSES = "Choose numbers. A target of classes needs `task.kind: label`, or `classify` with one to a sequence."


def is_numeric(table: Table, name: str) -> bool:
    """Whether most of a column is numbers. The rest is reported if the column is used."""
    sample = table.sample(name)
    if sample.dtype.kind in "iufM":
        return sample.dtype.kind != "M" and len(sample) > 0
    cells = [str(cell) for cell in sample if str(cell).strip() not in GAPS]
    return 2 * sum(map(is_number, cells)) > len(cells)


def numbers(table: Table, name: str, hints: Hints) -> np.ndarray:
    column = table.cells[name]
    if column.dtype.kind == "M":
        raise SettingError("data.target", f"{table.path}, column '{name}' holds dates. Choose one of numbers.")
    values = column.to_numpy(float, na_value=np.nan) if column.dtype.kind in "biuf" else _parse(table, name, hints)
    gaps = np.isinf(values)
    for sentinel in hints.missing or ():
        if is_number(sentinel):
            gaps |= values == float(pd.to_numeric(bare(sentinel).replace(",", "."), errors="coerce"))
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _parse(table: Table, name: str, hints: Hints) -> np.ndarray:
    codes, distinct = pd.factorize(table.strings(name))
    cells: list[str] = distinct.tolist()
    mark = table.decimal if hints.decimal else _mark(table, name, cells, codes)

    values = _convert(cells, mark or ".")
    if len(odd := np.flatnonzero(np.isnan(values))):
        values[odd] = _convert([bare(cells[index]) for index in odd], mark or ".")
    for index in np.flatnonzero(np.isnan(values)):
        cell = cells[index].strip()
        if cell not in GAPS and cell not in (hints.missing or ()):
            place = table.place(int(np.argmax(codes == index)), name)
            if is_number(cell):
                problem = f"{place}: '{cell}' does not fit the decimal mark '{mark}' of the other numbers."
                raise SettingError("data.decimal", f"{problem} Mend it, or set `data.decimal`.")
            if not is_numeric(table, name):
                raise SettingError("data.target", f"{place} holds text such as '{cell:.40}'. {_CLASSES}")
            remedy = f"If it stands for a gap, add `data.missing: {cell:.40}` and `data.gaps: hold`."
            raise SettingError("data.missing", f"{place}: '{cell:.40}' is not a number. {remedy}")
    return np.append(values, np.nan)[codes]


def _convert(cells: list[str], mark: str) -> np.ndarray:
    text = _GROUPING[mark].sub("", "\0" + "\0".join(cells))
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    return np.array(pd.to_numeric(np.array(text.split("\0")[1 : len(cells) + 1], object), errors="coerce"), float)


def _mark(table: Table, name: str, cells: list[str], codes: np.ndarray) -> str | None:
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
    number = bare(doubtful)
    raise SettingError(
        "data.decimal",
        f"{table.place(int(np.argmax(codes == cells.index(doubtful))), name)}: {number} is ambiguous. "
        f"Add `data.decimal: point` for {number.replace(',', '')}, "
        f"or `data.decimal: comma` for {number.replace('.', '').replace(',', '.')}.",
    )
