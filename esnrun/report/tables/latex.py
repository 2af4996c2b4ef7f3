"""The LaTeX format of a table, which fits a page of the `article` class and needs no package.

Text is wrapped. Columns that still do not fit move to another block below, and rows to another table.
"""

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from esnrun.report.tables.formats import Table, format_cell
from esnrun.report.tables.glyphs import escape_latex, text_width

# Widths are in points of the 10 pt font. The tables are set in \small, at 93% of that, on a page of 345 pt.
PAGE_WIDTH = 365
GAP = 9  # two of \tabcolsep
PAGE_LINES = 38  # of 12.7 pt on a page of 550 pt, which leaves room for the space around a caption
_TEXT_WIDTHS = (220, 160, 120, 90)  # the widths to try for a text column, widest first
_CAPTION_WORD_WIDTH = 120  # a longer word may be broken
_CAPTION_LINE_WIDTH = 220
_BOLD_WIDENING = 1.16


class Cell(NamedTuple):
    """A table cell: its lines as LaTeX source, and its estimated width in points."""

    lines: tuple[str, ...]
    width: float

    def source(self, alignment: str) -> str:
        """Return the cell as LaTeX source. Several lines become a nested tabular, aligned "l" or "r"."""
        if len(self.lines) < 2:
            return "".join(self.lines)
        return rf"\begin{{tabular}}[t]{{@{{}}{alignment}@{{}}}}" + r" \\ ".join(self.lines) + r"\end{tabular}"


Column = list[Cell]  # its heading, then its rows
Block = list[int]  # the columns that stand side by side
Page = list[tuple[Block, list[int]]]  # blocks, each with its rows


def format_latex(table: Table) -> str:
    """Return a table as LaTeX source: one `table` environment for each page that it needs."""
    alignments = ["r" if numeric else "l" for numeric in table.numeric]
    columns, blocks = _lay_out_columns(table.headings, _typeset_numbers(table), table.labels)

    def tabular(block: Block, rows: list[int]) -> str:
        specification = "".join(alignments[column] for column in block)
        lines = [rf"\begin{{tabular}}{{@{{}}{specification}@{{}}}}", r"\hline"]
        for row in (0, *rows):
            if row == rows[0] or row - 1 in table.dividers:
                lines.append(r"\hline")
            lines.append(" & ".join(columns[column][row].source(alignments[column]) for column in block) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}"])

    words = format_cell(table.caption).split()
    caption = " ".join(r"\allowbreak{}".join(_text_cell(word, _CAPTION_WORD_WIDTH).lines) for word in words)
    caption_lines = 1 + int(text_width(" ".join(words)) / _CAPTION_LINE_WIDTH)
    floats: list[str] = []
    for page in _paginate(columns, blocks, PAGE_LINES - caption_lines):
        lines = [
            r"\begin{table}",
            r"\centering\sloppy",
            rf"\caption{{{'Continued' if floats else caption}}}",
            r"\medskip\small\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}",
            "\n\\par\\medskip\n".join(tabular(block, rows) for block, rows in page),
            r"\end{table}",
        ]
        floats.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(floats)  # LaTeX can queue only a limited number of floats


def _typeset_numbers(table: Table) -> list[list[Any]]:
    """Return a table's values column by column, with each float replaced by a typeset cell, bold where marked."""
    columns = []
    for _, values in table.visible.items():
        columns.append([_number_cell(value) if isinstance(value, float) else value for value in values.tolist()])
    for row, column in table.bold:
        cell = columns[column][row]
        columns[column][row] = Cell((rf"{{\boldmath{cell.source('r')}}}",), _BOLD_WIDENING * cell.width)
    return columns


def _lay_out_columns(headings: list[str], values: list[list[Any]], labels: int) -> tuple[list[Column], list[Block]]:
    """Wrap a LaTeX table's text, and split its columns into blocks: narrower tables that each fit the page.

    `values` are given column by column. Return the columns as cells, and the column numbers in each block.

    Text is wrapped no more than is needed for the fewest blocks. The first `labels` columns repeat in each block.
    """
    options = []
    for max_width in _TEXT_WIDTHS:
        columns = [
            _column_cells(heading, column_values, max_width)
            for heading, column_values in zip(headings, values, strict=True)
        ]
        if blocks := _split_columns([max(cell.width for cell in column) + GAP for column in columns], labels):
            options.append((columns, blocks))
        if len(blocks) == 1:
            break
    if not options:  # too many labels to repeat them all
        return _lay_out_columns(headings, values, labels - 1)
    return min(options, key=lambda option: len(option[1]))


def _split_columns(widths: list[float], labels: int) -> list[Block]:
    """Split a wide table into narrower ones that fit the page, and return the column numbers of each.

    `widths` are those of the columns, in points. The first `labels` columns identify a row, and repeat in each part.

    Return an empty list if the label columns leave no room for the widest other column.
    """
    if sum(widths[:labels]) + max(widths[labels:], default=0) > PAGE_WIDTH + GAP:
        return []
    blocks = [list(range(labels))]
    for position in range(labels, len(widths)):
        if sum(widths[other] for other in blocks[-1]) + widths[position] > PAGE_WIDTH + GAP:
            blocks.append(list(range(labels)))
        blocks[-1].append(position)
    return blocks


def _paginate(columns: list[Column], blocks: list[Block], page_lines: int) -> Iterator[Page]:
    """Split a LaTeX table into pages of `page_lines` lines, and yield what goes on each.

    Each of `blocks` holds the numbers of columns that fit side by side. A page is a list of blocks, each with its row
    numbers.
    """
    page: Page = []
    lines_left = page_lines
    for block in blocks:
        heights = [max(1, *(len(columns[position][row].lines) for position in block)) for row in range(len(columns[0]))]
        heading_lines = heights[0] + 1  # with its rules
        if lines_left < 1 + sum(heights) <= page_lines:  # a block that fits a page stays whole
            lines_left = 0
        rows: list[int] = []
        for row in range(1, len(heights)):
            if page and lines_left < heights[row] + (0 if rows else heading_lines):
                yield page
                page = []
                rows = []
                lines_left = page_lines
            if not rows:
                page.append((block, rows))
                lines_left -= heading_lines
            rows.append(row)
            lines_left -= heights[row]
    yield page


def _column_cells(heading: str, values: list[Any], max_width: float) -> Column:
    """Return the cells of one column, heading first, with text wrapped to `max_width` points."""
    cells = [value if isinstance(value, Cell) else _text_cell(format_cell(value), max_width) for value in values]
    # A heading wraps to the width of its column, but not within a word.
    widest = max([0, *(cell.width for cell in cells), *map(text_width, heading.split())])
    return [_text_cell(heading, min(widest, max_width + 50)), *cells]


def _number_cell(value: float) -> Cell:
    """Typeset a number as a cell in math mode, with any exponent as a power of ten."""
    text = format_cell(value)
    mantissa, _, power = text.partition("e")
    if power:
        return Cell(
            (rf"${mantissa}{{\times}}10^{{{power}}}$",), _number_width(mantissa) + 18.5 + 0.85 * _number_width(power)
        )
    return Cell(("$" + text.replace("inf", r"\infty") + "$",) if text else (), _number_width(text))


def _number_width(text: str) -> float:
    """Estimate the width, in points, of a number that is typeset in math mode."""
    return text_width(text.replace("-", "+"))  # a minus is as wide as a plus


@lru_cache(1024)
def _text_cell(text: str, max_width: float) -> Cell:
    """Return text as an escaped cell, wrapped so that no line is wider than `max_width` points."""
    lines = [text]
    for characters in range(min(len(text), int(max_width / 2.8)), 0, -1):
        if max(map(text_width, lines), default=0) <= max_width:
            break
        lines = textwrap.wrap(text, characters)
    return Cell(tuple(map(escape_latex, lines)), max(map(text_width, lines), default=0))
