"""A run's results in the terminal: the finding and tables on standard output, notes on standard error."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from esnrun.report.files import Report
from esnrun.report.formats import Table
from esnrun.report.published.claims import NEGATIVE_VERDICTS, POSITIVE_VERDICTS
from esnrun.report.published.papers import group_by_paper
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.standard import (
    assumptions_table,
    comparisons_table,
    hyperparameters_table,
    layouts_omit_added_model,
    overview_table,
    shorten_table,
    tables_for_page,
    verdicts_table,
)
from esnrun.store.record import StoredRun
from esnrun.text import pluralize, printable

COLUMNS = 100
LINES = 26  # with the command and a few lines of progress, a screen of 30
NOTE_LINES = 8  # at the most
TABLE_LINES = 8  # that notes leave, where there are several
LAID_OUT_ROWS = 8  # of the first table that a config lays out, shown even if the screen is then too short
DOUBTS = 3
LONGEST_WORD = 32  # a longer name is broken across lines before its table is split
UNBOUNDED = 100_000  # columns, for verbose output that another program reads
_BREAKS = re.compile(r" |(?<=[a-zA-Z]{2}-)(?=[a-zA-Z]{2})")
_VERDICTS = dict.fromkeys(POSITIVE_VERDICTS, "blue") | dict.fromkeys(NEGATIVE_VERDICTS, "yellow")


def show(record: StoredRun, report: Report, verbose: bool = False) -> None:
    """One screen, or with `verbose` every table and note of the page."""
    digest, out, err = report._digest, _console(verbose), _console(verbose, stderr=True)
    opening = [_text(out, digest.finding), *(_text(out, caution, "yellow") for caution in digest.cautions)]
    closing = [_text(out, digest.departures, "yellow")] if digest.departures else []
    if digest.tally:
        closing.append(_text(out, digest.tally))
    path = _page(out, record.folder.path)
    notes = [_text(err, f"note: {note}") for note in digest.notes]
    if verbose:
        body = _laid(out, _everything(digest))
    else:
        if digest.own_tables:  # which take the place of the table of claims
            closing += _doubts(out, digest)
        room = LINES - _height(out, [*opening, *closing, path])
        makers = _main_tables(digest)
        first_table = makers[0](LAID_OUT_ROWS if digest.own_tables else 2)
        reserved = _height(out, _laid(out, [first_table]))
        notes = _few_notes(err, notes, min(NOTE_LINES, room - max(reserved, TABLE_LINES)))
        body = _fitted(out, makers, max(room - _height(err, notes), reserved))
    for part in (*opening, *body, *closing):
        out.print(part)
    for note in notes:
        err.print(note)
    out.print(path, soft_wrap=True)


def show_gathered(digests: Sequence[RunSummary], folder: Path, verbose: bool = False) -> None:
    """How many of each paper's claims hold, and with `verbose` which."""
    out, err = _console(verbose), _console(verbose, stderr=True)
    for digest in digests:
        for caution in digest.cautions:
            err.print(_text(err, f"warning: {digest.manifest.name}: {caution}"))
    for paper in group_by_paper(digests):
        if paper.tally:
            out.print(_text(out, f"{paper.title}: {paper.tally}"))
        for part in _laid(out, [verdicts_table(paper.claims)]) if verbose else ():
            out.print(part)
    out.print(_page(out, folder), soft_wrap=True)


def _page(console: Console, folder: Path) -> Text:
    return _text(console, f"Full report: {folder / 'report.html'}")


def _console(verbose: bool, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = UNBOUNDED
    if not verbose:
        console.width = min(console.width, COLUMNS)
    return console


def _everything(digest: RunSummary) -> list[Table]:
    claims = [
        verdicts_table(digest.claims),
        comparisons_table("Every reading of each figure", digest.readings),
    ]
    own = tables_for_page(*digest.own_tables.values())
    return [
        *own,
        *digest.scores,
        *digest.details,
        *tables_for_page(*claims, assumptions_table([digest.results])),
        *digest.troubles,
    ]


def _main_tables(digest: RunSummary) -> list[Callable[[int], Table]]:
    """The tables for one screen, most important first, each as a function of the number of rows that it may have."""
    results = digest.results
    own_models = results.manifest.own_models

    def shortener(table: Table) -> Callable[[int], Table]:
        return partial(shorten_table, table, keep=own_models)

    if digest.ranking:
        return [shortener(digest.ranking), shortener(digest.files["table"])]
    chosen = shortener(hyperparameters_table(results))
    overview = partial(overview_table, results)
    if laid_out := [shortener(table) for table in digest.own_tables.values() if not table.frame.empty]:
        if layouts_omit_added_model(results):
            return [overview, *laid_out, chosen]
        return [*laid_out, chosen]
    return [overview, partial(shorten_table, verdicts_table(digest.claims)), chosen]


def _fitted(console: Console, makers: list[Callable[[int], Table]], room: int) -> list[RenderableType]:
    """As many of the tables, and then of their rows, as fit in so many lines."""

    def laid(count: int, rows: int) -> list[RenderableType]:
        return _laid(console, [make(rows) for make in makers[:count]])

    count = next((n for n in range(len(makers), 1, -1) if _height(console, laid(n, 3)) <= room), 1)
    for rows in range(max(room - 5, 2), 1, -1):  # a caption, headings and blank lines take five
        if _height(console, parts := laid(count, rows)) <= room:
            return parts
    return []


def _doubts(console: Console, digest: RunSummary) -> list[Text]:
    """The first few claims that do not hold."""
    lines = [f"  {claim.outcome}: {claim.words}" for claim in digest.claims if claim.verdict and not claim.holds]
    if len(lines) > DOUBTS + 1:
        lines[DOUBTS:] = [f"  and {len(lines) - DOUBTS} more"]
    return [_text(console, line) for line in lines]


def _few_notes(console: Console, notes: list[Text], room: int) -> list[Text]:
    """The first note is always shown."""
    if len(notes) < 2 or _height(console, notes) <= room:
        return notes
    kept = next((count for count in range(len(notes) - 1, 1, -1) if _height(console, notes[:count]) < room), 1)
    return [*notes[:kept], Text(f"note: the page and --verbose have {pluralize(len(notes) - kept, 'further note')}.")]


def _laid(console: Console, shown: Sequence[Table]) -> list[RenderableType]:
    parts: list[RenderableType] = [""]
    for table in shown:
        if not table.frame.empty:
            parts.append(_text(console, table.caption, "bold"))
            for columns in _column_blocks(table, console.width):
                parts += [_grid(console, table, columns), ""]
    return parts


def _height(console: Console, parts: Sequence[RenderableType]) -> int:
    return sum(len(console.render_lines(part, pad=False)) for part in parts)


def _column_blocks(table: Table, room: int) -> list[list[int]]:
    """Split the columns of a table that is too wide for whole words into blocks, each led by the label columns."""
    columns = zip(table.headings, *table.rows, strict=True)
    least = [min(_least_width(column), LONGEST_WORD) for column in columns]

    def fit(block: list[int]) -> bool:
        return sum(least[column] + 1 for column in block) - 1 <= room

    labels = list(range(min(table.labels, len(least))))
    blocks = [labels.copy()]
    for column in range(len(labels), len(least)):
        if not fit([*blocks[-1], column]) and fit([*labels, column]):
            blocks.append(labels.copy())
        blocks[-1].append(column)
    return blocks


def _grid(console: Console, table: Table, columns: list[int]) -> Grid:
    rows = [[row[column] for column in columns] for row in (table.headings, *table.rows)]
    widths = _widths(list(zip(*rows, strict=True)), console.width)
    gap = 1 if sum(widths) + 2 * (len(widths) - 1) <= console.width else 0
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, gap))
    headings, *body = (
        [
            _text(console, fill(cell, width) if len(cell) > width else cell, _VERDICTS.get(cell, ""))
            for cell, width in zip(row, widths, strict=True)
        ]
        for row in rows
    )
    numeric = table.numeric
    for heading, column in zip(headings, columns, strict=True):
        # Folding keeps every character, even in a terminal too narrow for whole words.
        grid.add_column(heading, justify="right" if numeric[column] else "left", overflow="fold")
    for place, column in table.bold:
        if column in columns:
            body[place][columns.index(column)].stylize("bold")
    for row in body:
        grid.add_row(*row)
    return grid


def _widths(columns: list[tuple[str, ...]], room: int) -> list[int]:
    """Narrow the columns that can wrap between words. Rich would cut names and numbers first."""
    widths = [max(map(len, column)) for column in columns]
    least = [_least_width(column) for column in columns]
    for _ in range(sum(widths) + 2 * (len(columns) - 1) - room):
        loosest = max(range(len(columns)), key=lambda column: widths[column] - least[column])
        widths[loosest] = max(widths[loosest] - 1, least[loosest])
    return widths


def _least_width(column: Sequence[str]) -> int:
    """The width of the longest word in a column."""
    return max(len(word) for cell in column for word in _BREAKS.split(cell))


def _text(console: Console, text: str, style: str = "") -> Text:
    """Never read as markup, and never beyond what the stream can encode."""
    encoded = printable(text).encode(console.encoding, "backslashreplace")
    return Text(encoded.decode(console.encoding), style)
