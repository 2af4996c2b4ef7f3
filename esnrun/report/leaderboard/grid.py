"""The scores of a run with several problems, as a grid with a row per model and a column per problem."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from esnrun.report.results import Results, configuration_name
from esnrun.report.statistics.contrasts import paired_test, score_differences
from esnrun.report.statistics.significance import (
    SIGNIFICANCE_LEVEL,
    holm_correction,
    min_significant_pairs,
    nearly_equal,
    signed_rank_test,
)
from esnrun.store.record import PROBLEM, ConfigurationInfo, Incompatible, SearchInfo

ABSENT = -1  # in `Leaderboard.indices`: the model cannot run on the problem


def row_name(entry: ConfigurationInfo | SearchInfo | Incompatible) -> str:
    """Return the name under which a model is ranked over the benchmark problems, such as "ESN (units=100)".

    It consists of the entry's model and its swept values, apart from the problem.
    """
    return configuration_name(entry.model, {key: value for key, value in entry.values.items() if key != PROBLEM})


class Leaders(NamedTuple):
    """The models to set in bold on one problem."""

    rows: list[int]
    tested: int  # rivals of the best model for which a test could have been significant
    untested: int  # the other rivals that did worse


class Leaderboard:
    """The median scores of a run with several problems, as arrays of models × problems."""

    def __init__(self, results: Results) -> None:
        manifest = results.manifest
        self.results = results
        self.problems = list(manifest.problems)
        self.models = list(dict.fromkeys(map(row_name, results.configurations)))
        self.indices = np.full((len(self.models), len(self.problems)), ABSENT)  # of the configurations
        for index, configuration in enumerate(results.configurations):
            self.indices[self.cell_of(configuration)] = index
        self.medians = np.where(self.indices == ABSENT, np.nan, results.medians[self.indices])
        self.metrics = [problem.metric for problem in manifest.problems.values()]
        signs = [results.sign(metric) for metric in self.metrics]
        self.costs = self.medians * signs  # lower is better
        self.common: np.ndarray = np.isnan(self.medians).sum(axis=0) == 0  # problems that all models have a score on
        perfect = np.array([problem.perfect for problem in manifest.problems.values()], float)
        self.errors = (self.medians - perfect) * signs  # NaN where no score is known to be perfect
        # A metric that goes beyond its supposed best, such as a log error below 0, has no known perfect score either.
        self.past_perfect: np.ndarray = (self.errors < 0).any(axis=0)
        self.errors[:, self.past_perfect] = np.nan

    def cell_of(self, entry: ConfigurationInfo | SearchInfo) -> tuple[int, int]:
        """Return the position of a configuration or search in the arrays of models × benchmark problems."""
        return self.models.index(row_name(entry)), self.problems.index(entry.values[PROBLEM])

    def problem_names(self, mask: np.ndarray) -> list[str]:
        """Return the names of the benchmark problems that a boolean mask selects."""
        return [name for name, chosen in zip(self.problems, mask, strict=True) if chosen]

    @property
    def relative_errors(self) -> np.ndarray:
        """Each model's median error divided by the first model's, as models × benchmark problems.

        The error is the distance from the metric's perfect score, such as 1 - accuracy.
        """
        with np.errstate(all="ignore"):
            return np.where(self.errors == self.errors[0], 1.0, self.errors / self.errors[0])

    @property
    def has_error_ratios(self) -> np.ndarray:
        """A mask of the benchmark problems on which every model's error can be divided by the first model's.

        All the errors must be positive, and the first model's finite.
        """
        return self.common & (np.isfinite(self.errors[0]) & (self.errors > 0).all(axis=0))

    def leaders(self, column: int) -> Leaders:
        """Return the best model on benchmark problem number `column`, and those tested as not significantly worse.

        The tests are Wilcoxon signed-rank tests between all pairs of models, with Holm's correction.
        """
        costs = self.costs[:, column]
        indices = self.indices[:, column]
        rows = np.flatnonzero(~np.isnan(costs)).tolist()
        if not rows:
            return Leaders([], 0, 0)
        best = min(rows, key=costs.__getitem__)
        pairs = list(combinations(rows, 2))
        tests = [paired_test(self.results, self.metrics[column], indices[one], indices[other]) for one, other in pairs]
        corrected = holm_correction(np.array([test.p if test else np.nan for test in tests]))
        needed = min_significant_pairs(int(np.sum(~np.isnan(corrected))))
        bold = [best]
        tested = 0
        untested = 0
        for (one, other), test, p in zip(pairs, tests, corrected, strict=True):
            if best not in (one, other):
                continue
            rival = other if one == best else one
            min_pairs = 2 if np.isnan(p) else needed
            if nearly_equal(costs[rival], costs[best]):
                bold.append(rival)
            elif test is None or test.single_search or test.pairs < min_pairs:
                untested += 1
            else:
                tested += 1
                loser = other if test.effect > 0 else one
                # Two deterministic models have no p, and their difference needs no test.
                if not np.isnan(p) and (p >= SIGNIFICANCE_LEVEL or loser == best):
                    bold.append(rival)
        return Leaders(sorted(row for row in bold if costs[row] < np.inf), tested, untested)

    def search_p_values(self) -> np.ndarray:
        """Return models × models of p-values for the row model beating the column model across repeated searches.

        A hyperparameter search draws the same candidates on every benchmark problem, so one lucky search can win them
        all. Each search therefore counts once, with its wins minus its losses over the problems that all models have a
        score on, in a Wilcoxon signed-rank test with Holm's correction. The p is 0 where neither model has a sampled or
        repeated search, and NaN where one has a single sampled search.
        """
        results = self.results
        pairs = list(combinations(range(len(self.models)), 2))
        p = np.zeros(len(pairs))
        effects = np.zeros(len(pairs))
        for number, pair in enumerate(pairs):
            indices = self.indices[list(pair)][:, self.common]
            if results.searched_once[indices].any():
                p[number] = np.nan
            elif results.repeated[indices].any():
                p[number], effects[number] = signed_rank_test(self._net_wins(pair))
        searched = p > 0
        p[searched] = holm_correction(p[searched])
        matrix = np.zeros((len(self.models), len(self.models)))
        for (one, other), pair_p, effect in zip(pairs, p, effects, strict=True):
            matrix[one, other] = 1.0 if effect < 0 else pair_p
            matrix[other, one] = 1.0 if effect > 0 else pair_p
        return matrix

    def _net_wins(self, pair: tuple[int, int]) -> np.ndarray:
        """Return, for each repeat of the hyperparameter search, the first model's wins minus losses to the second.

        `pair` holds the two models' rows. Each benchmark problem that all models have a score on counts once.
        """
        wins = []
        for column in np.flatnonzero(self.common):
            metric = self.metrics[column]
            scores = self.results.unit_scores(metric, self.indices[pair, column].tolist(), "search")
            wins.append(np.sign(score_differences(scores, self.results.sign(metric))))
        return np.nansum(wins, axis=0)
