"""What every part of a finding says in the same way. A group is a list of comparable points, best first."""

from itertools import compress

from esnrun.report.groups import additional_inputs
from esnrun.report.results import Results
from esnrun.report.statistics.significance import nearly_equal
from esnrun.report.wording import format_rounded, join_with_and
from esnrun.text import pluralize


def describe_score(results: Results, configuration: int) -> str:
    label, median = results.label(results.manifest.headline), format_rounded(results.medians[configuration])
    if results.scored[configuration] == 1:
        return f"{label} {median} in one trial"
    text = f"median {label} {median} over {results.scored[configuration]:,} trials"
    if results.repeated[configuration]:
        text += f" from {results.manifest.repeats:,} searches"
    return text


def tied_for_first(results: Results, group: list[int]) -> list[int]:
    """The points that share the first place, if several do."""
    first = list(compress(group, nearly_equal(results.medians[group], results.medians[group[0]])))
    return first if len(first) > 1 else []


def extra_inputs_clause(results: Results, configuration: int, rivals: list[int]) -> str:
    """A clause to follow the point's name, if it heard something that a rival did not."""
    indices = results.configurations
    names = dict.fromkeys(
        name for rival in rivals for name in additional_inputs(indices[configuration], indices[rival])
    )
    return f", which got further inputs ({join_with_and(names)})," if names else ""


def describe_divergence(results: Results, group: list[int]) -> list[str]:
    """The median hides a few wild trials, and a reader may prefer the rival that has none."""
    best, diverged = group[0], results.diverged
    if not diverged[best]:
        return []
    text = f"{results.name(best)} diverged in {diverged[best]:,} of {pluralize(results.scored[best], 'trial')}"
    steady = next((index for index in group if not diverged[index]), None)
    if steady is None:
        return [f"{text}."]
    ours, theirs = map(format_rounded, results.statistics[results.manifest.headline]["mean"][[best, steady]])
    return [f"But {text}, and {results.name(steady)} never did: their means are {ours} and {theirs}."]
