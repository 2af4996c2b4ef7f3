"""A combined report on several runs: joined tables, all figures, one comparison.csv and one page."""

from collections.abc import Sequence

from esnrun.errors import InputError
from esnrun.report.files import write_table
from esnrun.report.page import render_gathered_page
from esnrun.report.plots.cache import write_figures
from esnrun.report.published.papers import group_by_paper
from esnrun.report.results import Results
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.formats import Table, format_csv
from esnrun.report.tables.operations import join_tables
from esnrun.store.folder import OutputFolder
from esnrun.store.record import StoredRun
from esnrun.text import safe_file_names


def gather(records: Sequence[StoredRun], folder: OutputFolder, plots: bool = True) -> list[RunSummary]:
    """Write one report on several runs (tables, figures and a page) into `folder`, and return each run's summary."""
    _check_unique_names(records)
    summaries = [RunSummary(Results(record), plots) for record in records]
    _write_joined_tables(summaries, folder)
    if comparisons := [summary.comparison for summary in summaries if summary.published]:
        folder.write("comparison.csv", format_csv(comparisons))
    stems = safe_file_names(summary.manifest.name for summary in summaries)
    for summary in summaries:
        write_figures(summary.figures, folder, f"plots/{stems[summary.manifest.name]}")
    other_runs = [summary for summary in summaries if not summary.published]
    folder.write("report.html", render_gathered_page(group_by_paper(summaries), other_runs))
    return summaries


def _check_unique_names(records: Sequence[StoredRun]) -> None:
    """Raise an InputError if two of the runs have the same name."""
    by_name: dict[str, StoredRun] = {}
    for record in records:
        first = by_name.setdefault(record.manifest.name, record)
        if first is not record:
            raise InputError(
                f"{first.folder.path} and {record.folder.path} both hold the run '{record.manifest.name}'. "
                "Gather one of them, or run one again under another `name`."
            )


def _write_joined_tables(summaries: Sequence[RunSummary], folder: OutputFolder) -> None:
    """Write the table files of several runs, joining the tables of one paper that have the same name."""
    parts: dict[str, list[Table]] = {}
    for summary in summaries:
        # A paper's table may span runs, but a default table belongs to one run.
        prefix = summary.published.paper if summary.published and summary.layout_tables else summary.manifest.name
        for name, table in summary.files.items():
            parts.setdefault(f"{prefix}_{name}", []).append(table)
    for name, stem in safe_file_names(parts).items():
        write_table(folder, stem, join_tables(parts[name]))
