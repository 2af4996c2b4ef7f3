"""Reading delimited text, such as CSV. The dialect is detected from a sample, and pandas' C parser does the rest."""

import csv
import io
import re
import warnings
from contextlib import suppress
from functools import cache
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.cells import GAP_WORDS, decimal_marks
from esnrun.data.reader.formats.decoding import check_size
from esnrun.data.reader.formats.dialect import LONG_ROW, Dialect, find_dialect
from esnrun.data.reader.formats.row_pattern import COMMENT
from esnrun.data.reader.formats.separator import NO_SEPARATOR, SPACES, row_length, split_line
from esnrun.data.reader.table import FileTable, unique_names
from esnrun.errors import InputError, Remedy, SettingError
from esnrun.text import pluralize

_EDGE_LINES = 300  # the lines at each end of a file in which a title or a footer is sought
_MAX_EXTRA_CELLS = 100  # beyond the table's width; a longer row is rejected before it can inflate the table
_ISO_DATETIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?")
_POSSIBLE_MARKS = {"point": ".", "comma": ",", None: ".,"}  # by `data.decimal`


def read_text(path: Path, text: bytes, options: ReadOptions, remarks: tuple[str, ...] = ()) -> FileTable:
    """Parse delimited UTF-8 text as a table, skipping titles, comments, blank lines and footers.

    `remarks` tell the user what was already assumed about the file, such as its encoding. The table adds its own.
    """
    head, tail = _first_and_last_lines(text)
    if head[0].lstrip().startswith(("<", "{", '["', "[{", "[[")) and head[-1].rstrip().endswith((">", "}", "]", ",")):
        raise InputError(f"{path} looks like HTML, XML or JSON. Save the table as CSV.")
    gap_words = GAP_WORDS | {word for word in options.missing or () if not re.search(r"\d", word)}
    dialect = find_dialect(head, tail, _POSSIBLE_MARKS[options.decimal], gap_words, ragged=options.layout == "rows")
    if dialect is None:
        raise InputError(f"{path} is empty." if not text.strip() else f"{path} holds no rows of numbers.")

    header = dialect.header
    above = head[: header.data_start]
    below = tail[len(tail) - dialect.footer_lines :]
    body, blanked = _extract_body(text, above, below, dialect)
    if not body or body.isspace():
        raise InputError(f"{path} holds no rows of numbers.")
    if dialect.stray_word and options.layout != "rows":
        line = text.count(b"\n") + 1 - dialect.footer_lines
        raise InputError(
            f"{path}, line {line} opens with '{dialect.stray_word:.40}', and the rows above with a date or a number. "
            "If it is a row of data, correct that cell. If it is a summary, put # before it."
        )

    decimal, csv_options = _choose_csv_options(dialect, options)
    ragged = options.layout in ("rows", "wrapped") and not header.names
    cells, lines = _parse_rows(path, body, dialect, ragged, na_values=gap_words, **csv_options)
    parsed_width = cells.shape[1]
    names = unique_names(header.names, parsed_width if ragged else dialect.width)
    long_rows = np.flatnonzero(cells.iloc[:, len(names) :].notna().to_numpy().any(axis=1))
    if len(long_rows):
        raise _long_row_error(path, dialect, lines[long_rows[0]])
    cells = cells.iloc[:, : len(names)].set_axis(names, axis=1)
    blank_rows = _find_blank_rows(body, cells, lines, dialect.separator)
    kept = np.delete(np.arange(len(cells)), blank_rows) if len(blank_rows) else slice(None)

    @cache
    def unconverted_cells() -> pd.DataFrame:
        return _read_csv(body, dialect.separator, parsed_width, dtype=object, na_filter=False)

    @cache
    def column_text(name: str) -> np.ndarray:
        return unconverted_cells()[names.index(name)].fillna("").to_numpy(object)[kept]

    remarks += _skipped_lines_remark(dialect, above, below, blanked, len(blank_rows))
    if decimal == ",":
        remarks += ("decimal comma",)
    if not header.names and len(names) > 1:
        remarks += ("no header",)
    return FileTable(
        source=str(path),
        cells=cells.iloc[kept].reset_index(drop=True),
        line_numbers=lines[kept] + header.data_start + 1,
        text=column_text,
        decimal=decimal,
        separator=dialect.separator,
        has_header=bool(header.names),
        remarks=remarks,
        aliases=_column_aliases(dialect, names, above),
    )


def _first_and_last_lines(text: bytes) -> tuple[list[str], list[str]]:
    """Return the first and the last few hundred lines of a text, without splitting all of it."""
    head_end = 0
    tail_start = len(text)
    for _ in range(_EDGE_LINES):
        head_end = text.find(b"\n", head_end) + 1 or len(text) + 1
        tail_start = text.rfind(b"\n", 0, max(tail_start, 0))
    return text[: head_end - 1].decode().split("\n"), text[tail_start + 1 :].decode().split("\n")


def _extract_body(text: bytes, above: list[str], below: list[str], dialect: Dialect) -> tuple[bytes, dict[str, int]]:
    """Return the text between the lines `above` and `below` the data, and counts of the lines blanked in it.

    Comments and repeats of the header are blanked rather than removed, which keeps the line numbers right.
    """
    start = sum(len(line.encode()) + 1 for line in above)
    end = len(text) - sum(len(line.encode()) + 1 for line in below)
    body = text[start : max(start, end)]
    blanked = {"comment": 0, "header": 0}
    if b"#" in body:
        body, blanked["comment"] = re.subn(f"(?m)^{COMMENT}.*".encode(), b"", body)
    names = dialect.header.names
    name_lines = [line for line in above[-3:] if names and split_line(line, dialect.separator) in (names, names[1:])]
    if any(f"\n{line}\n".encode() in body for line in name_lines):  # as in joined files, or on printed pages
        any_header_line = b"|".join(re.escape(line.encode()) for line in above[-10:] if line.strip())
        body, blanked["header"] = re.subn(b"(?m)^(?:%b)$" % any_header_line, b"", body)
    return body, blanked


def _skipped_lines_remark(
    dialect: Dialect, above: list[str], below: list[str], blanked: dict[str, int], blank_rows: int
) -> tuple[str, ...]:
    """Return a remark that counts the title, comment, header, blank and footer lines skipped, if there are any.

    `above` and `below` are the lines around the data. `blanked` counts the comments and repeated headers within it,
    which `blank_rows` includes.
    """
    header_lines = bool(dialect.header.names) + bool(dialect.header.units)
    footers = [line.strip() for line in below if line.strip()]
    skipped = {
        "title": sum(bool(line.strip()) for line in above) - header_lines,
        **blanked,
        "blank": blank_rows - sum(blanked.values()),
        "footer": len(footers),
    }
    counts = [pluralize(count, f"{kind} line") for kind, count in skipped.items() if count > 0]
    if not counts:
        return ()
    example = f" ('{footers[0]:.30}')" if footers else ""
    return (f"skipped {', '.join(counts)}{example}",)


def _column_aliases(dialect: Dialect, names: list[str], above: list[str]) -> dict[str, str]:
    """Map other names by which the user may ask for a column to its name in `names`.

    They come from a second header row, or are `column1` and so on if the last line `above` the data is a comment.
    """
    aliases: dict[str, str] = {}
    if dialect.header.units:
        aliases.update(zip(unique_names(dialect.header.units, len(names)), names, strict=True))
    if above and re.match(COMMENT, above[-1]):  # a comment is only guessed to be the header
        aliases.update(zip(unique_names([], len(names)), names, strict=True))
    return aliases


def _choose_csv_options(dialect: Dialect, options: ReadOptions) -> tuple[str | None, dict[str, Any]]:
    """Return the decimal mark, if it is given or the file's sampled rows show it, and the arguments for pandas' parser.

    Where pandas might misread a number, all cells are kept as text for `parse_numbers` to decide.
    """
    columns = list(islice(zip_longest(*dialect.sample, fillvalue=""), 100))
    marks = {_POSSIBLE_MARKS[options.decimal]} if options.decimal else set().union(*map(decimal_marks, columns))
    decimal = min(marks) if len(marks) == 1 else None
    if decimal == "," == dialect.separator and not options.decimal:  # quoted commas say nothing of other columns
        return None, {"dtype": str}
    if len(marks) > 1 or decimal == dialect.separator:
        return decimal, {"dtype": str}
    if not marks and dialect.separator == ";" and any("." in cell for cells in columns for cell in cells):
        return None, {"dtype": str}  # between semicolons, a point may group thousands

    csv_options: dict[str, Any] = {"decimal": decimal or "."}
    # The parser reads ISO dates fastest itself, and leaves such a column as text if it meets a bad cell.
    iso_columns = [index for index, cells in enumerate(columns) if all(map(_ISO_DATETIME.fullmatch, cells))]
    if iso_columns:
        csv_options |= {"parse_dates": iso_columns, "date_format": "ISO8601"}
    return decimal, csv_options


def _read_csv(body: bytes, separator: str, width: int, **csv_options: Any) -> pd.DataFrame:
    """Parse lines of data into `width` numbered columns with pandas, keeping blank lines as empty rows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `parse_numbers` sorts out a mixed column
        warnings.simplefilter("error", pd.errors.ParserWarning)  # pandas would cut a long first row short
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if separator == SPACES else separator,
            names=range(width),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            **csv_options,
        )


def _parse_rows(
    path: Path, body: bytes, dialect: Dialect, ragged: bool, **csv_options: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    """Parse `body`, a file's lines of data, and return its cells and the index of the line on which each row begins.

    Short rows are padded to the widest. If `ragged`, rows may have any length.
    """
    separator = dialect.separator
    width = max([dialect.width, *map(len, dialect.sample)])
    with suppress(pd.errors.ParserError, pd.errors.ParserWarning):
        cells = _read_csv(body, separator, width, **csv_options)
        if b'"' not in body or len(cells) == body.removesuffix(b"\n").count(b"\n") + 1:
            return cells, np.arange(len(cells))

    # Rows are ragged, or a quoted cell spans lines: a slow pass finds out where.
    text = body.decode()
    if separator == SPACES:
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    starts = [0]
    try:
        for row in reader:
            if len(row) > dialect.width + _MAX_EXTRA_CELLS and not ragged:
                raise _long_row_error(path, dialect, starts[-1])
            width = max(width, len(row))
            starts.append(reader.line_num)
        if ragged:
            check_size(path, 8 * width * len(starts))
        cells = _read_csv(body, separator, width, **csv_options)
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = dialect.header.data_start + 1 + starts[-1]
        raise InputError(f"{path}, line {line} cannot be split into cells ({error}). Is a quote left open?") from None
    return cells, np.array(starts[: len(cells)])


def _long_row_error(path: Path, dialect: Dialect, body_line: int) -> InputError:
    """Return the error for a row with too many cells, suggesting `layout: rows` if rows look like ragged sequences.

    `body_line` is the index of the row's line, counted from the first line of data.
    """
    line = dialect.header.data_start + 1 + body_line
    cause = f"{path}, line {line} has more cells than the table's {dialect.width} columns."
    lengths_vary = len(set(map(row_length, dialect.sample))) > 1
    if not dialect.header.names and dialect.width >= LONG_ROW and lengths_vary:
        return SettingError("data.layout", cause, Remedy("data.layout", "rows", "if each row is a sequence"))
    return InputError(f"{cause} Correct that line; a cell that holds the separator needs quotes.")


def _find_blank_rows(body: bytes, cells: pd.DataFrame, lines: np.ndarray, separator: str) -> np.ndarray:
    """Return the indices of the rows with nothing written in them. A row of `NA` is not blank, nor is a lone `""`.

    `cells` were parsed from `body`, the file's lines of data, and `lines` gives the line on which each row begins.
    """
    numeric_first = sorted(cells.columns, key=lambda name: cells[name].dtype.kind not in "iuf")
    rows = np.flatnonzero(cells[numeric_first[0]].isna())  # one quick column narrows the search
    rows = rows[cells.iloc[rows].isna().to_numpy().all(axis=1)]
    if not len(rows):
        return rows
    line_ends = np.concatenate(([-1], np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n")), [len(body)]))
    texts = (body[line_ends[line] + 1 : line_ends[line + 1]].decode().strip() for line in lines[rows])
    if separator == NO_SEPARATOR:
        return rows[[not text for text in texts]]
    return rows[[not any(split_line(text, separator)) for text in texts]]
