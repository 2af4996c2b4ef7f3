"""Published figures and gains against ours, with a verdict on each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from esnrun.config.presentation import Gain, PublishedResult
from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts, paired_test
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, bootstrap_interval, describe, holm_correction

COLUMNS = [
    *("paper", "config", "model", "metric", "statistic", "published", "ours", "median", "diverged", "verdict"),
    *("ratio", "low", "high", "main", "fragile", "claim"),
]
FACTOR = 2
RATIO_TOLERANCE = 0.05
GAIN = "ratio of means"
SHARES = ("share", "diverged")


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One reading of one published figure or gain: a row of comparison.csv."""

    paper: str
    config: str
    model: str
    metric: str
    statistic: str
    published: float  # NaN for a gain of no stated size
    ours: float
    median: float
    diverged: int
    verdict: str | None  # None in a smoke or partial run
    low: float
    high: float
    main: bool
    fragile: bool
    claim: str
    quantity: str  # in words: "mean test MSE"

    @property
    def ratio(self) -> float:
        return self.ours / self.published if self.published else math.nan

    @property
    def is_sized_gain(self) -> bool:
        return self.statistic == GAIN and not math.isnan(self.published)


def compare_with_paper(results: Results, contrasts: Contrasts) -> list[Comparison]:
    """A row for each claim about models that are in the run."""
    published = results.presentation.published
    if not published:
        return []
    judge = _Judge(results, contrasts, published.paper)
    rows = [row for claim in published.results if claim.metric in results.values for row in judge.result(claim)]
    return rows + [row for claim in published.gains if claim.metric in results.values for row in judge.gain(claim)]


def incomplete_claims(results: Results) -> set[str]:
    """The words of the claims that are about a model or a place which the command line has left out."""
    published = results.presentation.published
    if not published:
        return set()

    def covered(model: str, at: Mapping[str, Any]) -> bool:
        return bool(results.select([model], at)) and at.keys() >= set(results.manifest.unswept)

    figures = {figure.claim for figure in published.results if figure.main and not covered(figure.model[0], figure.at)}
    return figures | {
        gain.claim
        for gain in published.gains
        if gain.main and not (covered(gain.model[0], gain.at) and covered(gain.over, gain.at | gain.over_at))
    }


def comparison_frame(rows: list[Comparison]) -> pd.DataFrame:
    return pd.DataFrame([[getattr(row, name) for name in COLUMNS] for row in rows], columns=COLUMNS)


def figure_verdict(claim: PublishedResult, ours: float, sign: int) -> str:
    """`sign` is that of the metric: 1 where less is better, -1 where more is, 0 for a diagnostic."""
    if not claim.comparable:
        return "not comparable"
    spread = claim.statistic in ("sd", "variance")
    # A factor of 2 says nothing about a share of successes or an accuracy.
    if claim.tolerance:
        return "matches" if abs(ours - claim.value) <= claim.tolerance else "differs"
    if claim.statistic in SHARES or (sign < 0 and not spread and 0 <= claim.value <= 1):
        close = round(abs(ours - claim.value), 12) <= RATIO_TOLERANCE
    else:
        low, high = sorted([claim.value / FACTOR, claim.value * FACTOR])
        close = low <= ours <= high
    if close:
        return "matches"
    # A paper may claim that a rival diverges, so fewer divergences are not better for it.
    sign = {"sd": 1, "variance": 1, "share": -sign, "diverged": 0}.get(claim.statistic, sign)
    if not sign:
        return "differs"
    return "better" if sign * ours < sign * claim.value else "worse"


def gain_verdict(claim: Gain, ours: float, sign: int) -> str:
    """Of a gain that the paired test has shown, with `ours` as its ratio."""
    if claim.ratio is not None and sign * claim.ratio < sign and sign * ours > sign * math.sqrt(claim.ratio):
        return "smaller"
    return "holds"


class _Judge:
    def __init__(self, results: Results, contrasts: Contrasts, paper: str) -> None:
        self._results, self._contrasts, self._paper = results, contrasts, paper

    def result(self, claim: PublishedResult) -> Iterator[Comparison]:
        results, sign = self._results, self._results.sign(claim.metric)
        label = results.label(claim.metric)
        statistic: str = claim.statistic
        quantity = f"{statistic} of {label}"
        if claim.below is not None:
            statistic, quantity = f"share below {claim.below:g}", f"share with {label} below {claim.below:g}"
        elif claim.statistic == "diverged":
            quantity = "share that diverged"
        elif claim.statistic in ("mean", "median", "geometric_mean"):
            quantity = f"{claim.statistic.replace('_', ' ')} {label}"
        for index in results.select(claim.model, claim.at):
            ours, (low, high) = results.statistic(index, claim), self._figure_interval(index, claim)
            verdict, fragile = None, False
            if self._can_judge(index) and not np.isnan(ours):
                verdict = figure_verdict(claim, ours, sign)
                inside = [] if np.isnan(low) else [low, high, min(max(claim.value, low), high)]
                fragile = any(figure_verdict(claim, value, sign) != verdict for value in inside)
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

    def _figure_interval(self, index: int, claim: PublishedResult) -> tuple[float, float]:
        (units,) = self._units(self._results.trial_values(index, claim)[None], [index])
        if len(units) < 2:
            return math.nan, math.nan
        name = "mean" if claim.statistic in SHARES else claim.statistic
        return bootstrap_interval(lambda picks: describe(units[picks].reshape(len(picks), -1))[name], *units.shape)

    def _units(self, scores: np.ndarray, indices: list[int]) -> np.ndarray:
        """Split points × trials into points × independent units × their trials, keeping what every point finished."""
        scores = np.where(np.isnan(scores).any(axis=0), np.nan, scores)
        units = (
            self._results.split_by_search(scores)
            if self._results.sampling_unit(indices) == "search"
            else scores[..., None]
        )
        return units[:, ~np.isnan(units[0]).all(axis=1)]

    def gain(self, claim: Gain) -> Iterator[Comparison]:
        results, sign = self._results, self._results.sign(claim.metric)
        statistics = results.statistics[claim.metric]
        for (index, other), p in self._tested(claim).items():
            with np.errstate(all="ignore"):
                ours, median = (float(statistics[name][index] / statistics[name][other]) for name in ("mean", "median"))
            low, high = self._ratio_interval(claim.metric, index, other)
            test = paired_test(results, claim.metric, index, other)
            if results.group[index] != results.group[other]:
                verdict, fragile = "not comparable", False
            elif not test or test.settings_only or not p < SIGNIFICANCE_LEVEL:
                verdict, fragile = "not shown", False
            elif test.effect < 0:
                verdict, fragile = "reversed", any(sign * value < sign for value in (low, high))
            else:
                verdict = gain_verdict(claim, median if math.isnan(ours) else ours, sign)
                ends = [value for value in (low, high) if not math.isnan(value)]
                fragile = any(sign * value > sign or gain_verdict(claim, value, sign) != verdict for value in ends)
            judged = self._can_judge(index, other)
            yield Comparison(
                paper=self._paper,
                config=results.manifest.name,
                model=f"{results.name(index)} over {results.name(other)}",
                metric=claim.metric,
                statistic=GAIN,
                published=math.nan if claim.ratio is None else claim.ratio,
                ours=ours,
                median=median,
                diverged=int(results.diverged[index] + results.diverged[other]),
                verdict=verdict if judged else None,
                low=low,
                high=high,
                main=claim.main and results.configurations[index].model == claim.model[0],
                fragile=fragile and judged,
                claim=claim.claim,
                quantity=f"ratio of mean {results.label(claim.metric)}",
            )

    def _tested(self, claim: Gain) -> dict[tuple[int, int], float]:
        """The pairs of points that a gain is about, each with its corrected p."""
        results, metric = self._results, claim.metric
        ours, theirs = results.select(claim.model, claim.at), results.select([claim.over], claim.at | claim.over_at)
        if not claim.over_at:
            others = set(theirs)
            met = [(i, other) for i in ours for other in sorted(others.intersection(self._contrasts.rivals(metric, i)))]
            if met or {results.group[i] for i in ours} & {results.group[i] for i in theirs}:
                return {pair: self._contrasts.corrected(metric, *pair) for pair in met}
        # contrasts.csv lacks these: two places of a sweep, or two points that are not comparable.
        moved = claim.over_at.keys()
        pairs = [(i, other) for i in ours for other in theirs if i != other and self._aligned(i, other, set(moved))]
        tests = (paired_test(results, metric, *pair) for pair in pairs)
        return dict(zip(pairs, holm_correction(np.array([test.p if test else np.nan for test in tests])), strict=True))

    def _aligned(self, configuration: int, other: int, moved: set[str]) -> bool:
        ours, theirs = self._results.configurations[configuration].values, self._results.configurations[other].values
        return all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys() - moved)

    def _ratio_interval(self, metric: str, configuration: int, other: int) -> tuple[float, float]:
        units = self._units(self._results.values[metric][[configuration, other]], [configuration, other])
        if units.shape[1] < 2:
            return math.nan, math.nan
        with np.errstate(all="ignore"):
            return bootstrap_interval(
                lambda picks: np.divide(*np.nanmean(units[:, picks], axis=(2, 3))), *units.shape[1:]
            )

    def _can_judge(self, *indices: int) -> bool:
        manifest = self._results.manifest
        return not manifest.smoke and all(self._results.finished[index] == len(manifest.trials) for index in indices)
