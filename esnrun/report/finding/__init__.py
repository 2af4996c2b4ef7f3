"""The run in a few sentences: which of the comparable points is best, by how much, and how sure that is."""

from esnrun.report.finding.leads import Leads
from esnrun.report.finding.one_group import describe_group
from esnrun.report.finding.several_groups import describe_groups
from esnrun.report.results import Results
from esnrun.report.searches import search_caveats
from esnrun.report.statistics.contrasts import Contrasts


def write_finding(results: Results, contrasts: Contrasts) -> str:
    scored = (index for index in results.select() if results.scored[index])
    groups, leads = [results.rank(group) for group in results.split_by_group(scored)], Leads(results, contrasts)
    if not groups:
        return "No trial has a result."
    sentences = (
        describe_group(results, leads, groups[0]) if len(groups) == 1 else describe_groups(results, leads, groups)
    )
    compared = [index for group in groups if len(group) > 1 for index in group]
    return " ".join([*sentences, *search_caveats(results, compared)])


def run_cautions(results: Results) -> list[str]:
    """Reasons not to take the figures at face value."""
    finished, planned, failed = results.finished.sum(), results.status.size, results.failed.sum()
    remarks = []
    if results.manifest.smoke:
        remarks.append("This is a smoke run: its budgets are tiny, so it gives no verdicts.")
    if finished < planned:
        remarks.append(
            f"This run is partial: {finished:,} of {planned:,} trials have finished. "
            "Repeat the `esnrun run` command to finish it."
        )
    if failed:
        remarks.append(f"{failed:,} of {planned:,} trials raised an error and are in no statistic.")
    return remarks
