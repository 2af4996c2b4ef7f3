"""The tables about a paper: its claims, its results beside ours, and the settings that we changed or assumed."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from esnrun.report.published.claims import Claim, format_comparison
from esnrun.report.published.comparison import Comparison
from esnrun.report.results import Results, cell_value
from esnrun.report.tables.formats import Table, format_cell
from esnrun.text import join_with_and


def assumptions_table(runs: Sequence[Results]) -> Table:
    """Return a table of the settings that differ from the paper or that it omits, with their values and reasons."""
    runs_by_entry: dict[tuple[str, str, str], list[Results]] = defaultdict(list)
    for mark in ("changed", "assumed"):
        for results in runs:
            for key, reason in getattr(results.presentation.published, mark, {}).items():
                runs_by_entry[mark, key, reason].append(results)
    rows = [(mark, key, _list_values(users, key), reason) for (mark, key, reason), users in runs_by_entry.items()]
    frame = pd.DataFrame(rows, columns=["mark", "setting", "value", "reason"])
    if len(runs) > 1:
        frame["runs"] = [_name_runs(users, len(runs)) for users in runs_by_entry.values()]
    frame = frame.sort_values(["mark", "setting"], ascending=[False, True], kind="stable")
    return Table("Settings that differ from the paper (changed) or that it does not state (assumed)", frame)


def _name_runs(runs: Sequence[Results], total: int) -> str:
    """Return the names of these runs, or "all" if there are `total` of them."""
    return "all" if len(runs) == total else ", ".join(results.manifest.name for results in runs)


def _list_values(runs: Sequence[Results], key: str) -> str:
    """Return, as text, the distinct values that a config key has in these runs."""
    values = (configuration.settings.get(key) for results in runs for configuration in results.configurations)
    return join_with_and(dict.fromkeys(format_cell(cell_value(value)) for value in values if value is not None), 6)


def verdicts_table(claims: Sequence[Claim]) -> Table:
    """Return a table with a row for each claim of a paper: the range of its values, that of ours, and the verdict."""
    rows = [(claim.text, claim.summary.published, claim.summary.ours, claim.outcome) for claim in claims]
    frame = pd.DataFrame(rows, columns=["claim", "published", "ours", "verdict"])
    return Table("Published results and ours", frame)


def comparisons_table(caption: str, comparisons: Sequence[Comparison]) -> Table:
    """Return a table with a row for each published value: that value, ours with its interval, and the verdict."""
    columns = ["figure", "published", "ours", "95% interval", "verdict"]
    frame = pd.DataFrame([format_comparison(row) for row in comparisons], columns=columns)
    if len({row.config for row in comparisons}) > 1:
        frame.insert(0, "run", [row.config for row in comparisons])
    return Table(caption, frame)
