"""Paired tests between comparable models at the same point of the sweep.

Trials of one number share their random draws, and so do searches of one number. The unit of a test is whatever was
drawn independently: the trial, or the search where searches are repeated.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from esnrun.report.results import Results
from esnrun.report.statistics.significance import (
    MIN_SAMPLE_SIZE,
    SIGNIFICANCE_LEVEL,
    holm_correction,
    max_t_correction,
    nearly_equal,
    signed_rank_test,
)
from esnrun.store.record import PROBLEM

ALL_PAIRS = 20  # with more models than this, only the best and those in a claimed gain meet every other
Pair = tuple[int, int]


class PairedTest(NamedTuple):
    """From the side of the first point."""

    pairs: int
    wins: int
    losses: int
    ratio: float
    effect: float
    p: float
    unit: str  # what `pairs` counts: "trial" or "search"
    settings_only: bool  # a point rests on one sampled search, so `p` is about its settings and not its method


class Contrasts:
    """`frame` is contrasts.csv. All the tests of one metric are one family, or those on one problem."""

    def __init__(self, results: Results) -> None:
        pairs, untested = _pairs(results)
        keys: list[tuple[str, int, int]] = []
        rows: list[PairedTest] = []
        by_holm, corrected = [], []
        families = defaultdict(list)
        for pair in pairs:
            families[results.configurations[pair[0]].values.get(PROBLEM)].append(pair)
        for family, metric in product(families.values(), filter(results.sign, results.values)):
            tests = {pair: test for pair in family if (test := paired_test(results, metric, *pair))}
            keys += [(metric, *pair) for pair in tests]
            rows += tests.values()
            p_holm = holm_correction(np.array([test.p for test in tests.values()]), untested)
            by_holm += p_holm.tolist()
            corrected += np.minimum(p_holm, _across_sweep(results, metric, tests, untested)).tolist()
        # These tests stay in their family, but the corrected p of a search's luck would be read as a finding.
        settings_only = np.array([test.settings_only for test in rows], bool)
        p_holm = np.where(settings_only, np.nan, by_holm)
        p_corrected = np.where(settings_only, np.nan, corrected)
        self._corrected = dict(zip(keys, p_corrected.tolist(), strict=True))
        self._rivals = defaultdict(list)
        for metric, configuration, other in keys:
            self._rivals[metric, configuration].append(other)
            self._rivals[metric, other].append(configuration)
        # Of the two points, the one that uses more swept keys says where in the sweep the pair is.
        places = [max(pair, key=lambda index: len(results.configurations[index].values)) for _, *pair in keys]
        frame = results.label_columns(places).assign(model=[results.configurations[key[1]].model for key in keys])
        frame.insert(1, "other", [results.configurations[key[2]].model for key in keys])
        frame["metric"] = [key[0] for key in keys]
        columns = pd.DataFrame(rows, columns=PairedTest._fields)
        frame = frame.join(columns.drop(columns=["unit", "settings_only"])).assign(p_holm=p_holm)
        leader = frame["model"].where(frame["effect"] > 0, frame["other"])
        self.frame = frame.assign(better=leader.where(p_corrected < SIGNIFICANCE_LEVEL), p_corrected=p_corrected)
        if results.manifest.repeats > 1:
            self.frame["unit"] = columns["unit"]

    def corrected(self, metric: str, configuration: int, other: int) -> float:
        """The corrected p of two points that were compared, in either order. NaN where they have none."""
        return self._corrected[metric, min(configuration, other), max(configuration, other)]

    def rivals(self, metric: str, configuration: int) -> list[int]:
        """The points that this one was compared with."""
        return self._rivals.get((metric, configuration), [])


def paired_test(results: Results, metric: str, configuration: int, other: int) -> PairedTest | None:
    """Test two points against each other. Return None where no trial or search has a result for both."""
    pair = [configuration, other]
    unit = results.sampling_unit(pair)
    scores = results.unit_scores(metric, pair, unit)
    lead = score_differences(scores, results.sign(metric))
    both = ~np.isnan(lead)
    if not both.any():
        return None
    lead = lead[both]
    scores = scores[:, both]
    medians = results.statistics[metric]["median"]
    with np.errstate(all="ignore"):
        ratio = medians[configuration] / medians[other]
    p, effect = signed_rank_test(lead)
    # Repeating one result is no evidence, unless independent samples of candidates led to it.
    resampled = unit == "search" and results.sampled[pair].any()
    if (scores == scores[:, :1]).all() and np.isfinite(lead[0]) and not resampled:
        p = np.nan
    wins = int((lead > 0).sum())
    losses = int((lead < 0).sum())
    return PairedTest(len(lead), wins, losses, ratio, effect, p, unit, bool(results.searched_once[pair].any()))


def score_differences(scores: np.ndarray, sign: int) -> np.ndarray:
    """Return by how much the first of two rows of scores is better than the second. `sign` is the metric's."""
    ours, theirs = scores
    with np.errstate(all="ignore"):
        return np.where(nearly_equal(ours, theirs), 0, (theirs - ours) * sign)


def _across_sweep(results: Results, metric: str, tests: dict[Pair, PairedTest], untested: int) -> np.ndarray:
    """Each p, corrected by `max_t` for the places where its two models meet, and by Bonferroni for the other models.

    Holm's correction counts every place as a new chance, and so buries a lead that shows at all of them.
    """
    meetings = defaultdict(list)
    for pair, test in tests.items():
        if not np.isnan(test.p):
            meetings[frozenset(results.configurations[index].model for index in pair)].append(pair)
    corrected = dict.fromkeys(tests, 1.0)
    for pairs in meetings.values():
        if len(pairs) > 1 and len(results.manifest.trials) >= MIN_SAMPLE_SIZE:
            count = len(meetings) * (1 + untested / len(tests))
            unit = results.sampling_unit([index for pair in pairs for index in pair])
            scores = (results.unit_scores(metric, pair, unit) for pair in pairs)
            chances = max_t_correction(np.array([score_differences(own, results.sign(metric)) for own in scores]))
            corrected |= {pair: count * max(p, tests[pair].p) for pair, p in zip(pairs, chances, strict=True)}
    return np.array(list(corrected.values()))


def _pairs(results: Results) -> tuple[list[Pair], int]:
    """The pairs of points to test, and how many more there would be if every model met every other."""
    pairs, untested = [], 0
    for group in results.groups:
        models = defaultdict(list)
        for index in group:
            models[results.configurations[index].model].append(index)
        if len(models) <= ALL_PAIRS:
            meetings = list(combinations(models, 2))
        else:
            hosts = _hosts(results, group) & models.keys()
            meetings = [(host, model) for host in hosts for model in models if model not in hosts or host < model]
        found = [pair for model, other in meetings for pair in _meet(results, models[model], models[other])]
        pairs += [(min(pair), max(pair)) for pair in found]
        possible = len(models) * (len(models) - 1) // 2
        untested += len(found) * possible // max(len(meetings), 1) - len(found)
    return sorted(pairs), untested


def _hosts(results: Results, group: list[int]) -> set[str]:
    published = results.presentation.published
    claimed = {gain.over for gain in published.gains} if published else set()
    return {results.configurations[results.rank(group)[0]].model, *claimed}


def _meet(results: Results, ours: list[int], theirs: list[int]) -> Iterator[Pair]:
    """Points of two models at the same swept values. A model that ignores a key is at each of its values."""

    def place(index: int, keys: tuple[str, ...]) -> str:
        return repr([results.configurations[index].values[key] for key in keys])

    for keys, indices in _by_keys(results, ours).items():
        for other_keys, other_points in _by_keys(results, theirs).items():
            (shared, few), (all_keys, many) = sorted(
                [(keys, indices), (other_keys, other_points)], key=lambda side: len(side[0])
            )
            if set(shared) <= set(all_keys):
                partners = {place(index, shared): index for index in few}
                yield from ((partners[at], index) for index in many if (at := place(index, shared)) in partners)


def _by_keys(results: Results, indices: list[int]) -> dict[tuple[str, ...], list[int]]:
    groups = defaultdict(list)
    for index in indices:
        groups[tuple(results.configurations[index].values)].append(index)
    return groups
