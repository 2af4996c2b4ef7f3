"""A paper's claims in words, each with one verdict from its main readings."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from esnrun.report.published.comparison import Comparison
from esnrun.report.wording import format_interval, format_rounded, join_with_and
from esnrun.text import pluralize

POSITIVE_VERDICTS = ("matches", "holds", "better")
NEGATIVE_VERDICTS = ("smaller", "not shown", "reversed", "differs", "worse", "does not hold")

# A claim's verdicts, as they are said of one claim and of several.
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
    """One figure of a claim, for people to read."""

    what: str
    published: str
    ours: str
    interval: str
    verdict: str


@dataclass(frozen=True)
class Claim:
    words: str
    main: list[Comparison]
    others: list[Comparison]
    whole: bool  # every model and place that it is about was run

    @property
    def verdict(self) -> str:
        """Empty where one of its figures is missing, or has none."""
        verdicts = {row.verdict or "" for row in self._compared}
        if "" in verdicts or not self.whole:
            return ""
        if verdicts.intersection(POSITIVE_VERDICTS):
            return "holds" if verdicts.issubset(POSITIVE_VERDICTS) else "in part"
        return verdicts.pop() if len(verdicts) == 1 and verdicts <= _PHRASES.keys() else "does not hold"

    @property
    def holds(self) -> bool:
        return self.verdict == "holds"

    @property
    def fragile(self) -> bool:
        """Whether the verdict hangs on a fragile one. `in part` stands while one figure of each side is firm."""
        if self.verdict != "in part":
            return any(row.fragile for row in self.main)
        return not all(
            any(row.verdict in side and not row.fragile for row in self.main)
            for side in (POSITIVE_VERDICTS, NEGATIVE_VERDICTS)
        )

    @property
    def outcome(self) -> str:
        return format_verdict(self.verdict, self.fragile)

    @property
    def dissent(self) -> list[Comparison]:
        """The other readings that disagree on whether it holds, or that turn a smaller gain into a loss."""
        if self.verdict not in (*POSITIVE_VERDICTS, *NEGATIVE_VERDICTS):
            return []
        opposed = {"holds": NEGATIVE_VERDICTS, "smaller": (*POSITIVE_VERDICTS, "reversed")}.get(
            self.verdict, POSITIVE_VERDICTS
        )
        return [row for row in self.others if row.verdict in opposed]

    @property
    def dissent_in_words(self) -> str:
        return join_with_and(dict.fromkeys(f"{row.model} ({row.verdict})" for row in self.dissent))

    @property
    def summary(self) -> ComparisonText:
        """All its figures in one line, each column from the least to the greatest."""
        rows = self._compared
        counts = Counter(row.verdict for row in rows if row.verdict)
        return ComparisonText(
            f"{pluralize(len(rows), 'figure')}: {join_with_and(dict.fromkeys(row.quantity for row in rows))}",
            _range(row.published for row in rows),
            _range(row.ours for row in rows),
            "",
            ", ".join(f"{verdict}: {count:,}" for verdict, count in counts.most_common()),
        )

    @property
    def _compared(self) -> list[Comparison]:
        return [row for row in self.main if row.verdict != "not comparable"] or self.main


def collect_claims(rows: Sequence[Comparison], lacking: Collection[str] = ()) -> list[Claim]:
    """Rows that share their words are one claim. A row without words speaks for itself.

    `lacking` are the words of claims for which a figure is missing.
    """
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.claim or f"{row.model}: {row.quantity}"].append(row)
    found = (
        Claim(words, [row for row in own if row.main], [row for row in own if not row.main], words not in lacking)
        for words, own in grouped.items()
    )
    # A gain of a stated size is what a paper is about, so it comes first.
    return sorted((claim for claim in found if claim.main), key=lambda claim: not claim.main[0].is_sized_gain)


def summarize_verdicts(found: Sequence[Claim]) -> str:
    """How many claims hold, in a sentence. Empty where none has a verdict."""
    judged = [claim for claim in found if claim.verdict]
    if not judged:
        return ""
    counts = Counter(claim.verdict for claim in judged)
    parts = {
        name: f"{counts[name]} {one if counts[name] == 1 else many}"
        for name, (one, many) in _PHRASES.items()
        if counts[name]
    }
    if fragile := sum(claim.holds and claim.fragile for claim in judged):
        parts["holds"] += f" ({fragile} of them fragile)" if counts["holds"] > 1 else " (fragile)"
    return f"Of {pluralize(len(judged), 'published claim')}, {join_with_and(parts.values(), len(parts))}."


def format_verdict(verdict: str | None, fragile: bool) -> str:
    return f"{verdict} (fragile)" if verdict and fragile else verdict or ""


def format_comparison(row: Comparison) -> ComparisonText:
    published, ours = format_rounded(row.published), format_rounded(row.ours)
    bounds = format_interval(row.low, row.high)
    return ComparisonText(
        f"{row.model}: {row.quantity}", published, ours, bounds, format_verdict(row.verdict, row.fragile)
    )


def _range(values: Iterable[float]) -> str:
    known = [value for value in values if not math.isnan(value)]
    if not known:
        return ""
    return format_interval(min(known), max(known)) or format_rounded(known[0])
