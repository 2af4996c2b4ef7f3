"""The finding in one group of comparable points, which come best first."""

import math
from collections import defaultdict

from esnrun.report.finding.leads import Lead, Leads
from esnrun.report.finding.phrases import describe_divergence, describe_score, extra_inputs_clause, tied_for_first
from esnrun.report.finding.trend import describe_trends
from esnrun.report.results import Results, format_swept_values, format_value
from esnrun.report.statistics.significance import MIN_SAMPLE_SIZE, SIGNIFICANCE_LEVEL
from esnrun.report.wording import format_interval, format_p, format_rounded, join_with_and
from esnrun.text import pluralize

PLACES = 6  # the most that a sentence names


def describe_group(results: Results, leads: Leads, group: list[int]) -> list[str]:
    best, metric = group[0], results.manifest.headline
    if len(group) == 1 or not results.sign(metric):
        bounds = format_interval(*(results.statistics[metric][end][best] for end in ("median_low", "median_high")))
        spread = f" (95% interval {bounds})" if bounds else ""
        return [
            f"{results.name(best)} has {describe_score(results, best)}{spread}.",
            *describe_divergence(results, group),
        ]
    if math.isinf(results.medians[best]):
        return [f"No model has a finite median {results.label(metric)}."]
    own = [index for index in group if results.configurations[index].model == results.configurations[best].model]
    sentences = _ranking(results, leads, group, own)
    sentences += describe_divergence(results, group) or _divergence_elsewhere(results, leads, own)
    sentences += describe_trends(results, best)
    if len(own) > 1 and not metric.startswith("train_"):
        sentences.append("The best point of a sweep is flattered by its test rows: let a search choose one.")
    return sentences


def _ranking(results: Results, leads: Leads, group: list[int], own: list[int]) -> list[str]:
    """`own` are the points of the best point's model."""
    best, second = group[:2]
    if first := tied_for_first(results, group):
        return [f"{join_with_and(map(results.name, first))} tie for first, with {describe_score(results, best)}."]
    lead, further = leads.over(group, second), extra_inputs_clause(results, best, group)
    doubt = "" if lead.significant or lead.exact else ", but its lead may be chance"
    sentences = [
        f"{results.name(best)}{further} ranks first, with {describe_score(results, best)}{doubt}.",
        f"Next is {_behind(results, best, second)}.",
        _certainty(results, second, lead, "The lead"),
    ]
    named = [second]
    if second in own and len(own) < len(group):
        other = next(
            index for index in group if results.configurations[index].model != results.configurations[best].model
        )
        named.append(other)
        sentences.append(f"The best of another model is {_behind(results, best, other)}.")
        lead = leads.over(group, other)
        if lead.tested:
            sentences.append(_certainty(results, other, lead, "That lead", hedge=True))
    if (
        further
        and (plain := next(index for index in group if extra_inputs_clause(results, best, [index]))) not in named
    ):
        sentences.append(f"Without those inputs, the best is {_behind(results, best, plain)}.")
    return sentences


def _behind(results: Results, best: int, rival: int) -> str:
    ours, theirs = results.medians[[best, rival]]
    text = f"{results.name(rival)}{extra_inputs_clause(results, rival, [best])} with {format_rounded(theirs)}"
    if not 0 < ours < theirs < math.inf:
        return text
    ratio = theirs / ours
    if ratio < 1.99:
        return f"{text}, {format_rounded(100 * (ratio - 1), 2)}% more"
    return f"{text}, {format_rounded(ratio, 2)} times as much"


def _certainty(results: Results, named: int, lead: Lead, subject: str, hedge: bool = False) -> str:
    """`hedge` where no earlier sentence has said that the lead may be chance."""
    test = lead.test
    if lead.rival != named:
        subject = f"Its lead over {results.name(lead.rival)}"
    if test is None:
        return f"{subject} cannot be tested, since the two have no trial in common."
    if test.pairs == 1:
        return f"One {test.unit} cannot tell a lead from chance."
    if lead.exact:
        return f"{subject} needs no test, since neither varies from {test.unit} to {test.unit}."
    units = "searches" if test.unit == "search" else "trials"
    record = f"shows in {test.wins:,} of {test.pairs:,} paired {units}"
    if ties := test.pairs - test.wins - test.losses:
        record += f", with {pluralize(ties, 'tie')}"
    if lead.significant:
        return f"{subject} is significant: it {record} (corrected {format_p(lead.p)})."
    opening = f"{subject} may be chance: it {record}" if hedge else f"{subject} {record}"
    if test.settings_only:
        return f"{opening}."
    if test.pairs < MIN_SAMPLE_SIZE:
        return f"{opening}, and a test needs at least {MIN_SAMPLE_SIZE}."
    if test.p >= SIGNIFICANCE_LEVEL:
        return f"{opening} ({format_p(test.p)})."
    if test.effect < 0:
        return f"{opening}, and the paired test leans the other way ({format_p(test.p)})."
    return f"{opening} ({format_p(test.p)}, but {format_p(lead.p)} once corrected for the other comparisons)."


def _divergence_elsewhere(results: Results, leads: Leads, own: list[int]) -> list[str]:
    """The places of the sweep at which the best model leads and diverges, while a steadier one does not."""
    wildness = {model: results.diverged[indices].mean() for model, indices in results.models.items()}
    model = results.configurations[own[0]].model
    places: dict[str, dict[int, int]] = defaultdict(dict)  # by the rival's model: our point and its own
    for index in sorted(filter(results.diverged.item, own)):
        for rival in leads.rivals(index):
            other, behind = results.configurations[rival].model, results.rank([rival, index])[0] == index
            if behind and results.scored[rival] and not results.diverged[rival] and wildness[other] < wildness[model]:
                places[other][index] = rival
    if not places:
        return []
    steady, found = max(places.items(), key=lambda item: len(item[1]))
    ours, theirs = list(found), list(found.values())
    counts = f"{results.diverged[ours].sum():,} of {results.scored[ours].sum():,} trials"
    means = results.statistics[results.manifest.headline]["mean"]
    return [
        f"At {_places(results, ours)}, {model} has the better median but diverged in {counts}, and {steady} in none: "
        f"their means there are {format_rounded(means[ours].mean())} and {format_rounded(means[theirs].mean())}."
    ]


def _places(results: Results, indices: list[int]) -> str:
    """The values of a single swept key, or else the first place and how many more there are."""
    first, *rest = (results.configurations[index].values for index in indices)
    if len(first) == 1 and len(rest) < PLACES and all(values.keys() == first.keys() for values in rest):
        return join_with_and([format_swept_values(first), *(format_value(*values.values()) for values in rest)], PLACES)
    return (
        f"{format_swept_values(first)} and {pluralize(len(rest), 'other place')}"
        if rest
        else format_swept_values(first)
    )
