"""What is said about one run. The page shows all of it, and the terminal a screenful."""

import re
from collections import Counter, defaultdict

import pandas as pd

from esnrun.config.presentation import Published
from esnrun.report import tables
from esnrun.report.claims import claims, tally
from esnrun.report.comparison import comparison_frame, comparisons, lacking
from esnrun.report.contrasts import Contrasts
from esnrun.report.figures import pictures
from esnrun.report.finding import cautions, finding
from esnrun.report.formats import Table
from esnrun.report.results import Results
from esnrun.report.wording import listed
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
        self.readings = comparisons(results, contrasts)
        self.comparison = comparison_frame(self.readings)
        self.claims = claims(self.readings, lacking(results))
        self.tally = tally(self.claims)
        self.departures = _departures(self.published)
        self.cautions = cautions(results)
        self.files = tables.laid_out(results)
        self.own_tables = tables.laid_out(results, beside_published=True)
        self.ranking: Table | None = None
        self.details: list[Table] = []  # folded away on the page
        if self.manifest.problems:
            self._across_problems()
        else:
            self._on_one_problem(contrasts)
        self.troubles = tables.bounded(tables.troubles(results))
        self.pictures, self.missing_pictures = pictures(results) if plots else ({}, [])
        self.notes = _notes(results) + self.missing_pictures
        try:
            self.config = (results.record.folder.path / "config.yaml").read_text("utf-8", "replace")
        except OSError:
            self.config = ""

    def _on_one_problem(self, contrasts: Contrasts) -> None:
        results = self.results
        self.finding = finding(results, contrasts)
        self.files = self.files or {"table": tables.default(results)}
        self.scores = tables.bounded(
            tables.overview(results, tables.SHOWN_ROWS),
            tables.medians(results),
            tables.chosen(results),
            _tests(self.contrasts, results.manifest.headline),
        )

    def _across_problems(self) -> None:
        from esnrun.report.leaderboard.standings import Standings  # SciPy's statistics are slow to import

        standings = Standings(self.results)
        self.finding, self.ranking = standings.finding(), standings.ranking()
        self.cautions += standings.cautions()
        own = {"table": standings.table(), "ranking": self.ranking, "rank_tests": standings.tests()}
        self.files = own | {f"{name}_own" if name in own else name: table for name, table in self.files.items()}
        self.scores = tables.bounded(own["table"], self.ranking, standings.unable(), standings.budgets.table())
        self.details = [
            tables.shortened(table, _DETAIL_ROWS)
            for table in (own["rank_tests"], tables.chosen(self.results))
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
        sentences.append(f"It assumes values for {listed(published.assumed)}.")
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
        f"{listed(counts[note], 3)}, {pluralize(sum(counts[note].values()), 'trial')}: {note}"
        for note in frequent[:NOTES]
    ]
    if len(counts) > NOTES:
        notes.append(f"{len(counts) - NOTES:,} rarer notes are not shown.")
    return notes
