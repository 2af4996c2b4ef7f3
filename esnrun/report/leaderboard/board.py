"""A run with problems as a grid: a row for each model, and a column for each problem."""

from itertools import combinations

import numpy as np

from esnrun.report.contrasts import paired_test
from esnrun.report.results import Results, point_name
from esnrun.report.statistics import LEVEL, alike, holm
from esnrun.store.record import PROBLEM, PointInfo, SearchInfo, Unable

ABSENT = -1


def entrant(entry: PointInfo | SearchInfo | Unable) -> str:
    """A model, at its place in the sweep if there is one."""
    return point_name(entry.model, {key: value for key, value in entry.values.items() if key != PROBLEM})


class Board:
    def __init__(self, results: Results) -> None:
        manifest = results.manifest
        self.results, self.problems = results, list(manifest.problems)
        self.models = list(dict.fromkeys(map(entrant, results.points)))
        self.points = np.full((len(self.models), len(self.problems)), ABSENT)
        for index, point in enumerate(results.points):
            self.points[self.place(point)] = index
        self.medians = np.where(self.points == ABSENT, np.nan, results.medians[self.points])
        self.metrics = [problem.metric for problem in manifest.problems.values()]
        self.costs = self.medians * [results.sign(metric) for metric in self.metrics]  # less is better
        self.common: np.ndarray = np.isnan(self.medians).sum(axis=0) == 0  # the problems that every model did
        perfect = np.array([problem.perfect for problem in manifest.problems.values()], float)
        self.errors = np.abs(self.medians - perfect)  # NaN where no score is known to be perfect

    def place(self, entry: PointInfo | SearchInfo) -> tuple[int, int]:
        return self.models.index(entrant(entry)), self.problems.index(entry.values[PROBLEM])

    def names(self, problems: np.ndarray) -> list[str]:
        return [name for name, chosen in zip(self.problems, problems, strict=True) if chosen]

    @property
    def relative(self) -> np.ndarray:
        """Each error over the first model's."""
        with np.errstate(all="ignore"):
            return np.where(self.errors == self.errors[0], 1.0, self.errors / self.errors[0])

    @property
    def measurable(self) -> np.ndarray:
        """The common problems on which errors have ratios."""
        return self.common & (np.isfinite(self.errors[0]) & (self.errors > 0).all(axis=0))

    def leaders(self, column: int) -> list[int]:
        """The rows of the best model on a problem, and of those that are not significantly worse."""
        rows = np.flatnonzero(~np.isnan(self.costs[:, column])).tolist()
        if not rows:
            return []
        costs, points, pairs = self.costs[:, column], self.points[:, column], list(combinations(rows, 2))
        best, worse = min(rows, key=costs.__getitem__), set()
        tests = [paired_test(self.results, self.metrics[column], points[one], points[other]) for one, other in pairs]
        corrected = holm(np.array([test.p if test else np.nan for test in tests]))
        for (one, other), test, p in zip(pairs, tests, corrected, strict=True):
            if test and best in (one, other):
                loser = other if test.effect > 0 else one
                # Two models without chance in them have no p, and their difference is what it is.
                if loser != best and (p < LEVEL or (np.isnan(p) and not alike(costs[one], costs[other]))):
                    worse.add(loser)
        return [row for row in rows if row not in worse and costs[row] < np.inf]
