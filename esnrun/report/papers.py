"""What the runs of one paper say together."""

from collections.abc import Sequence

from esnrun.report import tables
from esnrun.report.claims import claims, tally
from esnrun.report.comparison import lacking
from esnrun.report.formats import Table
from esnrun.report.run_summary import RunSummary


class Paper:
    def __init__(self, runs: Sequence[RunSummary]) -> None:
        published = [run.published for run in runs if run.published]
        readings = [row for run in runs for row in run.readings]
        cited = next((entry for entry in published if entry.citation), published[0])
        self.runs, self.title, self.citation = runs, cited.authors, cited.citation or cited.paper
        self.claims = claims(readings, {words for run in runs for words in lacking(run.results)})
        self.tally = tally(self.claims)
        self.contested = sum(claim.holds and bool(claim.dissent) for claim in self.claims)
        self.changes = list(dict.fromkeys(change for entry in published for change in entry.changed.items()))
        parts: dict[str, list[Table]] = {}
        for run in runs:
            for name, table in run.own_tables.items():
                parts.setdefault(name, []).append(table)
        self.tables = tables.bounded(*map(tables.joined, parts.values()))
        self.assumptions = tables.bounded(tables.assumptions([run.results for run in runs]))
        self.other_readings = tables.bounded(tables.readings("", [row for row in readings if not row.main]))


def papers(runs: Sequence[RunSummary]) -> list[Paper]:
    own: dict[str, list[RunSummary]] = {}
    for run in runs:
        if run.published:
            own.setdefault(run.published.paper, []).append(run)
    return [Paper(runs) for runs in own.values()]
