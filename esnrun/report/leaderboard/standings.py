"""What is shown of a run with problems: its tables, its finding and its cautions."""

import math

import numpy as np
import pandas as pd

from esnrun.report.formats import Table
from esnrun.report.leaderboard.budgets import Budgets
from esnrun.report.leaderboard.grid import ABSENT, Leaderboard, row_name
from esnrun.report.leaderboard.ranks import Ranks, RankTest
from esnrun.report.results import Results
from esnrun.report.searches import search_caveats
from esnrun.report.statistics.significance import MIN_SAMPLE_SIZE, SIGNIFICANCE_LEVEL, min_significant_pairs
from esnrun.report.wording import format_p, format_rounded, join_with_and
from esnrun.store.record import PROBLEM
from esnrun.text import pluralize

UNABLE = "n/a"


class Standings:
    def __init__(self, results: Results) -> None:
        self.board = board = Leaderboard(results)
        self.results, self.budgets = results, Budgets(board)
        self.ranks = Ranks(board.costs[:, board.common], board.search_p()) if board.common.any() else None
        self.leaders = [board.leaders(column) for column in range(len(board.problems))]

    def table(self) -> Table:
        """table.csv"""
        board, manifest = self.board, self.results.manifest
        cells = board.medians.astype(object)
        cells[board.indices == ABSENT] = UNABLE
        frame = pd.DataFrame(cells, columns=board.problems)
        frame.insert(0, "model", board.models, allow_duplicates=True)
        by_metric = {metric: board.names(np.array(board.metrics) == metric) for metric in board.metrics}
        usual, *others = sorted(by_metric, key=lambda metric: -len(by_metric[metric]))
        scores = [
            self.results.label(usual),
            *(f"{self.results.label(m)} for {join_with_and(by_metric[m], 9)}" for m in others),
        ]
        title = f"{manifest.name} (smoke run)" if manifest.smoke else manifest.name
        trials = pluralize(len(manifest.trials), "trial")
        if (searches := min(manifest.repeats, len(manifest.trials))) > 1:
            trials += f" from {searches} searches"
        caption = f"{title}: medians of {trials} ({'; '.join(scores)}). Bold marks the best in each column"
        if any(leaders.tested for leaders in self.leaders):
            caption += ", and those that are not significantly worse"
            if any(leaders.untested for leaders in self.leaders):
                caption += " where a test was possible"
        if manifest.incompatible:
            caption += f". {UNABLE}: the model cannot do the problem"
        bold = frozenset((row, column + 1) for column, leaders in enumerate(self.leaders) for row in leaders.rows)
        return Table(caption, frame, bold=bold)

    def ranking(self) -> Table:
        """ranking.csv"""
        board, ranks = self.board, self.ranks
        relative = np.full(len(board.models), np.nan)
        if board.measurable.any():
            relative = np.exp(np.log(board.relative[:, board.measurable]).mean(axis=1))
        means = ranks.means if ranks else np.nan
        frame = pd.DataFrame(
            {"model": board.models, "problems": board.common.sum(), "mean_rank": means, "relative_error": relative}
        )
        caption = f"Mean ranks, and the geometric mean of each median error over that of {board.models[0]}"
        if unmeasured := board.names(board.common & ~board.measurable):
            caption += f". That mean leaves out {join_with_and(unmeasured)}, where the errors have no ratio"
        return Table(caption, frame.take(ranks.order).reset_index(drop=True) if ranks else frame)

    def tests(self) -> Table:
        """rank_tests.csv"""
        frame = pd.DataFrame(self.ranks.tests if self.ranks else [], columns=RankTest._fields)
        for column in ("model", "other"):
            frame[column] = [self.board.models[row] for row in frame[column]]
        caption = "Tests of each two models over the problems (Nemenyi, where Friedman's test and a sign test agree)"
        if self.results.repeated.any():
            caption += ". A lead must also hold from search to search"
        elif self.results.searched_once.any():
            caption += ". A model tuned by a single sampled search has no p"
        return Table(caption, frame.assign(better=frame["model"].where(frame["p_corrected"] < SIGNIFICANCE_LEVEL)), 2)

    def unable(self) -> Table:
        rows = [(row_name(entry), entry.values[PROBLEM], entry.reason) for entry in self.results.manifest.incompatible]
        return Table("What the models cannot do", pd.DataFrame(rows, columns=["model", PROBLEM, "reason"]), 2)

    def cautions(self) -> list[str]:
        board, unable = self.board, self.results.manifest.incompatible
        found = []
        if not board.common.all():
            found.append(
                f"Left out of the ranks, since a model has no result there: {join_with_and(board.names(~board.common))}."
            )
        if unable:
            more = f" The page has {pluralize(len(unable) - 1, 'further such case')}." if unable[1:] else ""
            found.append(f"{row_name(unable[0])} cannot do {unable[0].values[PROBLEM]}: {unable[0].reason}{more}")
        if unbounded := board.names(board.past_perfect):
            found.append(
                f"relative_error leaves out {join_with_and(unbounded)}: a ratio needs errors of at least 0, "
                "and the metric gives a negative one."
            )
        if any(leaders.untested for leaders in self.leaders) and not self.results.manifest.smoke:
            found.append(self._untested())
        return found + self.budgets.warnings() if self.results.finished.any() else found

    def _untested(self) -> str:
        """Say why some models could not be tested against the best on a problem."""
        models = len(self.board.models)
        units = "searches" if self.results.sampled.any() or self.results.repeated.any() else "trials"
        needed = min_significant_pairs(math.comb(models, 2))
        return (
            f"Bold tells little here: a test among {models} models takes {needed} {units}, "
            "and without one only the best is bold."
        )

    def finding(self) -> str:
        board, ranks = self.board, self.ranks
        if len(board.models) == 1:
            return f"{board.models[0]} has results on {pluralize(board.common.sum(), 'problem')}, and no rival to rank."
        if not ranks:
            return "No problem has a result for every model, so they cannot be ranked."
        sentences = [self._order(ranks)]
        if not self.results.searched_once[board.indices[ranks.order[0], board.common]].any():
            sentences += [self._significance(ranks), self._reach(ranks)]
        return " ".join([*sentences, *search_caveats(self.results, self.results.select())])

    def _order(self, ranks: Ranks) -> str:
        names, (best, second, *_) = self.board.models, ranks.order
        place = (
            f"{format_rounded(ranks.means[best])} among {ranks.models} models on {pluralize(ranks.problems, 'problem')}"
        )
        if len(level := np.flatnonzero(ranks.means == ranks.means[best])) > 1:
            return f"{join_with_and(names[row] for row in level)} share the best mean rank, {place}."
        first = int((ranks.ranks[best] == ranks.ranks.min(axis=0)).sum())
        return (
            f"{names[best]} has the best mean rank, {place}, and comes first on {first or 'none'}. "
            f"Next is {names[second]} with {format_rounded(ranks.means[second])}."
        )

    def _significance(self, ranks: Ranks) -> str:
        names, best = self.board.models, ranks.order[0]
        if ranks.problems < MIN_SAMPLE_SIZE:
            return f"It takes {MIN_SAMPLE_SIZE} problems to show that a model is better in general."
        if ranks.p >= SIGNIFICANCE_LEVEL:
            return f"The ranks differ by no more than chance allows (Friedman's test, {format_p(ranks.p)})."
        beaten = [names[row] for row in ranks.beaten_by(best)]
        if not beaten and self.results.sampled.any():  # Friedman's test alone may have found a search's luck
            return f"{names[best]} is not significantly ahead of any other model."
        ahead = f"of {join_with_and(beaten, 5)}" if beaten else "of none"
        if len(beaten) == ranks.models - 1 > 1:
            ahead = "of all the others"
        elif beaten and ranks.models > 2:
            ahead += " only"
        return f"The ranks differ (Friedman's test, {format_p(ranks.p)}), and {names[best]} is significantly ahead {ahead}."

    def _reach(self, ranks: Ranks) -> str:
        if ranks.problems < MIN_SAMPLE_SIZE:
            return "The table says who leads on each."
        return (
            f"{ranks.problems} problems show little: mean ranks must be {format_rounded(ranks.critical_difference, 2)} apart "
            "to count, and other problems may give another order."
        )
