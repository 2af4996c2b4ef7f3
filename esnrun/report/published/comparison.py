"""The rows of comparison.csv: each published result or gain beside ours, with a verdict.

A result is a statistic of one model, such as its mean test MSE. A gain is a claim that one model beats another.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from esnrun.config.presentation import Gain, PublishedResult
from esnrun.report.published.verdicts import SHARE_STATISTICS, gain_verdict, result_verdict
from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts, Pair, paired_test
from esnrun.report.statistics.estimates import bootstrap_interval, describe
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, holm_correction

COLUMNS = [
    *("paper", "config", "model", "metric", "statistic", "published", "ours", "median", "diverged", "verdict"),
    *("ratio", "low", "high", "main", "fragile", "claim"),
]
GAIN_STATISTIC = "ratio of means"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One published result or gain, compared with one of our configurations: a row of comparison.csv."""

    paper: str
    config: str  # the run's name
    model: str
    metric: str
    statistic: str
    published: float  # NaN for a gain of no stated size
    ours: float
    median: float
    diverged: int
    verdict: str | None  # None in a smoke or partial run
    low: float  # `low` to `high` is the 95% bootstrap interval of `ours`
    high: float
    main: bool  # it belongs to our main interpretation of the paper, and so counts towards the claim's verdict
    fragile: bool  # the verdict would be different somewhere in the interval
    claim: str  # the text of the claim that it supports
    quantity: str  # in words: "mean test MSE"

    @property
    def ratio(self) -> float:
        """Our value divided by the published one, or NaN if that is zero."""
        return self.ours / self.published if self.published else math.nan

    @property
    def is_sized_gain(self) -> bool:
        """Whether this row checks a claim that one model beats another by a ratio that the paper states."""
        return self.statistic == GAIN_STATISTIC and not math.isnan(self.published)


def compare_with_paper(results: Results, contrasts: Contrasts) -> list[Comparison]:
    """Return the rows of comparison.csv: each value from the config's paper beside ours, with a verdict.

    A value is a statistic of one model, or the ratio by which one model beats another. Those whose model or metric the
    run lacks are skipped.
    """
    published = results.presentation.published
    if not published:
        return []
    comparer = _Comparer(results, contrasts, published.paper)
    rows: list[Comparison] = []
    for result in published.results:
        if result.metric in results.values:
            rows += comparer.compare_result(result)
    for gain in published.gains:
        if gain.metric in results.values:
            rows += comparer.compare_gain(gain)
    return rows


def incomplete_claims(results: Results) -> set[str]:
    """Return the texts of a paper's claims that need a model or swept value which the command line left out."""
    published = results.presentation.published
    if not published:
        return set()

    def was_run(model: str, at: Mapping[str, Any]) -> bool:
        return bool(results.select([model], at)) and at.keys() >= set(results.manifest.unswept)

    result_claims = {
        result.claim for result in published.results if result.main and not was_run(result.model[0], result.at)
    }
    return result_claims | {
        gain.claim
        for gain in published.gains
        if gain.main and not (was_run(gain.model[0], gain.at) and was_run(gain.over, gain.at | gain.over_at))
    }


def comparison_frame(rows: list[Comparison]) -> pd.DataFrame:
    """Return the table in comparison.csv: each published value, the measured one, and a verdict such as `holds`."""
    return pd.DataFrame([[getattr(row, name) for name in COLUMNS] for row in rows], columns=COLUMNS)


def _describe_statistic(claim: PublishedResult, metric_label: str) -> tuple[str, str]:
    """Return a published result's statistic as comparison.csv names it, and its quantity in words ("mean test MSE")."""
    if claim.below is not None:
        return f"share below {claim.below:g}", f"share with {metric_label} below {claim.below:g}"
    if claim.statistic == "diverged":
        return claim.statistic, "share that diverged"
    if claim.statistic in ("mean", "median", "geometric_mean"):
        return claim.statistic, f"{claim.statistic.replace('_', ' ')} {metric_label}"
    return claim.statistic, f"{claim.statistic} of {metric_label}"


class _Comparer:
    """Compares one run with the published results and gains of one paper."""

    def __init__(self, results: Results, contrasts: Contrasts, paper: str) -> None:
        self._results = results
        self._contrasts = contrasts
        self._paper = paper

    def compare_result(self, claim: PublishedResult) -> Iterator[Comparison]:
        """Yield our value of a published statistic, with its interval and verdict, for each configuration it names."""
        results = self._results
        sign = results.sign(claim.metric)
        statistic, quantity = _describe_statistic(claim, results.label(claim.metric))
        for index in results.select(claim.model, claim.at):
            ours = results.statistic(index, claim)
            low, high = self._result_interval(index, claim)
            verdict = None
            fragile = False
            if self._can_judge(index) and not np.isnan(ours):
                verdict = result_verdict(claim, ours, sign)
                if not np.isnan(low):
                    nearest = min(max(claim.value, low), high)
                    fragile = any(result_verdict(claim, value, sign) != verdict for value in (low, high, nearest))
            yield Comparison(
                paper=self._paper,
                config=results.manifest.name,
                model=results.name(index),
                metric=claim.metric,
                statistic=statistic,
                published=claim.value,
                ours=ours,
                median=results.statistics[claim.metric]["median"][index],
                diverged=int(results.diverged[index]),
                verdict=verdict,
                low=low,
                high=high,
                main=claim.main and results.configurations[index].model == claim.model[0],
                fragile=fragile,
                claim=claim.claim,
                quantity=quantity,
            )

    def compare_gain(self, claim: Gain) -> Iterator[Comparison]:
        """Check a paper's claim that one model beats another, and yield a row for each pair of configurations.

        The row has our ratio of their mean scores, its bootstrap interval and a verdict.
        """
        results = self._results
        statistics = results.statistics[claim.metric]
        for (index, other), p in self._gain_p_values(claim).items():
            with np.errstate(all="ignore"):
                mean_ratio = float(statistics["mean"][index] / statistics["mean"][other])
                median_ratio = float(statistics["median"][index] / statistics["median"][other])
            low, high = self._ratio_interval(claim.metric, index, other)
            ratio = median_ratio if math.isnan(mean_ratio) else mean_ratio
            verdict, fragile = self._judge_gain(claim, (index, other), p, ratio, (low, high))
            judged = self._can_judge(index, other)
            yield Comparison(
                paper=self._paper,
                config=results.manifest.name,
                model=f"{results.name(index)} over {results.name(other)}",
                metric=claim.metric,
                statistic=GAIN_STATISTIC,
                published=math.nan if claim.ratio is None else claim.ratio,
                ours=mean_ratio,
                median=median_ratio,
                diverged=int(results.diverged[index] + results.diverged[other]),
                verdict=verdict if judged else None,
                low=low,
                high=high,
                main=claim.main and results.configurations[index].model == claim.model[0],
                fragile=fragile and judged,
                claim=claim.claim,
                quantity=f"ratio of mean {results.label(claim.metric)}",
            )

    def _judge_gain(
        self, claim: Gain, pair: Pair, p: float, ratio: float, interval: tuple[float, float]
    ) -> tuple[str, bool]:
        """Return the verdict on a claim that one model beats another, and whether it could change within `interval`.

        `p` is the pair's corrected p-value, `ratio` is the ratio of its scores, and `interval` is that of the ratio.
        """
        results = self._results
        sign = results.sign(claim.metric)
        index, other = pair
        if results.group[index] != results.group[other]:
            return "not comparable", False
        test = paired_test(results, claim.metric, index, other)
        if not test or test.single_search or not p < SIGNIFICANCE_LEVEL:
            return "not shown", False
        if test.effect < 0:
            return "reversed", any(sign * end < sign for end in interval)
        verdict = gain_verdict(claim, ratio, sign)
        ends = [end for end in interval if not math.isnan(end)]
        return verdict, any(sign * end > sign or gain_verdict(claim, end, sign) != verdict for end in ends)

    def _gain_p_values(self, claim: Gain) -> dict[Pair, float]:
        """Return the corrected p-value of each pair of configurations in a paper's claim that one beats the other."""
        results = self._results
        metric = claim.metric
        contenders = results.select(claim.model, claim.at)
        baselines = results.select([claim.over], claim.at | claim.over_at)
        if not claim.over_at:
            baseline_set = set(baselines)
            p_values = {}
            for index in contenders:
                for other in sorted(baseline_set.intersection(self._contrasts.rivals(metric, index))):
                    p_values[index, other] = self._contrasts.corrected_p(metric, index, other)
            common_groups = {results.group[i] for i in contenders} & {results.group[i] for i in baselines}
            if p_values or common_groups:
                return p_values
        # contrasts.csv lacks these pairs: their swept values differ, or they are not comparable.
        varied = set(claim.over_at)
        pairs = [(a, b) for a in contenders for b in baselines if a != b and self._differ_only_in(a, b, varied)]
        tests = (paired_test(results, metric, *pair) for pair in pairs)
        corrected = holm_correction(np.array([test.p if test else np.nan for test in tests]))
        return dict(zip(pairs, corrected, strict=True))

    def _differ_only_in(self, index: int, other: int, keys: set[str]) -> bool:
        """Return whether two configurations agree on every swept key that both use, apart from `keys`."""
        values = self._results.configurations[index].values
        other_values = self._results.configurations[other].values
        return all(values[key] == other_values[key] for key in (values.keys() & other_values.keys()) - keys)

    def _result_interval(self, index: int, claim: PublishedResult) -> tuple[float, float]:
        """Return the 95% percentile bootstrap interval of our value of a published statistic, or two NaNs.

        `index` is the configuration. The ends are NaN with fewer than two independent trials or searches.
        """
        (units,) = self._split_into_units(self._results.trial_values(index, claim)[None], [index])
        if len(units) < 2:
            return math.nan, math.nan
        name = "mean" if claim.statistic in SHARE_STATISTICS else claim.statistic
        return bootstrap_interval(lambda picks: describe(units[picks].reshape(len(picks), -1))[name], *units.shape)

    def _ratio_interval(self, metric: str, index: int, other: int) -> tuple[float, float]:
        """Return the 95% paired percentile bootstrap interval of the ratio of two configurations' means, or NaNs."""
        units = self._split_into_units(self._results.values[metric][[index, other]], [index, other])
        if units.shape[1] < 2:
            return math.nan, math.nan

        def ratio_of_means(picks: np.ndarray) -> np.ndarray:
            return np.divide(*np.nanmean(units[:, picks], axis=(2, 3)))

        with np.errstate(all="ignore"):
            return bootstrap_interval(ratio_of_means, *units.shape[1:])

    def _split_into_units(self, scores: np.ndarray, indices: list[int]) -> np.ndarray:
        """Reshape configurations × trials into configurations × sampling units × their trials, for resampling.

        A sampling unit is one trial or, if the hyperparameter search was repeated, all the trials of one search.
        `indices` are the configurations of the rows. Only trials that every one of the configurations has a result for
        are kept.
        """
        scores = np.where(np.isnan(scores).any(axis=0), np.nan, scores)
        if self._results.sampling_unit(indices) == "search":
            units = self._results.split_by_search(scores)
        else:
            units = scores[..., None]
        return units[:, ~np.isnan(units[0]).all(axis=1)]

    def _can_judge(self, *indices: int) -> bool:
        """Return whether these configurations can get a verdict against a paper's values.

        All their trials must have finished, and the run must not be a smoke run, which has tiny budgets.
        """
        manifest = self._results.manifest
        return not manifest.smoke and all(self._results.finished[index] == len(manifest.trials) for index in indices)
