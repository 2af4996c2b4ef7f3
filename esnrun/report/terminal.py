"""A run's results in the terminal: the finding and tables on standard output, notes on standard error."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rich.console import Console, RenderableType
from rich.text import Text

from esnrun.report.files import Report
from esnrun.report.published.papers import group_by_paper
from esnrun.report.published.tables import assumptions_table, comparisons_table, verdicts_table
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.formats import Table
from esnrun.report.tables.layouts import layouts_omit_added_model
from esnrun.report.tables.operations import shorten_table, tables_for_page
from esnrun.report.tables.standard import hyperparameters_table, overview_table
from esnrun.report.terminal_layout import count_lines, make_console, plain_text, render_tables
from esnrun.store.record import StoredRun
from esnrun.text import pluralize

_SCREEN_LINES = 26  # with the command and a few lines of progress, a screen of 30
_MAX_NOTE_LINES = 8
_MIN_TABLE_LINES = 8  # that several notes must leave for the tables
_TABLE_OVERHEAD_LINES = 5  # a caption, headings and blank lines
_MIN_LAYOUT_ROWS = 8  # of the first table that a config lays out, shown even if the screen is then too short
_MAX_FAILED_CLAIMS = 3

TableMaker = Callable[[int], Table]  # returns a table with at most the given number of rows


def print_report(record: StoredRun, report: Report, verbose: bool = False) -> None:
    """Print a run's results: one screen, or with `verbose` every table and note of the HTML page."""
    summary = report._run_summary
    out = make_console(verbose)
    err = make_console(verbose, stderr=True)
    opening = [plain_text(out, summary.finding)]
    opening += [plain_text(out, caution, "yellow") for caution in summary.cautions]
    closing = []
    if summary.departures:
        closing.append(plain_text(out, summary.departures, "yellow"))
    if summary.verdict_summary:
        closing.append(plain_text(out, summary.verdict_summary))
    path = _report_path_line(out, record.folder.path)
    notes = [plain_text(err, f"note: {note}") for note in summary.notes]
    if verbose:
        body = render_tables(out, _all_tables(summary))
    else:
        if summary.layout_tables:  # which replace the table of claims
            closing += _failed_claim_lines(out, summary)
        free_lines = _SCREEN_LINES - count_lines(out, [*opening, *closing, path])
        makers = _main_tables(summary)
        first_table = makers[0](_MIN_LAYOUT_ROWS if summary.layout_tables else 2)
        reserved = count_lines(out, render_tables(out, [first_table]))
        notes = _fit_notes(err, notes, min(_MAX_NOTE_LINES, free_lines - max(reserved, _MIN_TABLE_LINES)))
        body = _fit_tables(out, makers, max(free_lines - count_lines(err, notes), reserved))
    for part in (*opening, *body, *closing):
        out.print(part)
    for note in notes:
        err.print(note)
    out.print(path, soft_wrap=True)


def print_gathered_report(summaries: Sequence[RunSummary], folder: Path, verbose: bool = False) -> None:
    """Print how many of each paper's claims hold in these runs, and with `verbose` the verdict on each claim."""
    out = make_console(verbose)
    err = make_console(verbose, stderr=True)
    for summary in summaries:
        for caution in summary.cautions:
            err.print(plain_text(err, f"warning: {summary.manifest.name}: {caution}"))
    for paper in group_by_paper(summaries):
        if paper.verdict_summary:
            out.print(plain_text(out, f"{paper.title}: {paper.verdict_summary}"))
        if verbose:
            for part in render_tables(out, [verdicts_table(paper.claims)]):
                out.print(part)
    out.print(_report_path_line(out, folder), soft_wrap=True)


def _report_path_line(console: Console, folder: Path) -> Text:
    """Return the line that gives the path of report.html in `folder`."""
    return plain_text(console, f"Full report: {folder / 'report.html'}")


def _all_tables(summary: RunSummary) -> list[Table]:
    """Return every table of a run, each shortened as on the page, in the order in which `--verbose` prints them."""
    about_the_paper = tables_for_page(
        verdicts_table(summary.claims),
        comparisons_table("Every published figure, under each interpretation", summary.comparisons),
        assumptions_table([summary.results]),
    )
    return [
        *tables_for_page(*summary.layout_tables.values()),
        *summary.score_tables,
        *summary.detail_tables,
        *about_the_paper,
        *summary.failure_tables,
    ]


def _main_tables(summary: RunSummary) -> list[TableMaker]:
    """Return the tables for one screen, most important first, each as a function of its maximum number of rows."""
    results = summary.results

    def maker(table: Table) -> TableMaker:
        return partial(shorten_table, table, keep=results.manifest.own_models)

    if summary.ranking:
        return [maker(summary.ranking), maker(summary.files["table"])]
    hyperparameters = maker(hyperparameters_table(results))
    overview = partial(overview_table, results)
    layouts = [maker(table) for table in summary.layout_tables.values() if not table.frame.empty]
    if not layouts:
        return [overview, partial(shorten_table, verdicts_table(summary.claims)), hyperparameters]
    if layouts_omit_added_model(results):
        return [overview, *layouts, hyperparameters]
    return [*layouts, hyperparameters]


def _fit_tables(console: Console, makers: list[TableMaker], max_lines: int) -> list[RenderableType]:
    """Render as many of the tables as fit in `max_lines` lines with three rows each, then as many rows as fit.

    Each of `makers` returns a table with at most a given number of rows. The last tables are dropped first.
    """

    def render(count: int, rows: int) -> list[RenderableType]:
        return render_tables(console, [make(rows) for make in makers[:count]])

    count = len(makers)
    while count > 1 and count_lines(console, render(count, 3)) > max_lines:
        count -= 1
    for rows in range(max(max_lines - _TABLE_OVERHEAD_LINES, 2), 1, -1):
        parts = render(count, rows)
        if count_lines(console, parts) <= max_lines:
            return parts
    return []


def _failed_claim_lines(console: Console, summary: RunSummary) -> list[Text]:
    """Return a line for each of the first few published claims that do not hold."""
    lines = [f"  {claim.sentence}" for claim in summary.claims if claim.verdict and not claim.holds]
    if len(lines) > _MAX_FAILED_CLAIMS + 1:
        lines[_MAX_FAILED_CLAIMS:] = [f"  and {len(lines) - _MAX_FAILED_CLAIMS} more"]
    return [plain_text(console, line) for line in lines]


def _fit_notes(console: Console, notes: list[Text], max_lines: int) -> list[Text]:
    """Return the notes that fit in `max_lines` lines, but at least the first, and a line that counts any others."""
    if len(notes) < 2 or count_lines(console, notes) <= max_lines:
        return notes
    kept = len(notes) - 1
    while kept > 1 and count_lines(console, notes[:kept]) >= max_lines:
        kept -= 1
    return [*notes[:kept], Text(f"note: the page and --verbose have {pluralize(len(notes) - kept, 'further note')}.")]
