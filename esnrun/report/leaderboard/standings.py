"""The tables, finding and cautions of a run with several problems."""

import math

import numpy as np
import pandas as pd

from esnrun.report.leaderboard.budgets import Budgets
from esnrun.report.leaderboard.grid import ABSENT, Leaderboard, row_name
from esnrun.report.leaderboard.ranks import Ranks, RankTest
from esnrun.report.results import Results
from esnrun.report.statistics.searches import search_caveats
from esnrun.report.statistics.significance import MIN_SAMPLE_SIZE, SIGNIFICANCE_LEVEL, min_significant_pairs
from esnrun.report.tables.formats import Table
from esnrun.report.wording import format_p, format_rounded
from esnrun.store.record import PROBLEM
from esnrun.text import join_with_and, pluralize

NOT_APPLICABLE = "n/a"


class Standings:
    """The report on a run with several problems: its tables, its finding and its cautions."""

    def __init__(self, results: Results) -> None:
        board = Leaderboard(results)
        self.results = results
        self.board = board
        self.budgets = Budgets(board)
        self.ranks = Ranks(board.costs[:, board.common], board.search_p_values()) if board.common.any() else None
        self.leaders = [board.leaders(column) for column in range(len(board.problems))]

    def score_table(self) -> Table:
        """Return the table in table.csv: each model's median score on each benchmark problem.

        The best on each problem is bold, and so are those that were tested and are not significantly worse.
        """
        board = self.board
        cells = board.medians.astype(object)
        cells[board.indices == ABSENT] = NOT_APPLICABLE
        frame = pd.DataFrame(cells, columns=board.problems)
        frame.insert(0, "model", board.models, allow_duplicates=True)
        bold = frozenset((row, column + 1) for column, leaders in enumerate(self.leaders) for row in leaders.rows)
        return Table(self._score_caption(), frame, bold=bold)

    def _score_caption(self) -> str:
        """Return the caption of the score table: its trials, its metrics, and what bold and n/a mean."""
        board = self.board
        manifest = self.results.manifest
        problems = {metric: board.problem_names(np.array(board.metrics) == metric) for metric in board.metrics}
        commonest, *others = sorted(problems, key=lambda metric: -len(problems[metric]))
        metrics = [self.results.label(commonest)]
        metrics += [f"{self.results.label(metric)} for {join_with_and(problems[metric], 9)}" for metric in others]
        title = f"{manifest.name} (smoke run)" if manifest.smoke else manifest.name
        trials = pluralize(len(manifest.trials), "trial")
        searches = min(manifest.repeats, len(manifest.trials))
        if searches > 1:
            trials += f" from {searches} searches"
        caption = f"{title}: medians of {trials} ({'; '.join(metrics)}). Bold marks the best in each column"
        if any(leaders.tested for leaders in self.leaders):
            caption += ", and those that are not significantly worse"
            if any(leaders.untested for leaders in self.leaders):
                caption += " where a test was possible"
        if manifest.incompatible:
            caption += f". {NOT_APPLICABLE}: the model cannot do the problem"
        return caption

    def ranking_table(self) -> Table:
        """Return the table in ranking.csv: each model's mean rank and geometric mean relative error, best first.

        Both are taken over the benchmark problems. Errors are relative to those of the first model.
        """
        board = self.board
        relative = np.full(len(board.models), np.nan)
        if board.has_error_ratios.any():
            relative = np.exp(np.log(board.relative_errors[:, board.has_error_ratios]).mean(axis=1))
        means = self.ranks.means if self.ranks else np.nan
        frame = pd.DataFrame(
            {"model": board.models, "problems": board.common.sum(), "mean_rank": means, "relative_error": relative}
        )
        if self.ranks:
            frame = frame.take(self.ranks.order).reset_index(drop=True)
        caption = f"Mean ranks, and the geometric mean of the median errors relative to {board.models[0]}"
        if left_out := board.problem_names(board.common & ~board.has_error_ratios):
            caption += f". That mean leaves out {join_with_and(left_out)}, where the errors have no ratio"
        return Table(caption, frame)

    def rank_tests_table(self) -> Table:
        """Return the table in rank_tests.csv: each pair of models' wins, losses and p over the benchmark problems."""
        frame = pd.DataFrame(self.ranks.tests if self.ranks else [], columns=RankTest._fields)
        for column in ("model", "other"):
            frame[column] = [self.board.models[row] for row in frame[column]]
        frame["better"] = frame["model"].where(frame["p_corrected"] < SIGNIFICANCE_LEVEL)
        caption = "Pairwise tests over the problems (Nemenyi test; the Friedman test and a sign test must agree)"
        if self.results.repeated.any():
            caption += ". A lead must also hold from search to search"
        elif self.results.searched_once.any():
            caption += ". A model tuned by a single sampled search has no p"
        return Table(caption, frame, labels=2)

    def incompatible_table(self) -> Table:
        """Return a table of the models that cannot run on a benchmark problem, with the reasons."""
        rows = [(row_name(entry), entry.values[PROBLEM], entry.reason) for entry in self.results.manifest.incompatible]
        return Table("What the models cannot do", pd.DataFrame(rows, columns=["model", PROBLEM, "reason"]), labels=2)

    def cautions(self) -> list[str]:
        """Return warnings about unranked benchmark problems, too few trials for a test, and unequal tuning or size."""
        board = self.board
        cautions = []
        if unranked := board.problem_names(~board.common):
            cautions.append(f"Left out of the ranks, since a model has no result there: {join_with_and(unranked)}.")
        if self.results.manifest.incompatible:
            first, *others = self.results.manifest.incompatible
            caution = f"{row_name(first)} cannot do {first.values[PROBLEM]}: {first.reason}"
            if others:
                caution += f" The page has {pluralize(len(others), 'further such case')}."
            cautions.append(caution)
        if negative := board.problem_names(board.past_perfect):
            cautions.append(
                f"relative_error leaves out {join_with_and(negative)}: a ratio needs errors of at least 0, "
                "and the metric gives a negative one."
            )
        if any(leaders.untested for leaders in self.leaders) and not self.results.manifest.smoke:
            cautions.append(self._untested_caution())
        if self.results.finished.any():
            cautions += self.budgets.warnings()
        return cautions

    def _untested_caution(self) -> str:
        """Return the warning that there were too few trials or searches to test the best model's lead on a problem."""
        models = len(self.board.models)
        units = "searches" if self.results.sampled.any() or self.results.repeated.any() else "trials"
        needed = min_significant_pairs(math.comb(models, 2))
        return (
            f"Bold does not imply significance here: a test among {models} models needs {needed} {units}, "
            "and without one only the best is bold."
        )

    def finding(self) -> str:
        """Return a paragraph on which model ranks best over the benchmark problems, and how certain that is."""
        board = self.board
        ranks = self.ranks
        if len(board.models) == 1:
            return f"{board.models[0]} has results on {pluralize(board.common.sum(), 'problem')}, and no rival to rank."
        if not ranks:
            return "No problem has a result for every model, so they cannot be ranked."
        sentences = [self._describe_order(ranks)]
        if not self.results.searched_once[board.indices[ranks.order[0], board.common]].any():
            sentences += [self._describe_significance(ranks), self._describe_limits(ranks)]
        return " ".join([*sentences, *search_caveats(self.results, self.results.select())])

    def _describe_order(self, ranks: Ranks) -> str:
        """Return the sentences that name the model with the best mean rank, and the runner-up."""
        names = self.board.models
        best, second = ranks.order[:2]
        problems = pluralize(ranks.problems, "problem")
        mean_rank = f"{format_rounded(ranks.means[best])} among {ranks.models} models on {problems}"
        tied = np.flatnonzero(ranks.means == ranks.means[best])
        if len(tied) > 1:
            return f"{join_with_and(names[row] for row in tied)} share the best mean rank, {mean_rank}."
        wins = int((ranks.ranks[best] == ranks.ranks.min(axis=0)).sum())
        return (
            f"{names[best]} has the best mean rank, {mean_rank}, and comes first on {wins or 'none'}. "
            f"Next is {names[second]} with {format_rounded(ranks.means[second])}."
        )

    def _describe_significance(self, ranks: Ranks) -> str:
        """Return a sentence on whether the mean ranks differ, and which models the best is significantly ahead of."""
        names = self.board.models
        best = ranks.order[0]
        if ranks.problems < MIN_SAMPLE_SIZE:
            return f"It takes {MIN_SAMPLE_SIZE} problems to show that a model is better in general."
        friedman = f"Friedman's test, {format_p(ranks.p)}"
        if ranks.p >= SIGNIFICANCE_LEVEL:
            return f"The ranks do not differ significantly ({friedman})."
        beaten = [names[row] for row in ranks.beaten_by(best)]
        if not beaten and self.results.sampled.any():  # the Friedman test alone may reflect one lucky search
            return f"{names[best]} is not significantly ahead of any other model."
        if not beaten:
            rivals = "none"
        elif ranks.models == 2:
            rivals = beaten[0]
        elif len(beaten) == ranks.models - 1:
            rivals = "all the others"
        else:
            rivals = f"{join_with_and(beaten, 5)} only"
        return f"The ranks differ ({friedman}), and {names[best]} is significantly ahead of {rivals}."

    def _describe_limits(self, ranks: Ranks) -> str:
        """Return a sentence on how far apart mean ranks must be to differ significantly on this many problems.

        With too few benchmark problems for any test, it refers the reader to the table.
        """
        if ranks.problems < MIN_SAMPLE_SIZE:
            return "The table says who leads on each."
        return (
            f"With {ranks.problems} problems, mean ranks must be {format_rounded(ranks.critical_difference, 2)} apart "
            "to differ significantly, and other problems may give another order."
        )
