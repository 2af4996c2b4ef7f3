"""Tables for people: those that a config lays out, and those that every run gets."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from esnrun.config.presentation import Layout, Row
from esnrun.report.formats import Table, shown
from esnrun.report.published.claims import Claim, format_comparison
from esnrun.report.published.comparison import Comparison
from esnrun.report.results import DIVERGED, ERROR, STATUSES, Results, cell_value
from esnrun.report.wording import format_interval, join_with_and

MAX_PAGE_ROWS = 60  # on the page; the files hold every row
Printed = dict[tuple[int, str, str, float | None], float]  # by point, metric, statistic and threshold


def layout_tables(results: Results, beside_published: bool = False) -> dict[str, Table]:
    """The config's own tables, by a name that starts with `table`."""
    layouts, printed = results.presentation.tables, _printed(results) if beside_published else {}
    tables = {}
    for name, layout in layouts.items():
        stem = name if name.startswith("table") else f"table_{name}"
        while stem != name and (stem in layouts or stem in tables):
            stem += "_"
        tables[stem] = _fill(results, layout, printed)
    return tables


def _fill(results: Results, layout: Layout, printed: Printed) -> Table:
    rows: list[list[Any]] = []
    sources, used = [], []
    for row in layout.rows or [Row(model=model) for model in results.models]:
        if row.model is None:
            rows.append(list(row.cells))
            sources.append(f"quoted from {row.quoted}")
            continue
        wanted = [c.model_copy(update={"metric": row.metric or c.metric}) for c in layout.columns.values()]
        first, *rest = row.cells or [row.model, *[""] * (len(layout.labels) - 1)]
        for index in results.select([row.model], row.at):
            labels = [first + results.name(index, without=row.at).removeprefix(row.model), *rest]
            figures = [printed.get((index, c.metric, c.statistic, c.below), np.nan) for c in wanted]
            if not np.isnan(figures).all():
                rows.append([*labels, *figures])
                sources.append("published")
            rows.append([*labels, *(results.statistic(index, column) for column in wanted)])
            sources.append("measured")
            used.append(index)
    frame = pd.DataFrame(rows, columns=[*layout.labels, *layout.columns], dtype=object)
    if len(used) < len(rows):
        frame["source" if "source" not in frame else "source of the row"] = sources
    return Table(_caption(results, layout.caption or results.manifest.name, used), frame, len(layout.labels))


def _printed(results: Results) -> Printed:
    """The paper's figures that are for one point each, as their main reading."""
    published = results.presentation.published
    printed: Printed = {}
    for claim in published.results if published else ():
        if claim.main and len(indices := results.select(claim.model[:1], claim.at)) == 1:
            printed[indices[0], claim.metric, claim.statistic, claim.below] = claim.value
    return printed


def _caption(results: Results, title: str, indices: Sequence[int]) -> str:
    """Tables say which task they show, and whether its trials are all there."""
    remarks = list(dict.fromkeys(results.configurations[index].task for index in indices))
    if len(remarks) > 3:
        remarks[3:] = ["and more"]
    if results.manifest.smoke:
        remarks.append("smoke run")
    if (results.finished[list(indices)] < len(results.manifest.trials)).any():
        remarks.append("partial run")
    return f"{title} ({'; '.join(remarks)})" if remarks else title


def _by_group(results: Results, title: str, indices: Sequence[int], frame: pd.DataFrame) -> Table:
    """A table with a row for each point, which shows which of them are comparable."""
    table = Table(_caption(results, title, indices), frame, 1 + len(results.manifest.swept))
    groups = [results.group[index] + 1 for index in indices]
    if len(set(groups)) < 2:
        return table
    return replace(
        table,
        caption=f"{table.caption}. Only rows of one group are comparable",
        frame=frame.assign(group=groups),
        dividers=frozenset(row for row in range(1, len(groups)) if groups[row] != groups[row - 1]),
    )


def _select_rows(results: Results, limit: int) -> list[int]:
    """The best points, group by group. The best point of each model that the config itself names has priority."""
    best = results.select_best(results.select(), limit)
    own_models = [model for model in results.manifest.own_models if model in results.models]
    own = [results.select_best(results.models[model], 1)[0] for model in own_models]
    if len(own_models) < len(results.models) and not set(own) <= set(best):
        rivals = [index for index in results.select() if results.configurations[index].model not in own_models]
        best = sorted(results.select_best(own, limit) + results.select_best(rivals, max(limit - len(own), 0)))
    return [index for group in results.split_by_group(best) for index in group]


def overview_table(results: Results, limit: int) -> Table:
    """The metric that ranks the models."""
    manifest, indices = results.manifest, _select_rows(results, limit)
    statistics = results.statistics[manifest.headline]
    frame = _identify(results, indices).assign(trials=statistics["trials"][indices])
    frame["diverged"] = results.diverged[indices]
    if results.failed.any():
        frame["errors"] = results.failed[indices]
    frame["median"] = statistics["median"][indices]
    if any(bounds := list(map(format_interval, statistics["median_low"][indices], statistics["median_high"][indices]))):
        frame["95% interval"] = bounds
    frame["mean"] = statistics["mean"][indices]
    title = f"{manifest.name}: {results.label(manifest.headline)}"
    if len(indices) < len(results.configurations):
        title += f", {len(indices)} of the best among {len(results.configurations):,} rows in summary.csv"
    return _by_group(results, title, indices, frame)


def other_metrics_table(results: Results) -> Table:
    """The other metrics, along whichever side keeps the table narrow."""
    indices = _select_rows(results, MAX_PAGE_ROWS)
    others = {
        metric: statistics["median"][indices]
        for metric, statistics in results.statistics.items()
        if metric != results.manifest.headline and statistics["trials"][indices].any()
    }
    title = "Medians of the other metrics"
    if not others:
        return Table(title, pd.DataFrame())
    if results.manifest.swept or len(results.groups) > 1 or len(indices) >= len(others):
        return _by_group(results, title, indices, _identify(results, indices).assign(**others))
    rows = [[metric, *values] for metric, values in others.items()]
    return Table(title, pd.DataFrame(rows, columns=["metric", *map(results.name, indices)]))


def default_table(results: Results) -> Table:
    """table.csv for a config that lays out none: the headline metric in full, and the others' means."""
    indices = results.select()
    frame = results.label_columns(indices).assign(
        task=[results.configurations[index].task for index in indices],
        trials=(results.finished - results.failed)[indices],
        diverged=results.diverged[indices],
    )
    headline = results.manifest.headline
    for metric in dict.fromkeys([headline, *results.statistics]):
        for name in ("mean", "sd", "median") if metric == headline else ("mean",):
            frame[f"{metric} {name}"] = results.statistics[metric][name][indices]
    table = _by_group(results, results.manifest.name, indices, frame)
    # The rows keep the order of the models, in which a group need not lie together.
    return replace(table, in_caption=("task",) if frame["task"].nunique() == 1 else (), dividers=frozenset())


def _identify(results: Results, indices: Sequence[int]) -> pd.DataFrame:
    frame = results.label_columns(indices)
    tasks = [results.configurations[index].task for index in indices]
    horizons = {results.configurations[index].values.get("task.horizon") for index in indices}  # which have a column
    return frame.assign(task=tasks) if len(set(tasks)) > len(horizons) else frame


def assumptions_table(runs: Sequence[Results]) -> Table:
    """Where the configs go beyond the paper's text, with the values that the runs used."""
    users: dict[tuple[str, str, str], list[Results]] = defaultdict(list)
    for mark in ("changed", "assumed"):
        for results in runs:
            for key, reason in getattr(results.presentation.published, mark, {}).items():
                users[mark, key, reason].append(results)
    rows = [(mark, key, _values(own, key), reason) for (mark, key, reason), own in users.items()]
    frame = pd.DataFrame(rows, columns=["mark", "setting", "value", "reason"])
    if len(runs) > 1:
        names = ([results.manifest.name for results in own] for own in users.values())
        frame["runs"] = ["all" if len(own) == len(runs) else ", ".join(own) for own in names]
    frame = frame.sort_values(["mark", "setting"], ascending=[False, True], kind="stable")
    return Table("Settings that the paper states otherwise (changed) or does not state (assumed)", frame)


def _values(runs: Sequence[Results], key: str) -> str:
    values = (configuration.settings.get(key) for results in runs for configuration in results.configurations)
    return join_with_and(dict.fromkeys(shown(cell_value(value)) for value in values if value is not None), 6)


def verdicts_table(found: Sequence[Claim]) -> Table:
    """A row for each claim. Where it rests on several figures, the page has them."""
    rows = [(claim.words, claim.summary.published, claim.summary.ours, claim.outcome) for claim in found]
    return Table("Published against ours", pd.DataFrame(rows, columns=["claim", "published", "ours", "verdict"]))


def comparisons_table(caption: str, rows: Sequence[Comparison]) -> Table:
    columns = ["figure", "published", "ours", "95% interval", "verdict"]
    frame = pd.DataFrame([format_comparison(row) for row in rows], columns=columns)
    if len({row.config for row in rows}) > 1:
        frame.insert(0, "run", [row.config for row in rows])
    return Table(caption, frame)


def hyperparameters_table(results: Results) -> Table:
    """The winner of each search."""
    rows = []
    for found in sorted(results.manifest.searches, key=lambda found: found.number):
        if found.best is not None:
            settings = {key: cell_value(value) for key, value in (found.values | found.candidates[found.best]).items()}
            score = "validation score" if results.manifest.problems else f"validation {found.metric}"
            rest = {"candidates": len(found.candidates), score: float(found.scores[found.best])}
            if results.manifest.repeats > 1:
                settings = {"search": found.number} | settings
            rows.append({"model": found.model} | settings | rest)
    return Table("Settings chosen on validation rows", pd.DataFrame(rows, dtype=object))


def failures_table(results: Results) -> Table:
    """Diverged and failed trials: a row for each point and cause."""

    def rows() -> Iterator[tuple[str, str, int, str, str]]:
        for index in np.flatnonzero(results.diverged + results.failed).tolist():
            causes = defaultdict(list)
            for trial, status in zip(results.manifest.trials, results.status[index], strict=True):
                if status in (DIVERGED, ERROR):
                    causes[STATUSES[status], results.errors.get((index, trial), "")].append(trial)
            for (status, error), trials in causes.items():
                listed = ", ".join(map(str, trials[:20])) + (", …" if len(trials) > 20 else "")
                yield results.name(index), status, len(trials), listed, error[:500]

    frame = pd.DataFrame(islice(rows(), MAX_PAGE_ROWS), columns=["model", "status", "count", "trials", "error"])
    total = f"{results.diverged.sum():,} diverged and {results.failed.sum():,} failed trials"
    caption = f"{total}, with seed {results.manifest.seed}; trials.csv lists every one"
    return Table(caption, frame if results.failed.any() else frame.drop(columns="error"))


def shorten_table(table: Table, limit: int = MAX_PAGE_ROWS, keep: Collection[str] = ()) -> Table:
    """Cut a table to `limit` rows, in their order. The first row and each `keep` model's first row have priority."""
    if len(table.frame) <= limit:
        return table
    names = [str(name) for name in table.frame.iloc[:, 0]]
    measured = [row for row, source in enumerate(table.frame.iloc[:, -1]) if str(source) != "published"]
    preferred = {0}
    for model in keep:
        rows = (row for row in measured if names[row] == model or names[row].startswith(f"{model} ("))
        preferred.add(next(rows, 0))
    kept = sorted(sorted(range(len(names)), key=lambda row: row not in preferred)[:limit])
    which = f"the first {limit}" if kept[-1] < limit else str(limit)
    return replace(
        table,
        caption=f"{table.caption}: {which} of {len(names):,} rows",
        frame=table.frame.iloc[kept],
        bold=frozenset((kept.index(row), column) for row, column in table.bold if row in kept),
    )


def layouts_omit_added_model(results: Results) -> bool:
    """Whether the config adds a model to those that it inherits, and none of its table layouts has a row for it."""
    own_models = set(results.manifest.own_models)
    layouts = results.presentation.tables.values()
    if own_models >= results.models.keys() or not all(layout.rows for layout in layouts):
        return False
    listed_models = {row.model for layout in layouts for row in layout.rows}
    return bool((own_models & results.models.keys()) - listed_models)


def tables_for_page(*candidates: Table) -> list[Table]:
    """Those that have rows, at a length fit for the page."""
    return [shorten_table(table) for table in candidates if not table.frame.empty]


def join_tables(parts: Sequence[Table]) -> Table:
    """One table of a paper, from the runs that hold its rows."""
    parts = [part for part in parts if not part.frame.empty] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    caption = "; ".join(dict.fromkeys(part.caption for part in parts))
    return Table(caption, pd.concat([part.frame for part in parts], ignore_index=True), parts[0].labels)
