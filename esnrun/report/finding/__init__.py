"""The finding: a few sentences that say which configuration is best, by how much, and how certain that is."""

from esnrun.report.finding.leads import LeadTester
from esnrun.report.finding.one_group import describe_group
from esnrun.report.finding.several_groups import describe_groups
from esnrun.report.results import Results
from esnrun.report.statistics.contrasts import Contrasts
from esnrun.report.statistics.searches import search_caveats


def write_finding(results: Results, contrasts: Contrasts) -> str:
    """Return a paragraph that says which configuration is best, by how much, and how certain that is.

    It is for a run on one task, without a list of benchmark problems. `contrasts` are its tests between models.
    """
    scored = (index for index in results.select() if results.scored[index])
    groups = [results.rank(group) for group in results.split_by_group(scored)]
    if not groups:
        return "No trial has a result."
    tester = LeadTester(results, contrasts)
    if len(groups) == 1:
        sentences = describe_group(results, tester, groups[0])
    else:
        sentences = describe_groups(results, tester, groups)
    compared = [index for group in groups if len(group) > 1 for index in group]
    return " ".join([*sentences, *search_caveats(results, compared)])


def run_cautions(results: Results) -> list[str]:
    """Return a warning for each reason to doubt a run's numbers: a smoke run, missing trials or errors.

    A smoke run is a quick check of a config, with tiny budgets.
    """
    planned = results.status.size
    finished = results.finished.sum()
    failed = results.failed.sum()
    cautions = []
    if results.manifest.smoke:
        cautions.append("This is a smoke run: its budgets are tiny, so it gives no verdicts.")
    if finished < planned:
        cautions.append(
            f"This run is partial: {finished:,} of {planned:,} trials have finished. "
            "Repeat the `esnrun run` command to finish it."
        )
    if failed:
        cautions.append(f"{failed:,} of {planned:,} trials raised an error and are left out of all statistics.")
    return cautions
