"""Paired tests between comparable models at the same swept values.

Trials with the same number share their random draws, and so do searches with the same number. The sampling unit of a
test is whatever was drawn independently: the trial, or the search where searches are repeated.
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

_MAX_MODELS_FOR_ALL_PAIRS = 20  # with more, only the reference models are tested against all the others
Pair = tuple[int, int]  # the indices of two configurations


class PairedTest(NamedTuple):
    """The result of a Wilcoxon signed-rank test between two configurations, seen from the first."""

    pairs: int
    wins: int
    losses: int
    ratio: float  # of the medians
    effect: float  # the rank-biserial correlation, positive if the first is better
    p: float  # NaN if neither configuration varies between trials
    unit: str  # what `pairs` counts: "trial" or "search"
    single_search: bool  # one side was tuned by one sampled search, so `p` is about its hyperparameters, not its method


class Contrasts:
    """The paired tests between the models of a run, corrected for multiple comparisons.

    All the tests of one metric on one problem form a family. `frame` is the table in contrasts.csv.
    """

    def __init__(self, results: Results) -> None:
        pairs, untested = _select_pairs(results)
        families = defaultdict(list)
        for pair in pairs:
            families[results.configurations[pair[0]].values.get(PROBLEM)].append(pair)
        ranking_metrics = [metric for metric in results.values if results.sign(metric)]

        keys: list[tuple[str, int, int]] = []
        tests: list[PairedTest] = []
        holm_values = []
        corrected_values = []
        for family, metric in product(families.values(), ranking_metrics):
            family_tests = _test_pairs(results, metric, family)
            keys += [(metric, *pair) for pair in family_tests]
            tests += family_tests.values()
            by_holm = holm_correction(np.array([test.p for test in family_tests.values()]), untested)
            by_max_t = _correct_across_sweep(results, metric, family_tests, untested)
            holm_values += by_holm.tolist()
            corrected_values += np.minimum(by_holm, by_max_t).tolist()

        # These tests stay in their family, but a corrected p would be misread as evidence about the method.
        single_search = np.array([test.single_search for test in tests], bool)
        p_holm = np.where(single_search, np.nan, holm_values)
        p_corrected = np.where(single_search, np.nan, corrected_values)
        self._corrected_p = dict(zip(keys, p_corrected.tolist(), strict=True))
        self._rivals = defaultdict(list)
        for metric, index, other in keys:
            self._rivals[metric, index].append(other)
            self._rivals[metric, other].append(index)
        self.frame = _contrasts_frame(results, keys, tests, p_holm, p_corrected)

    def corrected_p(self, metric: str, index: int, other: int) -> float:
        """Return the p-value of the paired test of two configurations, corrected for the run's multiple comparisons.

        The two indices may come in either order, and must be a pair that was tested. The result is NaN if neither score
        varies, or if one was tuned by a single random search.
        """
        return self._corrected_p[metric, min(index, other), max(index, other)]

    def rivals(self, metric: str, index: int) -> list[int]:
        """Return the indices of the configurations that configuration `index` was tested against."""
        return self._rivals.get((metric, index), [])


def paired_test(results: Results, metric: str, index: int, other: int) -> PairedTest | None:
    """Compare two configurations by a Wilcoxon signed-rank test on their paired trials, or paired searches.

    Return None if no trial or search has a result for both.
    """
    pair = [index, other]
    unit = results.sampling_unit(pair)
    scores = results.unit_scores(metric, pair, unit)
    differences = score_differences(scores, results.sign(metric))
    complete = ~np.isnan(differences)
    if not complete.any():
        return None
    differences = differences[complete]
    scores = scores[:, complete]
    medians = results.statistics[metric]["median"]
    with np.errstate(all="ignore"):
        ratio = medians[index] / medians[other]
    p, effect = signed_rank_test(differences)
    # Repeating one result is no evidence, unless independent samples of candidates led to it.
    resampled = unit == "search" and results.sampled[pair].any()
    if (scores == scores[:, :1]).all() and np.isfinite(differences[0]) and not resampled:
        p = np.nan
    wins = int((differences > 0).sum())
    losses = int((differences < 0).sum())
    single_search = bool(results.searched_once[pair].any())
    return PairedTest(len(differences), wins, losses, ratio, effect, p, unit, single_search)


def score_differences(scores: np.ndarray, sign: int) -> np.ndarray:
    """Return by how much the first of two rows of scores is better than the second, column by column.

    `sign` is 1 if lower scores are better, and -1 if higher ones are. A rounding error counts as 0.
    """
    ours, theirs = scores
    with np.errstate(all="ignore"):
        return np.where(nearly_equal(ours, theirs), 0, (theirs - ours) * sign)


def _test_pairs(results: Results, metric: str, pairs: list[Pair]) -> dict[Pair, PairedTest]:
    """Return the paired test of each pair of configurations, leaving out pairs with no trial in common."""
    tests = {pair: paired_test(results, metric, *pair) for pair in pairs}
    return {pair: test for pair, test in tests.items() if test}


def _contrasts_frame(
    results: Results,
    keys: list[tuple[str, int, int]],
    tests: list[PairedTest],
    p_holm: np.ndarray,
    p_corrected: np.ndarray,
) -> pd.DataFrame:
    """Return the table in contrasts.csv, with a row for each paired test between two configurations.

    `keys` holds the metric and the two configurations of each test. `p_holm` is its p-value after Holm's correction,
    and `p_corrected` the smaller of that and the max-T correction.
    """
    configurations = results.configurations
    # Of the two configurations, the one that uses more swept keys gives the row its swept values.
    labelling = [max(pair, key=lambda index: len(configurations[index].values)) for _, *pair in keys]
    frame = results.label_columns(labelling).assign(model=[configurations[index].model for _, index, _ in keys])
    frame.insert(1, "other", [configurations[other].model for _, _, other in keys])
    frame["metric"] = [metric for metric, _, _ in keys]
    test_columns = pd.DataFrame(tests, columns=PairedTest._fields)
    frame = frame.join(test_columns.drop(columns=["unit", "single_search"])).assign(p_holm=p_holm)
    leader = frame["model"].where(frame["effect"] > 0, frame["other"])
    frame = frame.assign(better=leader.where(p_corrected < SIGNIFICANCE_LEVEL), p_corrected=p_corrected)
    if results.manifest.repeats > 1:
        frame["unit"] = test_columns["unit"]
    return frame


def _correct_across_sweep(results: Results, metric: str, tests: dict[Pair, PairedTest], untested: int) -> np.ndarray:
    """Return each test's p-value, adjusted by max-T over the sweep and by Bonferroni over the pairs of models.

    Holm's method treats every swept value as a separate chance, and so hides a difference that shows at all of them.
    The result is 1 where max-T does not apply. `untested` is the number of pairs that were skipped.
    """
    pairs_by_models = defaultdict(list)
    for pair, test in tests.items():
        if not np.isnan(test.p):
            pairs_by_models[frozenset(results.configurations[index].model for index in pair)].append(pair)
    corrected = dict.fromkeys(tests, 1.0)
    sign = results.sign(metric)
    for pairs in pairs_by_models.values():
        if len(pairs) < 2 or len(results.manifest.trials) < MIN_SAMPLE_SIZE:
            continue
        bonferroni_factor = len(pairs_by_models) * (1 + untested / len(tests))
        unit = results.sampling_unit([index for pair in pairs for index in pair])
        differences = [score_differences(results.unit_scores(metric, pair, unit), sign) for pair in pairs]
        for pair, p in zip(pairs, max_t_correction(np.array(differences)), strict=True):
            corrected[pair] = bonferroni_factor * max(p, tests[pair].p)
    return np.array(list(corrected.values()))


def _select_pairs(results: Results) -> tuple[list[Pair], int]:
    """Return the pairs of configurations to test, and the number of pairs skipped because there are many models.

    A pair is two models with the same targets and swept values. With more than 20 models, only the best and the
    baselines of a paper's claims are tested against the others.
    """
    pairs = []
    untested = 0
    for group in results.groups:
        models = defaultdict(list)
        for index in group:
            models[results.configurations[index].model].append(index)
        if len(models) <= _MAX_MODELS_FOR_ALL_PAIRS:
            model_pairs = list(combinations(models, 2))
        else:
            references = _reference_models(results, group) & models.keys()
            model_pairs = [(a, b) for a, b in product(references, models) if b not in references or a < b]
        matched: list[Pair] = []
        for model, other in model_pairs:
            matched += _match_swept_values(results, models[model], models[other])
        pairs += [(min(pair), max(pair)) for pair in matched]
        possible = len(models) * (len(models) - 1) // 2
        untested += len(matched) * possible // max(len(model_pairs), 1) - len(matched)
    return sorted(pairs), untested


def _reference_models(results: Results, group: list[int]) -> set[str]:
    """Return the models to test against all others when there are too many to test every pair.

    They are the best among the comparable configurations `group`, and any that a paper claims to beat.
    """
    published = results.presentation.published
    claimed = {gain.over for gain in published.gains} if published else set()
    return {results.configurations[results.rank(group)[0]].model, *claimed}


def _match_swept_values(results: Results, first: list[int], second: list[int]) -> Iterator[Pair]:
    """Yield the pairs of configurations, one from each list, that have the same swept values.

    A configuration that ignores a swept key matches every value of that key.
    """

    def values_of(index: int, keys: tuple[str, ...]) -> str:
        return repr([results.configurations[index].values[key] for key in keys])

    for sides in product(_group_by_swept_keys(results, first).items(), _group_by_swept_keys(results, second).items()):
        (shared_keys, with_fewer_keys), (all_keys, with_more_keys) = sorted(sides, key=lambda side: len(side[0]))
        if not set(shared_keys) <= set(all_keys):
            continue
        partners = {values_of(index, shared_keys): index for index in with_fewer_keys}
        for index in with_more_keys:
            partner = partners.get(values_of(index, shared_keys))
            if partner is not None:
                yield partner, index


def _group_by_swept_keys(results: Results, indices: list[int]) -> dict[tuple[str, ...], list[int]]:
    """Group the indices of configurations by the swept config keys that they use."""
    groups = defaultdict(list)
    for index in indices:
        groups[tuple(results.configurations[index].values)].append(index)
    return groups
