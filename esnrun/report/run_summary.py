"""The content of a run's report. The HTML page shows all of it, and the terminal one screen."""

import re
from collections import Counter, defaultdict

from esnrun.config.presentation import Published
from esnrun.report.convergence import budgets_table, find_optimizations, unequal_budget_warnings
from esnrun.report.finding import run_cautions, write_finding
from esnrun.report.plots.cache import load_or_draw_figures
from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import compare_with_paper, comparison_frame, incomplete_claims
from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts
from esnrun.report.tables.formats import Table
from esnrun.report.tables.layouts import layout_tables
from esnrun.report.tables.operations import MAX_PAGE_ROWS, shorten_table, tables_for_page
from esnrun.report.tables.standard import (
    default_table,
    failures_table,
    hyperparameters_table,
    other_metrics_table,
    overview_table,
    paired_tests_table,
)
from esnrun.text import join_with_and, pluralize

_MAX_NOTES = 20
_MAX_DETAIL_ROWS = 300
_SENTENCE_BREAK = re.compile(r"(?<=[.!?])\s+(?=[A-Z])")
_TUNING_ADVICE = re.compile(r"(?<=\.) Try .*")  # by convention, the last sentence of a note


class RunSummary:
    """The sentences, tables and figures that report one run. `plots` says whether to include the figures."""

    def __init__(self, results: Results, plots: bool) -> None:
        contrasts = Contrasts(results)
        self.results = results
        self.manifest = results.manifest
        self.contrasts = contrasts.frame
        self.cautions = run_cautions(results)

        self.published = results.presentation.published
        self.comparisons = compare_with_paper(results, contrasts)
        self.comparison = comparison_frame(self.comparisons)  # comparison.csv
        self.claims = collect_claims(self.comparisons, incomplete_claims(results))
        self.verdict_summary = summarize_verdicts(self.claims)
        self.departures = _describe_departures(self.published)

        self.files = layout_tables(results)  # the tables to write as files, by name
        self.layout_tables = layout_tables(results, beside_published=True)
        self.ranking: Table | None = None
        self.detail_tables: list[Table] = []  # collapsed on the page
        if self.manifest.problems:
            self._summarize_leaderboard()
        else:
            self._summarize_single_problem(contrasts)
        self.optimizations = find_optimizations(results)
        self.cautions += unequal_budget_warnings(results, self.optimizations)
        if self.optimizations:
            self.score_tables += tables_for_page(budgets_table(results, self.optimizations))
        self.failure_tables = tables_for_page(failures_table(results))

        # The rendered figures by name, and a note for each requested one that has no data.
        self.figures, self.figure_notes = load_or_draw_figures(results) if plots else ({}, [])
        self.notes = _collect_notes(results) + self.figure_notes
        try:
            self.config = (results.record.folder.path / "config.yaml").read_text("utf-8", "replace")
        except OSError:
            self.config = ""

    def _summarize_single_problem(self, contrasts: Contrasts) -> None:
        """Set the paragraph on which model is best, and the score tables, for a run without benchmark problems."""
        results = self.results
        self.finding = write_finding(results, contrasts)
        self.files = self.files or {"table": default_table(results)}
        self.score_tables = tables_for_page(
            overview_table(results, MAX_PAGE_ROWS),
            other_metrics_table(results),
            hyperparameters_table(results),
            paired_tests_table(self.contrasts, results.manifest.headline),
        )

    def _summarize_leaderboard(self) -> None:
        """Set the paragraph on which model is best, the ranking and the tables, for a run on benchmark problems."""
        from esnrun.report.leaderboard.standings import Standings  # SciPy's statistics are slow to import

        standings = Standings(self.results)
        scores = standings.score_table()
        rank_tests = standings.rank_tests_table()
        self.finding = standings.finding()
        self.ranking = standings.ranking_table()
        self.cautions += standings.cautions()
        standard = {"table": scores, "ranking": self.ranking, "rank_tests": rank_tests}
        layouts = {f"{name}_own" if name in standard else name: table for name, table in self.files.items()}
        self.files = standard | layouts
        self.score_tables = tables_for_page(
            scores, self.ranking, standings.incompatible_table(), standings.budgets.table()
        )
        self.detail_tables = [
            shorten_table(table, _MAX_DETAIL_ROWS)
            for table in (rank_tests, hyperparameters_table(self.results))
            if not table.frame.empty
        ]


def _describe_departures(published: Published | None) -> str:
    """Describe how the config departs from its paper, with the first sentence of each reason, or return ""."""
    if not published or not published.changed:
        return ""
    sentences = ["This config departs from the paper."]
    if published.assumed:
        sentences = [f"This config assumes values for {join_with_and(published.assumed)}, and departs from the paper."]
    for key, reason in published.changed.items():
        first = _SENTENCE_BREAK.split(reason.strip())[0] or f"It changes {key}"
        sentences.append(f"{first.removesuffix('.')}.")
    return " ".join(sentences)


def _collect_notes(results: Results) -> list[str]:
    """Return the distinct notes of the run's trials, most frequent first, each with its models and count.

    A note is a remark or warning that a trial left for the user. A model that reproduces a paper gets no tuning advice.
    """
    published = results.presentation.published
    reproductions = published.models if published else set()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for (model, note), count in results.notes.items():
        if model in reproductions:
            note = _TUNING_ADVICE.sub("", note)
        counts[note][model] += count
    by_frequency = sorted(counts, key=lambda note: -sum(counts[note].values()))
    notes = [
        f"{join_with_and(counts[note], 3)}, {pluralize(sum(counts[note].values()), 'trial')}: {note}"
        for note in by_frequency[:_MAX_NOTES]
    ]
    if len(counts) > _MAX_NOTES:
        notes.append(f"{len(counts) - _MAX_NOTES:,} rarer notes are not shown.")
    return notes
