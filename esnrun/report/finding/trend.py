"""Sentences on how the headline metric changes along a swept config key."""

import numpy as np

from esnrun.report.results import Results, format_value
from esnrun.report.statistics.contrasts import paired_test
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, friedman_test
from esnrun.report.wording import format_rounded

_MAX_KEYS = 2  # that get a sentence each


def describe_trends(results: Results, best: int) -> list[str]:
    """Return a sentence on how the main metric changes along each of up to two numeric swept keys.

    The other keys are held at the values of configuration `best`. A key needs at least three values.
    """
    values = results.configurations[best].values
    lines: dict[frozenset[int], tuple[str, list[int]]] = {}
    for key in values:
        line = _line_through(results, best, key)
        if len(line) > 2:
            lines.setdefault(frozenset(line), (key, line))  # zipped keys give the same line
    quantity = results.label(results.manifest.headline)
    if results.scored[best] > 1:
        quantity = f"median {quantity}"
    sentences = []
    for key, line in list(lines.values())[:_MAX_KEYS]:
        name = results.name(best, without=values.keys() - results.shared_values([best, *line]).keys())
        sentences.append(f"Along {key}, the {quantity} of {name} {_describe_shape(results, key, line)}.")
    return sentences


def _line_through(results: Results, best: int, key: str) -> list[int]:
    """Return the scored configurations that differ from `best` only in a numeric swept key, sorted by that key.

    Keys that vary only together with `key` may differ too. The list is empty if `best` itself does not qualify.
    """
    configurations = results.configurations
    same_model = [index for index in results.models[configurations[best].model] if key in configurations[index].values]
    fixed_keys = [other for other in configurations[best].values if not results.are_zipped(same_model, key, other)]
    line = [
        index
        for index in same_model
        if results.scored[index]
        and type(configurations[index].values[key]) in (int, float)
        and all(configurations[index].values.get(other) == configurations[best].values[other] for other in fixed_keys)
    ]
    if best not in line:
        return []
    return sorted(line, key=lambda index: configurations[index].values[key])


def _describe_shape(results: Results, key: str, line: list[int]) -> str:
    """Return a phrase for the median score along a swept config key, such as "rises from 1.5 at 0 to 3.5 at 2".

    `line` holds the indices of configurations, sorted by their value of `key`. A trend must pass a Friedman test, and a
    turn must pass paired tests against both ends, so that noise is not described. Configurations that were scored on
    different targets are not tested.
    """
    metric = results.manifest.headline
    medians = results.medians[line]
    first = line[0]
    last = line[-1]
    lowest = line[medians.argmin()]
    highest = line[medians.argmax()]
    scores = results.unit_scores(metric, line)
    comparable = len(results.split_by_group(line)) == 1
    stochastic = bool((np.fmin.reduce(scores, axis=1) < np.fmax.reduce(scores, axis=1)).any())

    def at(index: int) -> str:
        return f"{format_rounded(results.medians[index])} at {format_value(results.configurations[index].values[key])}"

    def differ(index: int, other: int) -> bool:
        if results.medians[index] == results.medians[other]:
            return False
        test = paired_test(results, metric, index, other)
        return not stochastic or bool(test and test.p < SIGNIFICANCE_LEVEL)

    if medians.min() == medians.max():
        return f"stays at {format_rounded(medians[0])}"
    if results.searched_once[line].any():  # each score depends on one search, which no test can allow for
        return f"is lowest with {at(lowest)} and highest with {at(highest)}"
    if comparable and stochastic and friedman_test(scores) >= SIGNIFICANCE_LEVEL:
        return f"lies between {format_rounded(medians.min())} and {format_rounded(medians.max())}, with no clear trend"
    if (medians[1:] >= medians[:-1]).all():
        return f"rises from {at(first)} to {at(last)}"
    if (medians[1:] <= medians[:-1]).all():
        return f"falls from {at(first)} to {at(last)}"
    verb = "goes"
    if comparable:
        for turn, before, after in ((lowest, "falls", "rises"), (highest, "rises", "falls")):
            if differ(turn, first) and differ(turn, last):
                return f"{before} from {at(first)} to {at(turn)}, then {after} to {at(last)}"
        if differ(first, last):
            verb = "rises" if medians[0] < medians[-1] else "falls"
    return f"{verb} from {at(first)} to {at(last)}, though not steadily"
