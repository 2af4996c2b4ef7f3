"""What is said about one run. The page shows all of it, and the terminal a screenful."""

from collections import defaultdict

import pandas as pd

from esnrun.report import tables
from esnrun.report.claims import claims, tally
from esnrun.report.comparison import comparison_frame, comparisons, lacking
from esnrun.report.contrasts import Contrasts
from esnrun.report.finding import cautions, finding
from esnrun.report.formats import Table
from esnrun.report.pictures import pictures
from esnrun.report.results import Results
from esnrun.report.wording import listed
from esnrun.text import counted

NOTES = 20
_DETAIL_ROWS = 300


class Digest:
    def __init__(self, results: Results, plots: bool) -> None:
        contrasts = Contrasts(results)
        self.results, self.manifest = results, results.manifest
        self.published = results.presentation.published
        self.contrasts = contrasts.frame
        self.readings = comparisons(results, contrasts)
        self.comparison = comparison_frame(self.readings)
        self.claims = claims(self.readings, lacking(results))
        self.tally = tally(self.claims)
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
    return Table(caption, frame[frame["metric"] == metric].drop(columns=["metric", "p_holm"]))


def _notes(results: Results) -> list[str]:
    """Each note once, with the models that made it. The most frequent come first."""
    counts: dict[str, dict[str, int]] = defaultdict(dict)
    for (model, note), count in results.notes.items():
        counts[note][model] = count
    frequent = sorted(counts, key=lambda note: -sum(counts[note].values()))
    notes = [
        f"{listed(counts[note], 3)}, {counted(sum(counts[note].values()), 'trial')}: {note}"
        for note in frequent[:NOTES]
    ]
    if len(counts) > NOTES:
        notes.append(f"{len(counts) - NOTES:,} rarer notes are not shown.")
    return notes
