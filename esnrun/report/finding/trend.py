"""How the headline metric moves along a swept key, in a sentence."""

import numpy as np

from esnrun.report.contrasts import paired_test
from esnrun.report.results import Results, value_name
from esnrun.report.statistics import LEVEL, friedman
from esnrun.report.wording import rounded

KEYS = 2  # the most keys that get a sentence


def trends(results: Results, best: int) -> list[str]:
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
    points = results.configurations
    own = [index for index in results.models[points[best].model] if key in points[index].values]
    held = [other for other in points[best].values if not results.zipped(own, key, other)]
    line = [
        index
        for index in own
        if results.scored[index]
        and type(points[index].values[key]) in (int, float)
        and all(points[index].values.get(other) == points[best].values[other] for other in held)
    ]
    return sorted(line, key=lambda index: points[index].values[key]) if best in line else []


def _course(results: Results, key: str, line: list[int]) -> str:
    """Wiggles that may be chance are not described. Points that are not comparable are not tested."""
    metric, medians = results.manifest.headline, results.medians[line]
    lowest, highest, (first, *_, last) = line[medians.argmin()], line[medians.argmax()], line
    scores = results.unit_scores(metric, line)
    comparable = len(results.grouped(line)) == 1
    chancy = bool((np.fmin.reduce(scores, axis=1) < np.fmax.reduce(scores, axis=1)).any())

    def at(point: int) -> str:
        return f"{rounded(results.medians[point])} at {value_name(results.configurations[point].values[key])}"

    def differ(point: int, other: int) -> bool:
        test = paired_test(results, metric, point, other)
        return results.medians[point] != results.medians[other] and (not chancy or bool(test and test.p < LEVEL))

    if medians.min() == medians.max():
        return f"stays at {rounded(medians[0])}"
    if results.searched_once[line].any():  # each point has the luck of its own winner, which no test can allow for
        return f"is lowest with {at(lowest)} and highest with {at(highest)}"
    if comparable and chancy and friedman(scores) >= LEVEL:
        return f"lies between {rounded(medians.min())} and {rounded(medians.max())}, with no clear trend"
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
