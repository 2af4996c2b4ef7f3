"""Tests of whether the best configuration is significantly ahead. If none truly is, at most 5% of runs say so."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts, PairedTest, paired_test
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL


@dataclass(frozen=True)
class Lead:
    """The evidence that the best configuration of a group is ahead of a rival."""

    rival: int  # whom `test` is against: the rival asked about, or a later one that leaves the lead in doubt
    test: PairedTest | None
    p: float  # corrected for the run's other comparisons

    @property
    def significant(self) -> bool:
        """Whether the best configuration's lead is significant at 5%, after correction for multiple comparisons."""
        return self.p < SIGNIFICANCE_LEVEL

    @property
    def deterministic(self) -> bool:
        """Whether neither compared configuration's score varies between trials, so that the lead needs no test."""
        test = self.test
        return test is not None and test.pairs > 1 and bool(np.isnan(test.p)) and not test.single_search

    @property
    def tested(self) -> bool:
        """Whether the signed-rank test between the best configuration and its rival gave a p-value."""
        return self.test is not None and not np.isnan(self.test.p)


class LeadTester:
    """Tests the lead of a group's best configuration on the headline metric.

    A reader asks which model is best, and in a sweep also at which values. The two questions share the 5% level.
    The corrected contrasts answer the first. For the second, the best configuration must beat every other in a paired
    test. That is an intersection-union test, which needs no correction for the number of rivals (Berger 1982).
    """

    def __init__(self, results: Results, contrasts: Contrasts) -> None:
        self._results = results
        self._contrasts = contrasts
        self._metric = results.manifest.headline
        self._swept_groups = sum(map(self._has_sweep, results.groups))
        self._questions = 2 if results.manifest.swept and not contrasts.frame.empty else 1

    def lead_over(self, ranked: list[int], rival: int) -> Lead:
        """Test whether the best configuration beats `rival`, and return the test with its corrected p-value.

        `ranked` holds the indices of comparable configurations, best first, and `rival` is one of them. If another of
        them leaves the lead in doubt, the result is the test against that one instead.
        """
        results = self._results
        best, *others = ranked
        test = paired_test(results, self._metric, best, rival)
        if _p_of_win(test) >= SIGNIFICANCE_LEVEL:
            return Lead(rival, test, _p_of_win(test))
        # For each question that could settle the lead: its corrected p, its largest plain p, and that p's rival.
        answers = []
        model = results.configurations[best].model
        if results.configurations[rival].model != model:
            other_models = (index for index in others if results.configurations[index].model != model)
            p, closest = self._closest_rival(best, other_models)
            answers.append((max(p, self._questions * self._model_contrast_p(best, rival)), p, closest))
        if self._has_sweep(ranked):
            p, closest = self._closest_rival(best, others)
            answers.append((self._questions * self._swept_groups * p, p, closest))
        corrected, p, closest = min(answers)
        if p >= SIGNIFICANCE_LEVEL:
            return Lead(closest, paired_test(results, self._metric, best, closest), p)
        return Lead(rival, test, min(corrected, 1.0))

    def rivals(self, index: int) -> list[int]:
        """Return the other models' configurations that have the same swept values as configuration `index`."""
        return self._contrasts.rivals(self._metric, index)

    def _has_sweep(self, group: list[int]) -> bool:
        """Return whether any model occurs more than once among the configurations with the indices `group`."""
        return len({self._results.configurations[index].model for index in group}) < len(group)

    def _closest_rival(self, best: int, rivals: Iterable[int]) -> tuple[float, int]:
        """Test configuration `best` against each rival, and return the largest p-value and that rival's index.

        A rival that `best` does not beat counts as p = 1.

        The tests stop at the first p-value that is not significant.
        """
        outcomes = []
        for rival in rivals:
            p = _p_of_win(paired_test(self._results, self._metric, best, rival))
            outcomes.append((p, rival))
            if p >= SIGNIFICANCE_LEVEL:
                break
        return max(outcomes)

    def _model_contrast_p(self, best: int, rival: int) -> float:
        """Return the p-value of configuration `best` against the model of configuration `rival`, or 1 if untested.

        It is the smallest corrected p-value in contrasts.csv between the two models at the swept values of `best`.
        """
        configurations = self._results.configurations
        matches = [index for index in self.rivals(best) if configurations[index].model == configurations[rival].model]
        p_values = [self._contrasts.corrected_p(self._metric, best, index) for index in matches]
        return float(np.fmin.reduce([1.0, *p_values]))


def _p_of_win(test: PairedTest | None) -> float:
    """Return the p-value of a paired test if its first configuration did better, and otherwise 1.

    It is also 1 without a p-value, or if either side was tuned by a single random hyperparameter search, whose luck may
    explain the win.
    """
    if test is None or test.single_search or test.effect <= 0 or np.isnan(test.p):
        return 1.0
    return test.p
