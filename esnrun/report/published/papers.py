"""What the runs of one paper say together."""

from collections.abc import Sequence

from esnrun.report.formats import Table
from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import incomplete_claims
from esnrun.report.run_summary import RunSummary
from esnrun.report.tables.standard import assumptions_table, comparisons_table, join_tables, tables_for_page


class Paper:
    def __init__(self, runs: Sequence[RunSummary]) -> None:
        published = [run.published for run in runs if run.published]
        readings = [row for run in runs for row in run.readings]
        cited = next((entry for entry in published if entry.citation), published[0])
        self.runs, self.title, self.citation = runs, cited.authors, cited.citation or cited.paper
        self.claims = collect_claims(readings, {words for run in runs for words in incomplete_claims(run.results)})
        self.tally = summarize_verdicts(self.claims)
        self.contested = sum(claim.holds and bool(claim.dissent) for claim in self.claims)
        self.changes = list(dict.fromkeys(change for entry in published for change in entry.changed.items()))
        parts: dict[str, list[Table]] = {}
        for run in runs:
            for name, table in run.own_tables.items():
                parts.setdefault(name, []).append(table)
        self.tables = tables_for_page(*map(join_tables, parts.values()))
        self.assumptions = tables_for_page(assumptions_table([run.results for run in runs]))
        self.other_readings = tables_for_page(comparisons_table("", [row for row in readings if not row.main]))


def group_by_paper(runs: Sequence[RunSummary]) -> list[Paper]:
    own: dict[str, list[RunSummary]] = {}
    for run in runs:
        if run.published:
            own.setdefault(run.published.paper, []).append(run)
    return [Paper(runs) for runs in own.values()]
