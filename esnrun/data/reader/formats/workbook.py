"""Reading Excel workbooks. Each sheet is exported as text, so that titles and footers are found as in a CSV file."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from itertools import chain
from pathlib import Path

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.formats.decoding import check_size, library_errors
from esnrun.data.reader.formats.delimited import read_text
from esnrun.data.reader.table import FileTable
from esnrun.errors import InputError, Remedy, SettingError, suggest_choice
from esnrun.text import join_names

# A formula that gives an empty text has the type "str", and an empty value too.
_FORMULA_WITHOUT_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def read_workbook(path: Path, raw: bytes, options: ReadOptions) -> FileTable:
    """Parse a workbook's only sheet of numbers, or the one that `data.sheet` names, as a table.

    Sheets with one or two rows are ignored if there is a longer one.
    """
    sheets = _export_sheets(path, raw, options.sheet)
    if options.sheet is not None and options.sheet not in sheets:
        raise SettingError(
            "data.sheet", f"{path} has no sheet '{options.sheet}'. {suggest_choice(options.sheet, sheets)}"
        )
    tables = {}
    failure = InputError(f"{path} holds no rows of numbers.")
    uncalculated = _find_uncalculated_formulas(path, raw)
    for title, content in sheets.items():
        if not content:
            continue
        remarks = [f"sheet '{title}'"]
        why_empty = ""
        if cell := uncalculated.get(title):
            remarks.append(f"formulas without stored values, such as {cell}, are empty cells")
            why_empty = (
                f"Formulas such as {cell} have no stored values. "
                "Open the file in Excel or LibreOffice and save it, which calculates them."
            )
        try:
            tables[title] = replace(
                read_text(path, content, options, tuple(remarks)), row_noun="row", why_empty=why_empty
            )
        except InputError as error:
            failure = InputError(f"{error} {why_empty}") if why_empty else error
    tables = {title: table for title, table in tables.items() if len(table) > 2} or tables
    if len(tables) > 1:
        largest = max(tables, key=lambda title: tables[title].cells.size)
        cause = f"{path} has several sheets of numbers: {join_names(list(tables), 30)}."
        raise SettingError("data.sheet", cause, Remedy("data.sheet", largest, "to take that one"))
    if not tables:
        raise failure
    return tables.popitem()[1]


def _find_uncalculated_formulas(path: Path, raw: bytes) -> dict[str, str]:
    """Return, by sheet, the first cell whose formula has no stored value, as in a workbook that a script wrote."""
    with library_errors(path, "an Excel workbook", "excel"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        if not any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in parts):
            return {}
        import openpyxl

        formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
        results = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        cells = {}
        for sheet in formulas.worksheets:
            pairs = zip(chain.from_iterable(sheet.rows), chain.from_iterable(results[sheet.title].values), strict=False)
            empty = (cell.coordinate for cell, value in pairs if cell.data_type == "f" and value is None)
            cells[sheet.title] = next(empty, "")
    return cells


def _export_sheets(path: Path, raw: bytes, chosen: str | None) -> dict[str, bytes]:
    """Return each sheet of a workbook as tab-separated text, by title.

    Only the `chosen` sheet or, without a choice, the visible ones are exported. The others have an empty text.
    """
    with library_errors(path, "an Excel workbook", "excel"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        check_size(path, sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path} is an archive of several files. Unpack it, and name one of them.")
        import openpyxl

        sheets = {}
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            text = io.StringIO()
            if sheet.title == chosen or (chosen is None and sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs record them wrongly
                # Two empty cells give even a single column its tabs, so that the separator is never in doubt.
                rows = ([*row, None, None] for row in sheet.iter_rows(values_only=True))
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
            sheets[sheet.title] = text.getvalue().encode()
    return sheets
