"""The combined results of all the runs that reproduce one paper."""

from collections.abc import Sequence

from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import incomplete_claims
from esnrun.report.published.tables import assumptions_table, comparisons_table
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.formats import Table
from esnrun.report.tables.operations import join_tables, tables_for_page


class Paper:
    """The claims, verdicts and tables of one paper, collected from the runs that reproduce it."""

    def __init__(self, runs: Sequence[RunSummary]) -> None:
        published = [run.published for run in runs if run.published]
        cited = next((entry for entry in published if entry.citation), published[0])
        self.runs = runs
        self.title = cited.authors
        self.citation = cited.citation or cited.paper
        # The config keys that depart from the paper, each with its reason.
        self.changes = list(dict.fromkeys(change for entry in published for change in entry.changed.items()))

        comparisons = [row for run in runs for row in run.comparisons]
        incomplete = {text for run in runs for text in incomplete_claims(run.results)}
        self.claims = collect_claims(comparisons, incomplete)
        self.verdict_summary = summarize_verdicts(self.claims)
        # How many claims hold, but fail under another interpretation.
        self.contested = sum(claim.holds and bool(claim.disagreements) for claim in self.claims)

        parts: dict[str, list[Table]] = {}
        for run in runs:
            for name, table in run.layout_tables.items():
                parts.setdefault(name, []).append(table)
        self.tables = tables_for_page(*map(join_tables, parts.values()))
        self.assumptions = tables_for_page(assumptions_table([run.results for run in runs]))
        self.alternatives = tables_for_page(comparisons_table("", [row for row in comparisons if not row.main]))


def group_by_paper(runs: Sequence[RunSummary]) -> list[Paper]:
    """Return a `Paper` for each paper that these runs reproduce. Runs that follow no paper are left out."""
    runs_by_paper: dict[str, list[RunSummary]] = {}
    for run in runs:
        if run.published:
            runs_by_paper.setdefault(run.published.paper, []).append(run)
    return [Paper(paper_runs) for paper_runs in runs_by_paper.values()]
