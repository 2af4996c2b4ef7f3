"""A paper's claims, each with one verdict that combines those of its published results and gains."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from esnrun.report.published.comparison import Comparison
from esnrun.report.published.verdicts import NEGATIVE_VERDICTS, POSITIVE_VERDICTS, format_verdict
from esnrun.report.wording import format_interval, format_rounded
from esnrun.text import join_with_and, pluralize

# Each verdict on a claim as a verb phrase, in the singular and the plural.
_PHRASES = {
    "holds": ("holds", "hold"),
    "in part": ("holds in part", "hold in part"),
    "smaller": ("is smaller than published", "are smaller than published"),
    "not shown": ("is not shown", "are not shown"),
    "reversed": ("is reversed", "are reversed"),
    "does not hold": ("does not hold", "do not hold"),
    "not comparable": ("cannot be compared", "cannot be compared"),
}


class ComparisonText(NamedTuple):
    """A published value beside ours, formatted as the cells of a table row."""

    description: str
    published: str
    ours: str
    interval: str
    verdict: str


@dataclass(frozen=True)
class Claim:
    """One claim of a paper, with the comparisons that test it."""

    text: str
    main: list[Comparison]  # under our main interpretation of the paper; these decide the verdict
    alternatives: list[Comparison]  # under other interpretations
    complete: bool  # every model and swept value that it refers to was run

    @property
    def verdict(self) -> str:
        """Whether the paper's claim holds in our run: "holds", "in part", "does not hold" or a more specific verdict.

        It combines our comparisons with the paper's values under our main interpretation of the paper. It is "" if any
        of them is missing or has no verdict.
        """
        verdicts = {row.verdict or "" for row in self._comparable_rows}
        if "" in verdicts or not self.complete:
            return ""
        if verdicts.intersection(POSITIVE_VERDICTS):
            return "holds" if verdicts.issubset(POSITIVE_VERDICTS) else "in part"
        if len(verdicts) == 1 and verdicts <= _PHRASES.keys():
            return verdicts.pop()
        return "does not hold"

    @property
    def holds(self) -> bool:
        """Whether our results support every published value behind the claim, under our main reading of the paper."""
        return self.verdict == "holds"

    @property
    def fragile(self) -> bool:
        """Whether the verdict on a paper's claim could change if our values moved within their 95% intervals.

        The verdict "in part" is not fragile as long as one supporting and one opposing comparison are firm.
        """
        if self.verdict != "in part":
            return any(row.fragile for row in self.main)
        firm = {row.verdict for row in self.main if not row.fragile}
        return firm.isdisjoint(POSITIVE_VERDICTS) or firm.isdisjoint(NEGATIVE_VERDICTS)

    @property
    def outcome(self) -> str:
        """The verdict on a paper's claim as text, with "(fragile)" if it could change within our 95% intervals."""
        return format_verdict(self.verdict, self.fragile)

    @property
    def sentence(self) -> str:
        """A claim that has a verdict, quoted in a sentence so that it cannot be mistaken for our result."""
        singular, _ = _PHRASES[self.verdict]
        return f'Claim "{self.text}" {format_verdict(singular, self.fragile)}.'

    @property
    def disagreements(self) -> list[Comparison]:
        """The comparisons under other interpretations of the paper that contradict our verdict on its claim.

        They disagree on whether the claim holds, or find a model worse where we found it better by less than published.
        """
        if self.verdict not in (*POSITIVE_VERDICTS, *NEGATIVE_VERDICTS):
            return []
        opposites = {"holds": NEGATIVE_VERDICTS, "smaller": (*POSITIVE_VERDICTS, "reversed")}
        opposed = opposites.get(self.verdict, POSITIVE_VERDICTS)
        return [row for row in self.alternatives if row.verdict in opposed]

    @property
    def disagreements_text(self) -> str:
        """A phrase that lists the models, with verdicts, whose reading of the paper contradicts our main verdict."""
        return join_with_and(dict.fromkeys(f"{row.model} ({row.verdict})" for row in self.disagreements))

    @property
    def summary(self) -> ComparisonText:
        """One table row for a paper's claim: the range of its published values, that of ours, and verdict counts."""
        rows = self._comparable_rows
        counts = Counter(row.verdict for row in rows if row.verdict)
        quantities = join_with_and(dict.fromkeys(row.quantity for row in rows))
        return ComparisonText(
            description=f"{pluralize(len(rows), 'figure')}: {quantities}",
            published=_format_range(row.published for row in rows),
            ours=_format_range(row.ours for row in rows),
            interval="",
            verdict=", ".join(f"{verdict}: {count:,}" for verdict, count in counts.most_common()),
        )

    @property
    def _comparable_rows(self) -> list[Comparison]:
        """The comparisons with the paper that decide the verdict: the main ones, without those "not comparable".

        If that leaves none, all the main ones are kept.
        """
        return [row for row in self.main if row.verdict != "not comparable"] or self.main


def collect_claims(comparisons: Sequence[Comparison], incomplete: Collection[str] = ()) -> list[Claim]:
    """Group comparisons of published values with ours by the claim they support. One without a claim stands alone.

    `incomplete` holds the texts of the claims for which a model or a swept value was not run.
    """
    rows_by_text = defaultdict(list)
    for row in comparisons:
        rows_by_text[row.claim or f"{row.model}: {row.quantity}"].append(row)
    claims = []
    for text, rows in rows_by_text.items():
        main = [row for row in rows if row.main]
        alternatives = [row for row in rows if not row.main]
        if main:
            claims.append(Claim(text, main, alternatives, complete=text not in incomplete))
    # A gain of a stated size is usually a paper's central claim, so it comes first.
    return sorted(claims, key=lambda claim: not claim.main[0].is_sized_gain)


def summarize_verdicts(claims: Sequence[Claim]) -> str:
    """Return a sentence that counts a paper's claims by whether they hold in our runs, or "" if none has a verdict."""
    judged = [claim for claim in claims if claim.verdict]
    if not judged:
        return ""
    counts = Counter(claim.verdict for claim in judged)
    parts = {
        name: f"{counts[name]} {singular if counts[name] == 1 else plural}"
        for name, (singular, plural) in _PHRASES.items()
        if counts[name]
    }
    if fragile := sum(claim.holds and claim.fragile for claim in judged):
        parts["holds"] += f" ({fragile} of them fragile)" if counts["holds"] > 1 else " (fragile)"
    return f"Of {pluralize(len(judged), 'published claim')}, {join_with_and(parts.values(), len(parts))}."


def format_comparison(row: Comparison) -> ComparisonText:
    """Format a comparison of a published value with ours as the cells of a table row."""
    return ComparisonText(
        description=f"{row.model}: {row.quantity}",
        published=format_rounded(row.published),
        ours=format_rounded(row.ours),
        interval=format_interval(row.low, row.high),
        verdict=format_verdict(row.verdict, row.fragile),
    )


def _format_range(values: Iterable[float]) -> str:
    """Format the range of some values as "min to max", or as one number if they are equal. NaN is ignored."""
    present = [value for value in values if not math.isnan(value)]
    if not present:
        return ""
    return format_interval(min(present), max(present)) or format_rounded(present[0])
