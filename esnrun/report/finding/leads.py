"""Whether the best point of a group really leads. Where no point does, at most 5% of runs say that one does."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts, PairedTest, paired_test
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL


@dataclass(frozen=True)
class Lead:
    rival: int  # the point that `test` is against: the next best, unless a later one is what leaves the lead in doubt
    test: PairedTest | None
    p: float  # corrected for the run's other questions

    @property
    def significant(self) -> bool:
        return self.p < SIGNIFICANCE_LEVEL

    @property
    def exact(self) -> bool:
        """Between two points without chance in them."""
        test = self.test
        return test is not None and test.pairs > 1 and bool(np.isnan(test.p)) and not test.settings_only

    @property
    def tested(self) -> bool:
        return self.test is not None and not np.isnan(self.test.p)


class Leads:
    """A reader asks which model is best, and in a sweep also where. The two questions share the 5%.

    The first is answered by the corrected contrasts. For the second, the best point must beat every other in its own
    test. Each further point makes that harder by itself, so it needs no correction for their number (Berger 1982).
    """

    def __init__(self, results: Results, contrasts: Contrasts) -> None:
        self._results, self._contrasts, self._metric = results, contrasts, results.manifest.headline
        self._sweeps = sum(map(self._has_sweep, results.groups))
        self._questions = 2 if results.manifest.swept and not contrasts.frame.empty else 1

    def over(self, ranked: list[int], rival: int) -> Lead:
        """The lead of the first of a ranked group over another of its points."""
        results, (best, *others) = self._results, ranked
        test = paired_test(results, self._metric, best, rival)
        if self._p(test) >= SIGNIFICANCE_LEVEL:
            return Lead(rival, test, self._p(test))
        doubts = []  # for each question that could settle it: the corrected p, and the point that it is against
        model = results.configurations[best].model
        if results.configurations[rival].model != model:
            p, hardest = self._hardest(
                best, (index for index in others if results.configurations[index].model != model)
            )
            doubts.append((max(p, self._questions * self._contrast(best, rival)), p, hardest))
        if self._has_sweep(ranked):
            p, hardest = self._hardest(best, others)
            doubts.append((self._questions * self._sweeps * p, p, hardest))
        corrected, p, hardest = min(doubts)
        if p >= SIGNIFICANCE_LEVEL:
            return Lead(hardest, paired_test(results, self._metric, best, hardest), p)
        return Lead(rival, test, min(corrected, 1.0))

    def rivals(self, configuration: int) -> list[int]:
        """The other models' points at the same place of the sweep."""
        return self._contrasts.rivals(self._metric, configuration)

    def _has_sweep(self, group: list[int]) -> bool:
        return len({self._results.configurations[index].model for index in group}) < len(group)

    def _hardest(self, best: int, rivals: Iterable[int]) -> tuple[float, int]:
        """The largest p against these rivals and whose it is, or the first that is too large."""
        found = []
        for rival in rivals:
            found.append((self._p(paired_test(self._results, self._metric, best, rival)), rival))
            if found[-1][0] >= SIGNIFICANCE_LEVEL:
                break
        return max(found)

    def _contrast(self, best: int, rival: int) -> float:
        """The corrected p against the rival's model, where the best point meets it."""
        indices = self._results.configurations
        met = (index for index in self.rivals(best) if indices[index].model == indices[rival].model)
        return float(np.fmin.reduce([1.0, *(self._contrasts.corrected(self._metric, best, index) for index in met)]))

    @staticmethod
    def _p(test: PairedTest | None) -> float:
        """The p of a win, and 1 for anything else, including a win that may be the luck of one search."""
        if test is None or test.settings_only or test.effect <= 0 or np.isnan(test.p):
            return 1.0
        return test.p
