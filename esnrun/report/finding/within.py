"""The finding in one group of comparable points, which come best first."""

import math
from collections import defaultdict

from esnrun.report.finding.leads import Lead, Leads
from esnrun.report.finding.phrases import advantage, divergence, score, tied
from esnrun.report.finding.trend import trends
from esnrun.report.results import Results, place_name, value_name
from esnrun.report.statistics import FEWEST_TRIALS, LEVEL
from esnrun.report.wording import interval, listed, p_value, rounded
from esnrun.text import pluralize

PLACES = 6  # the most that a sentence names


def within(results: Results, leads: Leads, group: list[int]) -> list[str]:
    best, metric = group[0], results.manifest.headline
    if len(group) == 1 or not results.sign(metric):
        bounds = interval(*(results.statistics[metric][end][best] for end in ("median_low", "median_high")))
        spread = f" (95% interval {bounds})" if bounds else ""
        return [f"{results.name(best)} has {score(results, best)}{spread}.", *divergence(results, group)]
    if math.isinf(results.medians[best]):
        return [f"No model has a finite median {results.label(metric)}."]
    own = [index for index in group if results.configurations[index].model == results.configurations[best].model]
    sentences = _ranking(results, leads, group, own)
    sentences += divergence(results, group) or _divergence_elsewhere(results, leads, own)
    sentences += trends(results, best)
    if len(own) > 1 and not metric.startswith("train_"):
        sentences.append("The best point of a sweep is flattered by its test rows: let a search choose one.")
    return sentences


def _ranking(results: Results, leads: Leads, group: list[int], own: list[int]) -> list[str]:
    """`own` are the points of the best point's model."""
    best, second = group[:2]
    if first := tied(results, group):
        return [f"{listed(map(results.name, first))} tie for first, with {score(results, best)}."]
    lead, further = leads.over(group, second), advantage(results, best, group)
    doubt = "" if lead.significant or lead.exact else ", but its lead may be chance"
    sentences = [
        f"{results.name(best)}{further} ranks first, with {score(results, best)}{doubt}.",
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
    if further and (plain := next(index for index in group if advantage(results, best, [index]))) not in named:
        sentences.append(f"Without those inputs, the best is {_behind(results, best, plain)}.")
    return sentences


def _behind(results: Results, best: int, rival: int) -> str:
    ours, theirs = results.medians[[best, rival]]
    text = f"{results.name(rival)}{advantage(results, rival, [best])} with {rounded(theirs)}"
    if not 0 < ours < theirs < math.inf:
        return text
    ratio = theirs / ours
    if ratio < 1.99:
        return f"{text}, {rounded(100 * (ratio - 1), 2)}% more"
    return f"{text}, {rounded(ratio, 2)} times as much"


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
        return f"{subject} is significant: it {record} (corrected {p_value(lead.p)})."
    opening = f"{subject} may be chance: it {record}" if hedge else f"{subject} {record}"
    if test.settings_only:
        return f"{opening}."
    if test.pairs < FEWEST_TRIALS:
        return f"{opening}, and a test needs at least {FEWEST_TRIALS}."
    if test.p >= LEVEL:
        return f"{opening} ({p_value(test.p)})."
    if test.effect < 0:
        return f"{opening}, and the paired test leans the other way ({p_value(test.p)})."
    return f"{opening} ({p_value(test.p)}, but {p_value(lead.p)} once corrected for the other comparisons)."


def _divergence_elsewhere(results: Results, leads: Leads, own: list[int]) -> list[str]:
    """The places of the sweep at which the best model leads and diverges, while a steadier one does not."""
    wildness = {model: results.diverged[points].mean() for model, points in results.models.items()}
    model = results.configurations[own[0]].model
    places: dict[str, dict[int, int]] = defaultdict(dict)  # by the rival's model: our point and its own
    for index in sorted(filter(results.diverged.item, own)):
        for rival in leads.rivals(index):
            other, behind = results.configurations[rival].model, results.ranked([rival, index])[0] == index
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
        f"their means there are {rounded(means[ours].mean())} and {rounded(means[theirs].mean())}."
    ]


def _places(results: Results, points: list[int]) -> str:
    """The values of a single swept key, or else the first place and how many more there are."""
    first, *rest = (results.configurations[index].values for index in points)
    if len(first) == 1 and len(rest) < PLACES and all(values.keys() == first.keys() for values in rest):
        return listed([place_name(first), *(value_name(*values.values()) for values in rest)], PLACES)
    return f"{place_name(first)} and {pluralize(len(rest), 'other place')}" if rest else place_name(first)
