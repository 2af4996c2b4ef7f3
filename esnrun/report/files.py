"""Write the tables, plots and page of one run, and return the tables as a `Report`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from esnrun.report.convergence import convergence_frame
from esnrun.report.networks import write_networks
from esnrun.report.page import render_notebook_cell, render_run_page
from esnrun.report.plots.cache import write_cache_index, write_figures
from esnrun.report.results import Results
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables import long_tables
from esnrun.report.tables.channels import channels_frame
from esnrun.report.tables.formats import Table, format_csv, format_markdown
from esnrun.report.tables.latex import format_latex
from esnrun.report.tables.predictions import prediction_batches
from esnrun.store.folder import OutputFolder
from esnrun.store.record import StoredRun
from esnrun.text import safe_file_names

PREDICTIONS_IN_MEMORY = 2_000_000
"""The number of rows after which `Report.predictions` stops growing."""


@dataclass(frozen=True, eq=False)
class Report:
    """The tables of a finished run, which `esnrun.run` returns.

    Each table has the columns of the CSV file of the same name, and is empty if it does not apply to the run. In a
    notebook, a report shows its finding and its main table.

    Attributes
    ----------
    trials : DataFrame
        A row for each trial of each configuration, with its status and every metric.
    summary : DataFrame
        A row for each configuration and metric: the mean, standard deviation and median, with confidence intervals.
    comparison : DataFrame
        The config's `published` figures beside the measured ones, with a verdict on each.
    contrasts : DataFrame
        The paired statistical tests between models.
    predictions : DataFrame
        The targets and outputs on the test rows. It stops after about two million rows; predictions.csv in `folder`
        has the rest too.
    search : DataFrame
        Every candidate of every hyperparameter search, with its score on the validation rows.
    channels : DataFrame
        The errors of each output, where there are several.
    ranking : DataFrame
        The ranks of the models across the config's `problems`.
    convergence : DataFrame
        The best cost of each optimiser so far, against its evaluations.
    folder : Path
        The run's folder, which also holds report.html, the plots and any saved networks.

    Examples
    --------
    >>> import numpy as np
    >>> import esnrun
    >>> wave = np.sin(0.2 * np.arange(300))
    >>> report = esnrun.run({"reservoir": {"units": 20}}, data=wave, trials=2, plots=False)
    >>> report.trials[["trial", "status"]]
       trial status
    0      0     ok
    1      1     ok
    >>> print(report.summary.set_index("metric").loc["test_mse", "median"] < 1e-4)
    True
    >>> report.search.empty
    True
    >>> (report.folder / "report.html").exists()
    True
    """

    trials: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    contrasts: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    search: pd.DataFrame = field(repr=False)
    channels: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    convergence: pd.DataFrame = field(repr=False)
    folder: Path
    _run_summary: RunSummary = field(repr=False)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: the paragraph on which model is best, and the main table."""
        return render_notebook_cell(self._run_summary, self.folder)


def write_report(stored_run: StoredRun, plots: bool = True) -> Report:
    """Write a run's tables, saved networks, plots and HTML page into its folder, and return the tables."""
    folder = stored_run.folder
    results = Results(stored_run)
    trials = long_tables.trials_frame(results)
    summary = long_tables.summary_frame(results)
    search = long_tables.search_frame(results)
    folder.write("trials.csv", format_csv([trials]))
    folder.write("summary.csv", format_csv([summary]))
    if stored_run.manifest.searches:
        folder.write("search.csv", format_csv([search]))
    first_predictions = _write_predictions(results)
    channel_errors = channels_frame(results)
    if not channel_errors.empty:
        folder.write("channels.csv", format_csv([channel_errors]))
    write_networks(stored_run)

    run_summary = RunSummary(results, plots)
    convergence = convergence_frame(results, run_summary.optimizations)
    if not convergence.empty:
        folder.write("convergence.csv", format_csv([convergence]))
    folder.write("contrasts.csv", format_csv([run_summary.contrasts]))
    if run_summary.published:
        folder.write("comparison.csv", format_csv([run_summary.comparison]))
    for name, stem in safe_file_names(run_summary.files).items():
        write_table(folder, stem, run_summary.files[name])
    if plots:
        write_figures(run_summary.figures, folder, "plots")
        write_cache_index(results, run_summary.figures, run_summary.figure_notes)
    folder.write("report.html", render_run_page(run_summary))
    return Report(
        trials,
        summary,
        run_summary.comparison,
        run_summary.contrasts,
        first_predictions,
        search,
        channel_errors,
        run_summary.ranking.frame if run_summary.ranking else pd.DataFrame(),
        convergence,
        folder.path,
        run_summary,
    )


def write_table(folder: OutputFolder, stem: str, table: Table) -> None:
    """Write a table in three formats: `<stem>.csv`, `<stem>.md` and `<stem>.tex`."""
    folder.write(f"{stem}.csv", format_csv([table.frame]))
    folder.write(f"{stem}.md", format_markdown(table))
    folder.write(f"{stem}.tex", format_latex(table))


def _write_predictions(results: Results) -> pd.DataFrame:
    """Write predictions.csv batch by batch, and return about its first `PREDICTIONS_IN_MEMORY` rows."""
    first_batches: list[pd.DataFrame] = []

    def batches() -> Iterator[pd.DataFrame]:
        for batch in prediction_batches(results):
            if sum(map(len, first_batches)) < PREDICTIONS_IN_MEMORY:
                first_batches.append(batch)
            yield batch

    results.record.folder.write("predictions.csv", format_csv(batches()))
    return pd.concat(first_batches, ignore_index=True)
