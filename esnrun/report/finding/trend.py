"""How the headline metric moves along a swept key, in a sentence."""

import numpy as np

from esnrun.report.results import Results, format_value
from esnrun.report.statistics.contrasts import paired_test
from esnrun.report.statistics.significance import SIGNIFICANCE_LEVEL, friedman_test
from esnrun.report.wording import format_rounded

KEYS = 2  # the most keys that get a sentence


def describe_trends(results: Results, best: int) -> list[str]:
    """Along each key, with the other keys held where the point `best` has them."""
    values = results.configurations[best].values
    lines: dict[frozenset[int], tuple[str, list[int]]] = {}
    for key in values:
        if len(line := _line(results, best, key)) > 2:
            lines.setdefault(frozenset(line), (key, line))  # keys that move together are one line
    label, sentences = results.label(results.manifest.headline), []
    for key, line in list(lines.values())[:KEYS]:
        moving = [
            other for other in values if any(results.configurations[i].values.get(other) != values[other] for i in line)
        ]
        subject = f"{'median ' if results.scored[best] > 1 else ''}{label} of {results.name(best, without=moving)}"
        sentences.append(f"Along {key}, the {subject} {_course(results, key, line)}.")
    return sentences


def _line(results: Results, best: int, key: str) -> list[int]:
    """The model's scored points that differ from `best` in this numeric key alone, or in those zipped to it."""
    indices = results.configurations
    own = [index for index in results.models[indices[best].model] if key in indices[index].values]
    held = [other for other in indices[best].values if not results.are_zipped(own, key, other)]
    line = [
        index
        for index in own
        if results.scored[index]
        and type(indices[index].values[key]) in (int, float)
        and all(indices[index].values.get(other) == indices[best].values[other] for other in held)
    ]
    return sorted(line, key=lambda index: indices[index].values[key]) if best in line else []


def _course(results: Results, key: str, line: list[int]) -> str:
    """Wiggles that may be chance are not described. Points that are not comparable are not tested."""
    metric, medians = results.manifest.headline, results.medians[line]
    lowest, highest, (first, *_, last) = line[medians.argmin()], line[medians.argmax()], line
    scores = results.unit_scores(metric, line)
    comparable = len(results.split_by_group(line)) == 1
    chancy = bool((np.fmin.reduce(scores, axis=1) < np.fmax.reduce(scores, axis=1)).any())

    def at(configuration: int) -> str:
        return f"{format_rounded(results.medians[configuration])} at {format_value(results.configurations[configuration].values[key])}"

    def differ(configuration: int, other: int) -> bool:
        test = paired_test(results, metric, configuration, other)
        return results.medians[configuration] != results.medians[other] and (
            not chancy or bool(test and test.p < SIGNIFICANCE_LEVEL)
        )

    if medians.min() == medians.max():
        return f"stays at {format_rounded(medians[0])}"
    if results.searched_once[line].any():  # each point has the luck of its own winner, which no test can allow for
        return f"is lowest with {at(lowest)} and highest with {at(highest)}"
    if comparable and chancy and friedman_test(scores) >= SIGNIFICANCE_LEVEL:
        return f"lies between {format_rounded(medians.min())} and {format_rounded(medians.max())}, with no clear trend"
    if (medians[1:] >= medians[:-1]).all():
        return f"rises from {at(first)} to {at(last)}"
    if (medians[1:] <= medians[:-1]).all():
        return f"falls from {at(first)} to {at(last)}"
    for turn, there, back in ((lowest, "falls", "rises"), (highest, "rises", "falls")) if comparable else ():
        if differ(turn, first) and differ(turn, last):
            return f"{there} from {at(first)} to {at(turn)}, then {back} to {at(last)}"
    verb = "goes"
    if comparable and differ(first, last):
        verb = "rises" if medians[0] < medians[-1] else "falls"
    return f"{verb} from {at(first)} to {at(last)}, though not steadily"
