"""Phrases that the parts of a finding share. A group is a list of comparable configurations, best first."""

from itertools import compress

from esnrun.report.groups import additional_inputs
from esnrun.report.results import Results
from esnrun.report.statistics.significance import nearly_equal
from esnrun.report.wording import format_rounded
from esnrun.text import join_with_and, pluralize


def describe_score(results: Results, index: int) -> str:
    """Describe configuration `index`'s score on the main metric, as in "median test MSE 1.5 over 10 trials"."""
    label = results.label(results.manifest.headline)
    median = format_rounded(results.medians[index])
    if results.scored[index] == 1:
        return f"{label} {median} in one trial"
    text = f"median {label} {median} over {results.scored[index]:,} trials"
    if results.repeated[index]:
        text += f" from {results.manifest.repeats:,} searches"
    return text


def tied_for_first(results: Results, group: list[int]) -> list[int]:
    """Return the configurations in `group` (indices, best first) that share the best median, or [] without a tie."""
    tied = list(compress(group, nearly_equal(results.medians[group], results.medians[group[0]])))
    return tied if len(tied) > 1 else []


def extra_inputs_clause(results: Results, index: int, rivals: list[int]) -> str:
    """Return ", which had additional inputs (...)," if configuration `index` had inputs that a rival lacked, or ""."""
    names: list[str] = []
    for rival in rivals:
        names += additional_inputs(results.configurations[index], results.configurations[rival])
    if not names:
        return ""
    return f", which had additional inputs ({join_with_and(dict.fromkeys(names))}),"


def describe_divergence(results: Results, group: list[int]) -> list[str]:
    """Return a sentence on how often the best configuration diverged, or [] if it never did.

    `group` holds the indices of comparable configurations, best first.

    The median hides a few diverged trials, so the sentence also names the best rival that never diverged.
    """
    best = group[0]
    diverged = results.diverged
    if not diverged[best]:
        return []
    text = f"{results.name(best)} diverged in {diverged[best]:,} of {pluralize(results.scored[best], 'trial')}"
    stable = next((index for index in group if not diverged[index]), None)
    if stable is None:
        return [f"{text}."]
    ours, theirs = map(format_rounded, results.statistics[results.manifest.headline]["mean"][[best, stable]])
    return [f"But {text}, and {results.name(stable)} never did: their means are {ours} and {theirs}."]
