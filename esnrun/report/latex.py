"""A table for pdflatex that fits a page of the `article` class, and needs no package.

Text wraps. Columns that still do not fit go to a further block below, and rows to a further table.
"""

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from esnrun.report.formats import Table, shown
from esnrun.report.tables.glyphs import escape_latex, text_width

# Widths are in points of the 10 pt font. The tables are set in \small, at 93% of that, on a page of 345 pt.
PAGE_WIDTH = 365
GAP = 9  # two of \tabcolsep
PAGE_LINES = 38  # of 12.7 pt on a page of 550 pt, which leaves room for the space around a caption
_TEXT_WIDTHS = (220, 160, 120, 90)  # from roomy to tight


class Cell(NamedTuple):
    lines: tuple[str, ...]
    width: float

    def set(self, side: str) -> str:
        if len(self.lines) < 2:
            return "".join(self.lines)
        return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}" + r" \\ ".join(self.lines) + r"\end{tabular}"


Column = list[Cell]  # its heading, then its rows
Block = list[int]  # the columns that stand side by side
Page = list[tuple[Block, list[int]]]  # blocks, each with its rows


def latex(table: Table) -> str:
    sides = ["r" if numeric else "l" for numeric in table.numeric]
    values = [[_number(v) if isinstance(v, float) else v for v in own.tolist()] for _, own in table.visible.items()]
    for row, column in table.bold:
        values[column][row] = Cell((rf"{{\boldmath{values[column][row].set('r')}}}",), 1.16 * values[column][row].width)
    columns, blocks = _arranged(table.headings, values, table.labels)

    def tabular(block: Block, rows: list[int]) -> str:
        lines = [rf"\begin{{tabular}}{{@{{}}{''.join(sides[place] for place in block)}@{{}}}}", r"\hline"]
        for row in (0, *rows):
            if row == rows[0] or row - 1 in table.dividers:
                lines.append(r"\hline")
            lines.append(" & ".join(columns[place][row].set(sides[place]) for place in block) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}"])

    words = shown(table.caption).split()
    caption = " ".join(r"\allowbreak{}".join(_text(word, 120).lines) for word in words)
    floats: list[str] = []
    for page in _pages(columns, blocks, PAGE_LINES - 1 - int(text_width(" ".join(words)) / 220)):
        lines = [
            r"\begin{table}",
            r"\centering\sloppy",
            rf"\caption{{{'Continued' if floats else caption}}}",
            r"\medskip\small\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}",
            "\n\\par\\medskip\n".join(tabular(block, rows) for block, rows in page),
            r"\end{table}",
        ]
        floats.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(floats)  # LaTeX can hold back only so many tables


def _arranged(headings: list[str], values: list[list[Any]], labels: int) -> tuple[list[Column], list[Block]]:
    """The cells, wrapped no more than it takes to need the fewest blocks, and those blocks."""
    options = []
    for limit in _TEXT_WIDTHS:
        columns = [_column(heading, own, limit) for heading, own in zip(headings, values, strict=True)]
        if blocks := _blocks([max(cell.width for cell in column) + GAP for column in columns], labels):
            options.append((columns, blocks))
        if len(blocks) == 1:
            break
    if not options:  # too many labels to repeat them all
        return _arranged(headings, values, labels - 1)
    return min(options, key=lambda option: len(option[1]))


def _blocks(widths: list[float], labels: int) -> list[Block]:
    """Each block repeats the labels. Empty where they leave no room."""
    if sum(widths[:labels]) + max(widths[labels:], default=0) > PAGE_WIDTH + GAP:
        return []
    blocks = [list(range(labels))]
    for place in range(labels, len(widths)):
        if sum(widths[other] for other in blocks[-1]) + widths[place] > PAGE_WIDTH + GAP:
            blocks.append(list(range(labels)))
        blocks[-1].append(place)
    return blocks


def _pages(columns: list[Column], blocks: list[Block], room: int) -> Iterator[Page]:
    page: Page = []
    left = room
    for block in blocks:
        heights = [max(1, *(len(columns[place][row].lines) for place in block)) for row in range(len(columns[0]))]
        head = heights[0] + 1  # with its rules
        if left < 1 + sum(heights) <= room:  # a block that fits a page stays whole
            left = 0
        rows: list[int] = []
        for row in range(1, len(heights)):
            if page and left < heights[row] + (0 if rows else head):
                yield page
                page, rows, left = [], [], room
            if not rows:
                page.append((block, rows))
                left -= head
            rows.append(row)
            left -= heights[row]
    yield page


def _column(heading: str, values: list[Any], limit: float) -> Column:
    cells = [value if isinstance(value, Cell) else _text(shown(value), limit) for value in values]
    # A heading wraps to the width of its column, but not within a word.
    widest = max([0, *(cell.width for cell in cells), *map(text_width, heading.split())])
    return [_text(heading, min(widest, limit + 50)), *cells]


def _number(value: float) -> Cell:
    text = shown(value)
    mantissa, _, power = text.partition("e")
    if power:
        return Cell((rf"${mantissa}{{\times}}10^{{{power}}}$",), _digits(mantissa) + 18.5 + 0.85 * _digits(power))
    return Cell(("$" + text.replace("inf", r"\infty") + "$",) if text else (), _digits(text))


def _digits(text: str) -> float:
    return text_width(text.replace("-", "+"))  # a minus is as wide as a plus


@lru_cache(1024)
def _text(text: str, limit: float) -> Cell:
    lines = [text]
    for characters in range(min(len(text), int(limit / 2.8)), 0, -1):
        if max(map(text_width, lines), default=0) <= limit:
            break
        lines = textwrap.wrap(text, characters)
    return Cell(tuple(map(escape_latex, lines)), max(map(text_width, lines), default=0))
