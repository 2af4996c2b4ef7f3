"""What is said about one run. The page shows all of it, and the terminal a screenful."""

import re
from collections import Counter, defaultdict

import pandas as pd

from esnrun.config.presentation import Published
from esnrun.report.figures import load_or_draw_figures
from esnrun.report.finding import run_cautions, write_finding
from esnrun.report.formats import Table
from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import compare_with_paper, comparison_frame, incomplete_claims
from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts
from esnrun.report.tables.standard import (
    MAX_PAGE_ROWS,
    default_table,
    failures_table,
    hyperparameters_table,
    layout_tables,
    other_metrics_table,
    overview_table,
    shorten_table,
    tables_for_page,
)
from esnrun.report.wording import join_with_and
from esnrun.text import pluralize

NOTES = 20
_DETAIL_ROWS = 300
_SENTENCE_BREAK = re.compile(r"(?<=[.!?])\s+(?=[A-Z])")
_TUNING_ADVICE = re.compile(r"(?<=\.) Try .*")  # by convention, the last sentence of a note


class RunSummary:
    def __init__(self, results: Results, plots: bool) -> None:
        contrasts = Contrasts(results)
        self.results, self.manifest = results, results.manifest
        self.published = results.presentation.published
        self.contrasts = contrasts.frame
        self.readings = compare_with_paper(results, contrasts)
        self.comparison = comparison_frame(self.readings)
        self.claims = collect_claims(self.readings, incomplete_claims(results))
        self.tally = summarize_verdicts(self.claims)
        self.departures = _departures(self.published)
        self.cautions = run_cautions(results)
        self.files = layout_tables(results)
        self.own_tables = layout_tables(results, beside_published=True)
        self.ranking: Table | None = None
        self.details: list[Table] = []  # folded away on the page
        if self.manifest.problems:
            self._across_problems()
        else:
            self._on_one_problem(contrasts)
        self.troubles = tables_for_page(failures_table(results))
        self.pictures, self.missing_pictures = load_or_draw_figures(results) if plots else ({}, [])
        self.notes = _notes(results) + self.missing_pictures
        try:
            self.config = (results.record.folder.path / "config.yaml").read_text("utf-8", "replace")
        except OSError:
            self.config = ""

    def _on_one_problem(self, contrasts: Contrasts) -> None:
        results = self.results
        self.finding = write_finding(results, contrasts)
        self.files = self.files or {"table": default_table(results)}
        self.scores = tables_for_page(
            overview_table(results, MAX_PAGE_ROWS),
            other_metrics_table(results),
            hyperparameters_table(results),
            _tests(self.contrasts, results.manifest.headline),
        )

    def _across_problems(self) -> None:
        from esnrun.report.leaderboard.standings import Standings  # SciPy's statistics are slow to import

        standings = Standings(self.results)
        self.finding, self.ranking = standings.finding(), standings.ranking()
        self.cautions += standings.cautions()
        own = {"table": standings.table(), "ranking": self.ranking, "rank_tests": standings.tests()}
        self.files = own | {f"{name}_own" if name in own else name: table for name, table in self.files.items()}
        self.scores = tables_for_page(own["table"], self.ranking, standings.unable(), standings.budgets.table())
        self.details = [
            shorten_table(table, _DETAIL_ROWS)
            for table in (own["rank_tests"], hyperparameters_table(self.results))
            if not table.frame.empty
        ]


def _tests(frame: pd.DataFrame, metric: str) -> Table:
    caption = f"Paired tests on {metric} (Wilcoxon; ratio of medians; a positive effect favours the first model)"
    if (frame["p"].notna() & frame["p_corrected"].isna()).any():
        caption += ". Without p_corrected, a row compares the settings that one sampled search chose, not the methods"
    return Table(caption, frame[frame["metric"] == metric].drop(columns=["metric", "p_holm"]))


def _departures(published: Published | None) -> str:
    """Say how the config departs from its paper, with the first sentence of each reason. Empty if it does not."""
    if not published or not published.changed:
        return ""
    sentences = ["This config departs from the paper."]
    for key, reason in published.changed.items():
        first = _SENTENCE_BREAK.split(reason.strip())[0] or f"It changes {key}"
        sentences.append(f"{first.removesuffix('.')}.")
    if published.assumed:
        sentences.append(f"It assumes values for {join_with_and(published.assumed)}.")
    return " ".join(sentences)


def _notes(results: Results) -> list[str]:
    """Each note once, with the models that made it. The most frequent come first."""
    published = results.presentation.published
    reproductions = published.models if published else set()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for (model, note), count in results.notes.items():
        if model in reproductions:
            note = _TUNING_ADVICE.sub("", note)
        counts[note][model] += count
    frequent = sorted(counts, key=lambda note: -sum(counts[note].values()))
    notes = [
        f"{join_with_and(counts[note], 3)}, {pluralize(sum(counts[note].values()), 'trial')}: {note}"
        for note in frequent[:NOTES]
    ]
    if len(counts) > NOTES:
        notes.append(f"{len(counts) - NOTES:,} rarer notes are not shown.")
    return notes
