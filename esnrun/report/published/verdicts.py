"""The rules that turn a published value and ours into a verdict."""

import math

from esnrun.config.presentation import Gain, PublishedResult

POSITIVE_VERDICTS = ("matches", "holds", "better")
NEGATIVE_VERDICTS = ("smaller", "not shown", "reversed", "differs", "worse", "does not hold")
SHARE_STATISTICS = ("share", "diverged")  # those that are a proportion of the trials
_MATCH_FACTOR = 2  # an error matches within this factor
_MATCH_DIFFERENCE = 0.05  # a proportion or an accuracy matches within this difference


def result_verdict(claim: PublishedResult, ours: float, sign: int) -> str:
    """Compare our value with a published one: "matches", "better", "worse", "differs" or "not comparable".

    `sign` is 1 if lower values of the metric are better, -1 if higher ones are, and 0 if neither is. Without a
    tolerance in the claim, an error matches within a factor of 2, and a proportion or an accuracy within 0.05.
    """
    if not claim.comparable:
        return "not comparable"
    if claim.tolerance:
        return "matches" if abs(ours - claim.value) <= claim.tolerance else "differs"
    is_spread = claim.statistic in ("sd", "variance")
    is_accuracy = sign < 0 and not is_spread and 0 <= claim.value <= 1
    if claim.statistic in SHARE_STATISTICS or is_accuracy:  # for these, a factor of 2 would say nothing
        matches = round(abs(ours - claim.value), 12) <= _MATCH_DIFFERENCE
    else:
        low, high = sorted([claim.value / _MATCH_FACTOR, claim.value * _MATCH_FACTOR])
        matches = low <= ours <= high
    if matches:
        return "matches"
    # A paper may claim that a rival diverges, so fewer divergences are not better for it.
    statistic_sign = {"sd": 1, "variance": 1, "share": -sign, "diverged": 0}.get(claim.statistic, sign)
    if not statistic_sign:
        return "differs"
    return "better" if statistic_sign * ours < statistic_sign * claim.value else "worse"


def gain_verdict(claim: Gain, ratio: float, sign: int) -> str:
    """Return the verdict on a paper's claim that one model beats another, given that our lead is significant.

    It is "smaller" if our lead is under half the published one on a log scale, and otherwise "holds".

    `ratio` is our ratio of the two models' scores. `sign` is 1 if lower scores are better, and -1 if higher ones are.
    """
    if claim.ratio is not None and sign * claim.ratio < sign and sign * ratio > sign * math.sqrt(claim.ratio):
        return "smaller"
    return "holds"


def format_verdict(verdict: str | None, fragile: bool) -> str:
    """Return a verdict on a published value as text, or "" if there is none.

    "(fragile)" is appended if `fragile` is set, which means that the verdict could change within our 95% interval.
    """
    if not verdict:
        return ""
    return f"{verdict} (fragile)" if fragile else verdict
