"""Text to a table. The dialect comes from a sample, and pandas' C parser does the rest."""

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

_EDGE = 300  # the lines at each end in which a title or a footer is sought
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?")
_MARKS = {"point": ".", "comma": ",", None: ".,"}


def read_text(path: Path, text: bytes, options: ReadOptions, remarks: tuple[str, ...] = ()) -> FileTable:
    head, tail = _edges(text)
    if head[0].lstrip().startswith(("<", "{", '["', "[{", "[[")) and head[-1].rstrip().endswith((*">}],",)):
        raise InputError(f"{path} looks like HTML, XML or JSON. Save the table as CSV.")
    gaps = GAP_WORDS | {word for word in options.missing or () if not re.search(r"\d", word)}
    dialect = find_dialect(head, tail, _MARKS[options.decimal], gaps, ragged=options.layout == "rows")
    if dialect is None:
        raise InputError(f"{path} is empty." if not text.strip() else f"{path} holds no rows of numbers.")
    header, separator = dialect.header, dialect.separator
    above, below = head[: header.first], tail[len(tail) - dialect.footer :]
    body, blanked = _body(text, above, below, dialect)
    if not body or body.isspace():
        raise InputError(f"{path} holds no rows of numbers.")
    if dialect.stray and options.layout != "rows":
        line = text.count(b"\n") + 1 - dialect.footer
        problem = f"{path}, line {line} opens with '{dialect.stray:.40}', and the rows above with a date or a number."
        raise InputError(f"{problem} If it is a row of data, mend that cell. If it is a summary, put # before it.")

    decimal, options = _parser_options(dialect, options)
    ragged = options.layout in ("rows", "wrapped") and not header.names
    cells, lines = _rows(path, body, dialect, ragged, na_values=gaps, **options)
    parsed = cells.shape[1]
    names = unique_names(header.names, parsed if ragged else dialect.width)
    if len(extra := np.flatnonzero(cells.iloc[:, len(names) :].notna().to_numpy().any(axis=1))):
        raise _too_long(path, dialect, lines[extra[0]])
    cells = cells.iloc[:, : len(names)].set_axis(names, axis=1)
    blank = _blank(body, cells, lines, separator)
    kept = np.delete(np.arange(len(cells)), blank) if len(blank) else slice(None)

    @cache
    def written() -> pd.DataFrame:
        return _parse(body, separator, parsed, dtype=object, na_filter=False)

    @cache
    def column_text(name: str) -> np.ndarray:
        return written()[names.index(name)].fillna("").to_numpy(object)[kept]

    titles = sum(bool(line.strip()) for line in above) - len([row for row in (header.names, header.lower) if row])
    footers = [line.strip() for line in below if line.strip()]
    skipped = {"title": titles, **blanked, "blank": len(blank) - sum(blanked.values()), "footer": len(footers)}
    if counts := [pluralize(count, f"{kind} line") for kind, count in skipped.items() if count > 0]:
        opening = f" ('{footers[0]:.30}')" if footers else ""
        remarks += (f"skipped {', '.join(counts)}{opening}",)
    if decimal == ",":
        remarks += ("decimal comma",)
    if not header.names and len(names) > 1:
        remarks += ("no header",)
    lower = unique_names(header.lower, len(names)) if header.lower else []
    aliases = dict(zip(lower, names, strict=False))
    if above and re.match(COMMENT, above[-1]):  # a comment is only guessed to be the header
        aliases |= dict(zip(unique_names([], len(names)), names, strict=True))
    return FileTable(
        source=str(path),
        cells=cells.iloc[kept].reset_index(drop=True),
        line_numbers=lines[kept] + header.first + 1,
        text=column_text,
        decimal=decimal,
        separator=separator,
        has_header=bool(header.names),
        remarks=remarks,
        aliases=aliases,
    )


def _edges(text: bytes) -> tuple[list[str], list[str]]:
    begin, end = len(text), 0
    for _ in range(_EDGE):
        end = text.find(b"\n", end) + 1 or len(text) + 1
        begin = text.rfind(b"\n", 0, max(begin, 0))
    return text[: end - 1].decode().split("\n"), text[begin + 1 :].decode().split("\n")


def _body(text: bytes, above: list[str], below: list[str], dialect: Dialect) -> tuple[bytes, dict[str, int]]:
    """The lines of data, in which comments and repeats of the header are left blank, and how many those were."""
    begin = sum(len(line.encode()) + 1 for line in above)
    end = len(text) - sum(len(line.encode()) + 1 for line in below)
    body, comments, repeats = text[begin : max(begin, end)], 0, 0
    if b"#" in body:
        body, comments = re.subn(f"(?m)^{COMMENT}.*".encode(), b"", body)
    names = dialect.header.names
    named = [line for line in above[-3:] if names and split_line(line, dialect.separator) in (names, names[1:])]
    if any(f"\n{line}\n".encode() in body for line in named):  # as in joined files, or on printed pages
        heading = b"|".join(re.escape(line.encode()) for line in above[-10:] if line.strip())
        body, repeats = re.subn(b"(?m)^(?:%b)$" % heading, b"", body)
    return body, {"comment": comments, "header": repeats}


def _parser_options(dialect: Dialect, options: ReadOptions) -> tuple[str | None, dict[str, Any]]:
    """The decimal mark, if the sample proves one, and how to parse with it."""
    columns = list(islice(zip_longest(*dialect.sample, fillvalue=""), 100))
    marks = {_MARKS[options.decimal]} if options.decimal else set().union(*map(decimal_marks, columns))
    decimal = min(marks) if len(marks) == 1 else None
    if decimal == "," == dialect.separator and not options.decimal:  # quoted commas say nothing of other columns
        return None, {"dtype": str}
    doubtful = not marks and dialect.separator == ";" and any("." in cell for cells in columns for cell in cells)
    if doubtful or len(marks) > 1 or decimal == dialect.separator:  # `numbers` must see the text
        return decimal, {"dtype": str}
    options: dict[str, Any] = {"decimal": decimal or "."}
    # The parser reads these fastest itself, and leaves one as text if it meets a bad cell.
    if dated := [index for index, cells in enumerate(columns) if all(map(_ISO.fullmatch, cells))]:
        options |= {"parse_dates": dated, "date_format": "ISO8601"}
    return decimal, options


def _parse(body: bytes, separator: str, width: int, **options: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `numbers` sorts out a mixed column
        warnings.simplefilter("error", pd.errors.ParserWarning)  # pandas would cut a long first row short
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if separator == SPACES else separator,
            names=range(width),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            **options,
        )


def _rows(path: Path, body: bytes, dialect: Dialect, ragged: bool, **options: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows, as wide as the widest, and the line of the body on which each begins."""
    separator, width = dialect.separator, max([dialect.width, *map(len, dialect.sample)])
    with suppress(pd.errors.ParserError, pd.errors.ParserWarning):
        cells = _parse(body, separator, width, **options)
        if b'"' not in body or len(cells) == body.removesuffix(b"\n").count(b"\n") + 1:
            return cells, np.arange(len(cells))
    # Rows are ragged, or a quoted cell spans lines: a slow pass finds out where.
    text = body.decode().replace("\t", " ") if separator == SPACES else body.decode()
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    starts = [0]
    try:
        for row in reader:
            if len(row) > dialect.width + 100 and not ragged:
                raise _too_long(path, dialect, starts[-1])
            width = max(width, len(row))
            starts.append(reader.line_num)
        check_size(path, 8 * width * len(starts) if ragged else 0)
        cells = _parse(body, separator, width, **options)
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = dialect.header.first + 1 + starts[-1]
        raise InputError(f"{path}, line {line} cannot be split into cells ({error}). Is a quote left open?") from None
    return cells, np.array(starts[: len(cells)])


def _too_long(path: Path, dialect: Dialect, line: int) -> InputError:
    problem = f"{path}, line {dialect.header.first + 1 + line} has more cells than the table's {dialect.width} columns."
    if not dialect.header.names and dialect.width >= LONG_ROW and len(set(map(row_length, dialect.sample))) > 1:
        return SettingError("data.layout", problem, Remedy("data.layout", "rows", "if each row is a sequence"))
    return InputError(f"{problem} Mend that line; a cell that holds the separator needs quotes.")


def _blank(body: bytes, cells: pd.DataFrame, lines: np.ndarray, separator: str) -> np.ndarray:
    """The rows with nothing written in them. A row of `NA` is not blank, and nor is a lone `""`."""
    numeric_first = sorted(cells.columns, key=lambda name: cells[name].dtype.kind not in "iuf")
    rows = np.flatnonzero(cells[numeric_first[0]].isna())
    rows = rows[cells.iloc[rows].isna().to_numpy().all(axis=1)]
    if not len(rows):
        return rows
    ends = np.concatenate(([-1], np.flatnonzero(np.frombuffer(body, np.uint8) == 10), [len(body)]))
    written = (body[ends[line] + 1 : ends[line + 1]].decode().strip() for line in lines[rows])
    return rows[[not line if separator == NO_SEPARATOR else not any(split_line(line, separator)) for line in written]]
