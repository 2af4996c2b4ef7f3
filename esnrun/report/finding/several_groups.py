"""The finding for a run whose configurations fall into several groups that cannot be compared with each other."""

import math
from collections import Counter, defaultdict

from esnrun.report.finding.leads import LeadTester
from esnrun.report.finding.one_group import describe_group
from esnrun.report.finding.phrases import describe_divergence, describe_score, extra_inputs_clause, tied_for_first
from esnrun.report.finding.trend import describe_trends
from esnrun.report.groups import differing_keys
from esnrun.report.results import Results
from esnrun.report.wording import format_p, format_rounded
from esnrun.text import join_with_and, pluralize

_MAX_GROUPS = 3  # that get a sentence each


def describe_groups(results: Results, tester: LeadTester, groups: list[list[int]]) -> list[str]:
    """Return sentences on who leads in a run whose configurations were scored on different targets.

    Each of `groups` holds the indices of the configurations with the same targets, best first.
    """
    reason = "scored on different targets"
    if keys := differing_keys([[results.configurations[index] for index in group] for group in groups]):
        reason += f" (see {join_with_and(keys)})"
    contested = [group for group in groups if len(group) > 1]
    if len(groups) == 2 and len(contested) == 1:
        (alone,) = min(groups, key=len)
        caveat = f"{results.name(alone)} is {reason}, and so is not ranked: it has {describe_score(results, alone)}."
        return [*describe_group(results, tester, contested[0]), caveat, *describe_divergence(results, [alone])]

    if contested:
        caveat = f"The run's {len(groups):,} groups are {reason}, and so are not ranked together."
    elif len(groups) <= _MAX_GROUPS:
        caveat = f"{join_with_and(results.name(alone) for (alone,) in groups)} are {reason}, and so cannot be ranked."
    else:
        caveat = f"The run's {len(groups):,} configurations are {reason}, and so cannot be ranked."

    if len(groups) <= _MAX_GROUPS:
        sentences = [caveat]
        for group in groups:
            sentences.append(_summarize_group(results, tester, group))
            sentences += describe_divergence(results, group)
        return sentences
    if len(contested) == 1:
        caveat = f"{len(groups) - 1:,} other configurations are {reason}, and not ranked."
        return [*describe_group(results, tester, contested[0]), caveat]
    leaders = [group[0] for group in contested or groups]
    return [
        *_describe_winners(results, tester, contested),
        caveat,
        *_describe_trend_across_groups(results, leaders),
        *_describe_diverged_leaders(results, groups),
    ]


def _has_leader(results: Results, group: list[int]) -> bool:
    """Return whether the first configuration in `group` (indices, best first) has a finite median and beats the rest.

    It is False without a rival, or if neither direction of the main metric is better.
    """
    if not results.sign(results.manifest.headline) or len(group) < 2:
        return False
    return math.isfinite(results.medians[group[0]]) and not tied_for_first(results, group)


def _summarize_group(results: Results, tester: LeadTester, group: list[int]) -> str:
    """Return one sentence on the best configuration in `group` (indices, best first), and how certain its lead is."""
    best = group[0]
    if tied := tied_for_first(results, group):
        return f"{join_with_and(map(results.name, tied))} tie, with {describe_score(results, best)}."
    if not _has_leader(results, group):
        return f"{results.name(best)} has {describe_score(results, best)}."
    lead = tester.lead_over(group, group[1])
    if lead.significant:
        certainty = f"significantly (corrected {format_p(lead.p)})"
    elif lead.deterministic:
        certainty = "and neither varies"
    else:
        certainty = "perhaps by chance"
    best_median, second_median = map(format_rounded, results.medians[group[:2]])
    return (
        f"{results.name(best)}{extra_inputs_clause(results, best, group)} leads {results.name(group[1])}, "
        f"{certainty}: median {results.label(results.manifest.headline)} {best_median} against {second_median}."
    )


def _describe_winners(results: Results, tester: LeadTester, groups: list[list[int]]) -> list[str]:
    """Return a sentence for each of the models that lead most often: in how many groups, and how many significantly.

    Each of `groups` holds the indices of comparable configurations, best first. In a group with a single model, the
    winner is named by its swept values.
    """
    wins_by_name = defaultdict(list)  # each win is a group and the rival that was beaten in it
    for group in groups:
        model = results.configurations[group[0]].model
        rival = next((index for index in group if results.configurations[index].model != model), None)
        if rival is None and _has_leader(results, group):
            wins_by_name[results.name(group[0], without=results.shared_values(group))].append((group, group[1]))
        elif rival is not None and _has_leader(results, [group[0], rival]):
            wins_by_name[model].append((group, rival))
    label = results.label(results.manifest.headline)
    sentences = []
    for name, wins in sorted(wins_by_name.items(), key=lambda item: -len(item[1]))[:_MAX_GROUPS]:
        leads = [tester.lead_over(group, rival) for group, rival in wins]
        if significant := sum(lead.significant for lead in leads):
            certainty = f", with a significant lead in {significant:,}"
        elif all(lead.deterministic for lead in leads):
            certainty = ""
        else:
            certainty = ", perhaps by chance"
        first_group, _ = wins[0]
        sentences.append(
            f"{name}{extra_inputs_clause(results, first_group[0], first_group)} has the best median {label} "
            f"in {len(wins):,} of {len(groups):,} groups{certainty}."
        )
    return sentences


def _describe_trend_across_groups(results: Results, leaders: list[int]) -> list[str]:
    """Return sentences on how the score of the most frequent winner changes along the swept keys.

    `leaders` holds the best configuration of each group with the same targets. Without a trend, the sentence gives the
    range of their medians.
    """
    model, _ = Counter(results.configurations[index].model for index in leaders).most_common(1)[0]
    first = next(index for index in leaders if results.configurations[index].model == model)
    if trends := describe_trends(results, first):
        return trends
    low = format_rounded(min(results.medians[leaders]))
    high = format_rounded(max(results.medians[leaders]))
    return [f"The best median {results.label(results.manifest.headline)} of each lies between {low} and {high}."]


def _describe_diverged_leaders(results: Results, groups: list[list[int]]) -> list[str]:
    """Return sentences on the best configurations that diverged in some trials: one example, and a count of the rest.

    Each of `groups` holds the indices of comparable configurations, best first. The example is the worst case that has
    a rival which never diverged, or else the worst case of all.
    """
    affected = [group for group in groups if results.diverged[group[0]]]
    if not affected:
        return []
    affected.sort(key=lambda group: -results.diverged[group[0]])
    example = next((group for group in affected if not results.diverged[group].all()), affected[0])
    sentences = describe_divergence(results, example)
    if len(affected) > 1:
        sentences.append(f"The best configuration also diverged in {pluralize(len(affected) - 1, 'other group')}.")
    return sentences
