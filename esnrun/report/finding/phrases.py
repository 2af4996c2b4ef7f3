"""What every part of a finding says in the same way. A group is a list of comparable points, best first."""

from itertools import compress

from esnrun.report.groups import further_inputs
from esnrun.report.results import Results
from esnrun.report.statistics import alike
from esnrun.report.wording import listed, rounded
from esnrun.text import pluralize


def score(results: Results, point: int) -> str:
    label, median = results.label(results.manifest.headline), rounded(results.medians[point])
    if results.scored[point] == 1:
        return f"{label} {median} in one trial"
    text = f"median {label} {median} over {results.scored[point]:,} trials"
    if results.repeated[point]:
        text += f" from {results.manifest.repeats:,} searches"
    return text


def tied(results: Results, group: list[int]) -> list[int]:
    """The points that share the first place, if several do."""
    first = list(compress(group, alike(results.medians[group], results.medians[group[0]])))
    return first if len(first) > 1 else []


def advantage(results: Results, point: int, rivals: list[int]) -> str:
    """A clause to follow the point's name, if it heard something that a rival did not."""
    points = results.configurations
    names = dict.fromkeys(name for rival in rivals for name in further_inputs(points[point], points[rival]))
    return f", which got further inputs ({listed(names)})," if names else ""


def divergence(results: Results, group: list[int]) -> list[str]:
    """The median hides a few wild trials, and a reader may prefer the rival that has none."""
    best, diverged = group[0], results.diverged
    if not diverged[best]:
        return []
    text = f"{results.name(best)} diverged in {diverged[best]:,} of {pluralize(results.scored[best], 'trial')}"
    steady = next((index for index in group if not diverged[index]), None)
    if steady is None:
        return [f"{text}."]
    ours, theirs = map(rounded, results.statistics[results.manifest.headline]["mean"][[best, steady]])
    return [f"But {text}, and {results.name(steady)} never did: their means are {ours} and {theirs}."]
