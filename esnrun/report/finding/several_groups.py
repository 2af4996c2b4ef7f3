"""The finding in a run whose points fall into several groups, of which each comes best first."""

import math
from collections import Counter, defaultdict

from esnrun.report.finding.leads import Leads
from esnrun.report.finding.one_group import describe_group
from esnrun.report.finding.phrases import describe_divergence, describe_score, extra_inputs_clause, tied_for_first
from esnrun.report.finding.trend import describe_trends
from esnrun.report.groups import differing_keys
from esnrun.report.results import Results
from esnrun.report.wording import format_p, format_rounded, join_with_and
from esnrun.text import pluralize

GROUPS = 3  # the most that get a sentence each


def describe_groups(results: Results, leads: Leads, groups: list[list[int]]) -> list[str]:
    keys = differing_keys([[results.configurations[index] for index in group] for group in groups])
    why = "scored on different targets" + (f" (see {join_with_and(keys)})" if keys else "")
    contests = [group for group in groups if len(group) > 1]
    if len(groups) == 2 and len(contests) == 1:
        (alone,) = min(groups, key=len)
        apart = f"{results.name(alone)} is {why}, and so is not ranked: it has {describe_score(results, alone)}."
        return [*describe_group(results, leads, contests[0]), apart, *describe_divergence(results, [alone])]
    if contests:
        apart = f"The run's {len(groups):,} groups are {why}, and so are not ranked together."
    elif len(groups) <= GROUPS:
        apart = f"{join_with_and(results.name(alone) for (alone,) in groups)} are {why}, and so cannot be ranked."
    else:
        apart = f"The run's {len(groups):,} points are {why}, and so cannot be ranked."
    if len(groups) <= GROUPS:
        return [
            apart,
            *(s for group in groups for s in (_briefly(results, leads, group), *describe_divergence(results, group))),
        ]
    if len(contests) == 1:
        return [
            *describe_group(results, leads, contests[0]),
            f"{len(groups) - 1:,} other points are {why}, and not ranked.",
        ]
    leaders = [group[0] for group in contests or groups]
    return [*_winners(results, leads, contests), apart, *_course(results, leaders), *_wild(results, groups)]


def _has_leader(results: Results, group: list[int]) -> bool:
    ranks = results.sign(results.manifest.headline) != 0
    return ranks and len(group) > 1 and math.isfinite(results.medians[group[0]]) and not tied_for_first(results, group)


def _briefly(results: Results, leads: Leads, group: list[int]) -> str:
    best = group[0]
    if first := tied_for_first(results, group):
        return f"{join_with_and(map(results.name, first))} tie, with {describe_score(results, best)}."
    if not _has_leader(results, group):
        return f"{results.name(best)} has {describe_score(results, best)}."
    lead = leads.over(group, group[1])
    sure = "and neither varies" if lead.exact else "perhaps by chance"
    if lead.significant:
        sure = f"significantly (corrected {format_p(lead.p)})"
    ours, theirs = map(format_rounded, results.medians[group[:2]])
    rivalry = f"{results.name(best)}{extra_inputs_clause(results, best, group)} leads {results.name(group[1])}"
    return f"{rivalry}, {sure}: median {results.label(results.manifest.headline)} {ours} against {theirs}."


def _winners(results: Results, leads: Leads, groups: list[list[int]]) -> list[str]:
    """Which model leads in how many groups, or of a single model which point."""
    won = defaultdict(list)
    for group in groups:
        model = results.configurations[group[0]].model
        rival = next((index for index in group if results.configurations[index].model != model), None)
        if rival is None and _has_leader(results, group):
            won[results.name(group[0], without=results.shared_values(group))].append((group, group[1]))
        elif rival is not None and _has_leader(results, [group[0], rival]):
            won[model].append((group, rival))
    label, sentences = results.label(results.manifest.headline), []
    for name, own in sorted(won.items(), key=lambda item: -len(item[1]))[:GROUPS]:
        found = [leads.over(group, rival) for group, rival in own]
        sure = "" if all(lead.exact for lead in found) else ", perhaps by chance"
        if count := sum(lead.significant for lead in found):
            sure = f", with a significant lead in {count:,}"
        first, _ = own[0]
        best = f"the best median {label} in {len(own):,} of {len(groups):,} groups"
        sentences.append(f"{name}{extra_inputs_clause(results, first[0], first)} has {best}{sure}.")
    return sentences


def _course(results: Results, leaders: list[int]) -> list[str]:
    """How the most frequent leader fares from group to group."""
    usual, _ = Counter(results.configurations[index].model for index in leaders).most_common(1)[0]
    low, high = (format_rounded(extreme(results.medians[leaders])) for extreme in (min, max))
    span = f"The best median {results.label(results.manifest.headline)} of each lies between {low} and {high}."
    return describe_trends(
        results, next(index for index in leaders if results.configurations[index].model == usual)
    ) or [span]


def _wild(results: Results, groups: list[list[int]]) -> list[str]:
    """Where the best point diverged: the worst case, unless a milder one has a rival that never did."""
    wild = [group for group in groups if results.diverged[group[0]]]
    wild.sort(key=lambda group: -results.diverged[group[0]])
    if not wild:
        return []
    example = next((group for group in wild if not results.diverged[group].all()), wild[0])
    (sentence,) = describe_divergence(results, example)
    more = [f"The best point also diverged in {pluralize(len(wild) - 1, 'other group')}."] if len(wild) > 1 else []
    return [sentence, *more]
