"""Write the derived files of one run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from esnrun.report import long_tables
from esnrun.report.channels import channels
from esnrun.report.figures import remember, write_pictures
from esnrun.report.formats import Table, csv, markdown
from esnrun.report.latex import latex
from esnrun.report.networks import write_networks
from esnrun.report.page import notebook_cell, run_page
from esnrun.report.predictions import predictions
from esnrun.report.results import Results
from esnrun.report.run_summary import RunSummary
from esnrun.store.folder import OutputFolder
from esnrun.store.record import StoredRun
from esnrun.text import file_names

PREDICTIONS_IN_MEMORY = 2_000_000


@dataclass(frozen=True, eq=False)
class Report:
    """A run's tables, each with the columns of the CSV file of its name. One that does not apply is empty.

    `predictions` stops after about two million rows; predictions.csv in `folder` always has them all.
    """

    trials: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    contrasts: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    search: pd.DataFrame = field(repr=False)
    channels: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    folder: Path
    _digest: RunSummary = field(repr=False)

    def _repr_html_(self) -> str:
        """What a notebook shows: the finding and its table."""
        return notebook_cell(self._digest, self.folder)


def publish(record: StoredRun, plots: bool = True) -> Report:
    folder, results = record.folder, Results(record)
    trials, summary, search = long_tables.trials(results), long_tables.summary(results), long_tables.search(results)
    folder.write("trials.csv", csv([trials]))
    folder.write("summary.csv", csv([summary]))
    if record.manifest.searches:
        folder.write("search.csv", csv([search]))
    predicted = _write_predictions(results)
    if not (by_channel := channels(results)).empty:
        folder.write("channels.csv", csv([by_channel]))
    write_networks(record)

    digest = RunSummary(results, plots)
    folder.write("contrasts.csv", csv([digest.contrasts]))
    if digest.published:
        folder.write("comparison.csv", csv([digest.comparison]))
    for name, stem in file_names(digest.files).items():
        write_table(folder, stem, digest.files[name])
    if plots:
        write_pictures(digest.pictures, folder, "plots")
        remember(results, digest.pictures, digest.missing_pictures)
    folder.write("report.html", run_page(digest))
    ranking = digest.ranking.frame if digest.ranking else pd.DataFrame()
    tables = trials, summary, digest.comparison, digest.contrasts, predicted, search, by_channel, ranking
    return Report(*tables, folder.path, digest)


def write_table(folder: OutputFolder, stem: str, table: Table) -> None:
    folder.write(f"{stem}.csv", csv([table.frame]))
    folder.write(f"{stem}.md", markdown(table))
    folder.write(f"{stem}.tex", latex(table))


def _write_predictions(results: Results) -> pd.DataFrame:
    kept: list[pd.DataFrame] = []

    def batches() -> Iterator[pd.DataFrame]:
        for batch in predictions(results):
            if sum(map(len, kept)) < PREDICTIONS_IN_MEMORY:
                kept.append(batch)
            yield batch

    results.record.folder.write("predictions.csv", csv(batches()))
    return pd.concat(kept, ignore_index=True)
