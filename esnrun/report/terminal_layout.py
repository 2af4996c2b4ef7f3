"""Layout of text and tables in a terminal, so that names and numbers are never cut."""

import re
from collections.abc import Sequence
from textwrap import fill

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from esnrun.report.published.verdicts import NEGATIVE_VERDICTS, POSITIVE_VERDICTS
from esnrun.report.tables.formats import Table
from esnrun.text import escape_control_characters

_MAX_COLUMNS = 100
_UNLIMITED_COLUMNS = 100_000  # for verbose output that another program reads
_MAX_WORD_LENGTH = 32  # a longer name is broken across lines before its table is split
_WORD_BREAK = re.compile(r" |(?<=[a-zA-Z]{2}-)(?=[a-zA-Z]{2})")
_VERDICT_STYLES = dict.fromkeys(POSITIVE_VERDICTS, "blue") | dict.fromkeys(NEGATIVE_VERDICTS, "yellow")


def make_console(verbose: bool, stderr: bool = False) -> Console:
    """Return a console for standard output or standard error, at most 100 columns wide unless `verbose`."""
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = _UNLIMITED_COLUMNS
    if not verbose:
        console.width = min(console.width, _MAX_COLUMNS)
    return console


def plain_text(console: Console, text: str, style: str = "") -> Text:
    """Return text that is safe to print: not read as markup, and escaped where the console cannot encode it."""
    encoded = escape_control_characters(text).encode(console.encoding, "backslashreplace")
    return Text(encoded.decode(console.encoding), style)


def count_lines(console: Console, parts: Sequence[RenderableType]) -> int:
    """Return the number of lines that these texts and tables would take on the console."""
    return sum(len(console.render_lines(part, pad=False)) for part in parts)


def render_tables(console: Console, tables: Sequence[Table]) -> list[RenderableType]:
    """Return the captions, Rich tables and blank lines that show these tables on the console, skipping empty ones."""
    parts: list[RenderableType] = [""]
    for table in tables:
        if not table.frame.empty:
            parts.append(plain_text(console, table.caption, "bold"))
            for columns in _split_columns(table, console.width):
                parts += [_render_block(console, table, columns), ""]
    return parts


def _split_columns(table: Table, max_width: int) -> list[list[int]]:
    """Split a table that is wider than `max_width` characters into narrower ones; return each one's column numbers.

    The width is that needed to keep words whole. The columns that identify a row repeat in each part.
    """
    columns = zip(table.headings, *table.rows, strict=True)
    min_widths = [min(_longest_word(column), _MAX_WORD_LENGTH) for column in columns]

    def fits(block: list[int]) -> bool:
        return sum(min_widths[column] + 1 for column in block) - 1 <= max_width

    labels = list(range(min(table.labels, len(min_widths))))
    blocks = [labels.copy()]
    for column in range(len(labels), len(min_widths)):
        if not fits([*blocks[-1], column]) and fits([*labels, column]):
            blocks.append(labels.copy())
        blocks[-1].append(column)
    return blocks


def _render_block(console: Console, table: Table, columns: list[int]) -> RichTable:
    """Return some columns of a table as a Rich table, with its cells wrapped to fit the console."""
    rows = [[row[column] for column in columns] for row in (table.headings, *table.rows)]
    widths = _column_widths(list(zip(*rows, strict=True)), console.width)

    def render_cell(cell: str, width: int) -> Text:
        wrapped = fill(cell, width) if len(cell) > width else cell
        return plain_text(console, wrapped, _VERDICT_STYLES.get(cell, ""))

    headings, *body = (list(map(render_cell, row, widths)) for row in rows)
    for row, column in table.bold:
        if column in columns:
            body[row][columns.index(column)].stylize("bold")
    padding = 1 if sum(widths) + 2 * (len(widths) - 1) <= console.width else 0
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, padding))
    numeric = table.numeric
    for heading, column in zip(headings, columns, strict=True):
        # Folding keeps every character, even in a terminal too narrow for whole words.
        grid.add_column(heading, justify="right" if numeric[column] else "left", overflow="fold")
    for cells in body:
        grid.add_row(*cells)
    return grid


def _column_widths(columns: list[tuple[str, ...]], max_width: int) -> list[int]:
    """Return widths for these columns of text that fit `max_width`, narrowing only those that can wrap between words.

    Left to itself, Rich would cut names and numbers first.
    """
    widths = [max(map(len, column)) for column in columns]
    min_widths = [_longest_word(column) for column in columns]
    excess = sum(widths) + 2 * (len(columns) - 1) - max_width
    for _ in range(excess):
        loosest = max(range(len(columns)), key=lambda column: widths[column] - min_widths[column])
        widths[loosest] = max(widths[loosest] - 1, min_widths[loosest])
    return widths


def _longest_word(column: Sequence[str]) -> int:
    """Return the length of the longest word in a column of text."""
    return max(len(word) for cell in column for word in _WORD_BREAK.split(cell))
