"""Several runs in one folder: joined tables, every figure, one comparison and one page."""

from collections.abc import Sequence

from esnrun.errors import InputError
from esnrun.report.figures import write_pictures
from esnrun.report.files import write_table
from esnrun.report.formats import Table, csv
from esnrun.report.page import gathered_page
from esnrun.report.published.papers import group_by_paper
from esnrun.report.results import Results
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.standard import join_tables
from esnrun.store.folder import OutputFolder
from esnrun.store.record import StoredRun
from esnrun.text import file_names


def gather(records: Sequence[StoredRun], folder: OutputFolder, plots: bool = True) -> list[RunSummary]:
    paths: dict[str, StoredRun] = {}
    for record in records:
        if (first := paths.setdefault(record.manifest.name, record)) is not record:
            raise InputError(
                f"{first.folder.path} and {record.folder.path} both hold the run '{record.manifest.name}'. "
                "Gather one of them, or run one again under another `name`."
            )
    digests = [RunSummary(Results(record), plots) for record in records]

    parts: dict[str, list[Table]] = {}
    for digest in digests:
        # A paper's table may span runs. The table that a run gets by default is its own.
        owner = digest.published.paper if digest.published and digest.own_tables else digest.manifest.name
        for name, table in digest.files.items():
            parts.setdefault(f"{owner}_{name}", []).append(table)
    for name, stem in file_names(parts).items():
        write_table(folder, stem, join_tables(parts[name]))

    if comparisons := [digest.comparison for digest in digests if digest.published]:
        folder.write("comparison.csv", csv(comparisons))
    for digest, stem in zip(digests, file_names(paths).values(), strict=True):
        write_pictures(digest.pictures, folder, f"plots/{stem}")
    folder.write("report.html", gathered_page(group_by_paper(digests), [run for run in digests if not run.published]))
    return digests
