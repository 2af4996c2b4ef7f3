"""The finding for one group of comparable configurations."""

import math
from collections import defaultdict

from esnrun.report.finding.leads import Lead, LeadTester
from esnrun.report.finding.phrases import describe_divergence, describe_score, extra_inputs_clause, tied_for_first
from esnrun.report.finding.trend import describe_trends
from esnrun.report.results import Results, format_swept_values, format_value
from esnrun.report.statistics.significance import MIN_SAMPLE_SIZE, SIGNIFICANCE_LEVEL
from esnrun.report.wording import format_interval, format_p, format_rounded
from esnrun.text import join_with_and, pluralize

_MAX_NAMED_VALUES = 6  # of a swept key, in one sentence


def describe_group(results: Results, tester: LeadTester, group: list[int]) -> list[str]:
    """Return sentences on which configuration is best, how certain that is, and any divergence or trend.

    `group` holds the indices of configurations that were scored on the same targets, best first.
    """
    best = group[0]
    metric = results.manifest.headline
    if len(group) == 1 or not results.sign(metric):
        statistics = results.statistics[metric]
        sentence = f"{results.name(best)} has {describe_score(results, best)}"
        if interval := format_interval(statistics["median_low"][best], statistics["median_high"][best]):
            sentence += f" (95% interval {interval})"
        return [f"{sentence}.", *describe_divergence(results, group)]
    if math.isinf(results.medians[best]):
        return [f"No model has a finite median {results.label(metric)}."]
    model = results.configurations[best].model
    same_model = [index for index in group if results.configurations[index].model == model]
    sentences = _describe_ranking(results, tester, group, same_model)
    sentences += describe_divergence(results, group) or _describe_divergence_in_sweep(results, tester, same_model)
    sentences += describe_trends(results, best)
    if len(same_model) > 1 and not metric.startswith("train_"):
        sentences.append("A sweep's best score is optimistic, as it was selected on test rows: use a search to tune.")
    return sentences


def _describe_ranking(results: Results, tester: LeadTester, group: list[int], same_model: list[int]) -> list[str]:
    """Return sentences on which configuration is first, which follow, and how certain the lead is.

    `group` holds the indices of comparable configurations, best first, and `same_model` those of the best one's model.
    """
    best, second = group[:2]
    score = describe_score(results, best)
    if tied := tied_for_first(results, group):
        return [f"{join_with_and(map(results.name, tied))} tie for first, with {score}."]
    lead = tester.lead_over(group, second)
    extra_inputs = extra_inputs_clause(results, best, group)
    doubt = "" if lead.significant or lead.deterministic else ", but its lead may be due to chance"
    sentences = [
        f"{results.name(best)}{extra_inputs} ranks first, with {score}{doubt}.",
        f"Next is {_describe_rival(results, best, second)}.",
        _describe_certainty(results, second, lead, "The lead"),
    ]
    named = [second]
    if second in same_model and len(same_model) < len(group):
        model = results.configurations[best].model
        other = next(index for index in group if results.configurations[index].model != model)
        named.append(other)
        sentences.append(f"The best of another model is {_describe_rival(results, best, other)}.")
        lead = tester.lead_over(group, other)
        if lead.tested:
            sentences.append(_describe_certainty(results, other, lead, "That lead", mention_chance=True))
    if extra_inputs:
        with_fewer_inputs = next(index for index in group if extra_inputs_clause(results, best, [index]))
        if with_fewer_inputs not in named:
            sentences.append(f"Without those inputs, the best is {_describe_rival(results, best, with_fewer_inputs)}.")
    return sentences


def _describe_rival(results: Results, best: int, rival: int) -> str:
    """Return a rival's name and median, and how far it is behind the best: "B with 4.5, 3 times as much"."""
    best_median, rival_median = results.medians[[best, rival]]
    text = f"{results.name(rival)}{extra_inputs_clause(results, rival, [best])} with {format_rounded(rival_median)}"
    if not 0 < best_median < rival_median < math.inf:
        return text
    ratio = rival_median / best_median
    if ratio < 1.99:
        return f"{text}, {format_rounded(100 * (ratio - 1), 2)}% more"
    return f"{text}, {format_rounded(ratio, 2)} times as much"


def _describe_certainty(
    results: Results, named_rival: int, lead: Lead, subject: str, mention_chance: bool = False
) -> str:
    """Return a sentence on how certain a lead is: how many paired trials it won, and its p-value.

    `subject` opens the sentence, unless the lead was tested against another rival than `named_rival`.
    Set `mention_chance` if no earlier sentence has said that the lead may be due to chance.
    """
    test = lead.test
    if lead.rival != named_rival:
        subject = f"Its lead over {results.name(lead.rival)}"
    if test is None:
        return f"{subject} cannot be tested, since the two have no trial in common."
    if test.pairs == 1:
        return f"One {test.unit} cannot distinguish a lead from chance."
    if lead.deterministic:
        return f"{subject} needs no test, since neither varies from {test.unit} to {test.unit}."
    units = "searches" if test.unit == "search" else "trials"
    wins = f"shows in {test.wins:,} of {test.pairs:,} paired {units}"
    if ties := test.pairs - test.wins - test.losses:
        wins += f", with {pluralize(ties, 'tie')}"
    if lead.significant:
        return f"{subject} is significant: it {wins} (corrected {format_p(lead.p)})."
    opening = f"{subject} may be due to chance: it {wins}" if mention_chance else f"{subject} {wins}"
    if test.single_search:
        return f"{opening}."
    if test.pairs < MIN_SAMPLE_SIZE:
        return f"{opening}, and a test needs at least {MIN_SAMPLE_SIZE}."
    if test.p >= SIGNIFICANCE_LEVEL:
        return f"{opening} ({format_p(test.p)})."
    if test.effect < 0:
        return f"{opening}, and the paired test favours the rival ({format_p(test.p)})."
    return f"{opening} ({format_p(test.p)}, but {format_p(lead.p)} once corrected for the other comparisons)."


def _describe_divergence_in_sweep(results: Results, tester: LeadTester, indices: list[int]) -> list[str]:
    """Return a sentence on the swept values at which the best model has the better median but sometimes diverges.

    It names a rival model that never diverges there, and diverges less overall. `indices` are the best model's
    configurations. The list is empty if there are no such values.
    """
    mean_diverged = {model: results.diverged[members].mean() for model, members in results.models.items()}
    model = results.configurations[indices[0]].model
    # For each stabler model: the configuration of it that each of the best model's configurations beat.
    beaten: dict[str, dict[int, int]] = defaultdict(dict)
    for index in sorted(index for index in indices if results.diverged[index]):
        for rival in tester.rivals(index):
            rival_model = results.configurations[rival].model
            is_behind = results.scored[rival] and results.rank([rival, index])[0] == index
            is_stabler = not results.diverged[rival] and mean_diverged[rival_model] < mean_diverged[model]
            if is_behind and is_stabler:
                beaten[rival_model][index] = rival
    if not beaten:
        return []
    stable_model, pairs = max(beaten.items(), key=lambda item: len(item[1]))
    leaders = list(pairs)
    rivals = list(pairs.values())
    counts = f"{results.diverged[leaders].sum():,} of {results.scored[leaders].sum():,} trials"
    means = results.statistics[results.manifest.headline]["mean"]
    return [
        f"At {_list_swept_values(results, leaders)}, {model} has the better median but diverged in {counts}, "
        f"and {stable_model} in none: "
        f"their means there are {format_rounded(means[leaders].mean())} and {format_rounded(means[rivals].mean())}."
    ]


def _list_swept_values(results: Results, indices: list[int]) -> str:
    """Name the swept values of these configurations: "x=1 and 2", or if there are many, the first and a count."""
    first, *others = (results.configurations[index].values for index in indices)
    if not others:
        return format_swept_values(first)
    one_key = len(first) == 1 and all(values.keys() == first.keys() for values in others)
    if one_key and len(indices) <= _MAX_NAMED_VALUES:
        other_texts = [format_value(*values.values()) for values in others]
        return join_with_and([format_swept_values(first), *other_texts], _MAX_NAMED_VALUES)
    return f"{format_swept_values(first)} and {pluralize(len(others), 'other configuration')}"
