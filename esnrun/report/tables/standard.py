"""The tables that every run gets: its scores, chosen hyperparameters, paired tests and failed trials."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from esnrun.report.results import DIVERGED, ERROR, STATUSES, Results, cell_value
from esnrun.report.tables.formats import Table
from esnrun.report.tables.operations import MAX_PAGE_ROWS
from esnrun.report.wording import format_interval

_MAX_CAPTION_TASKS = 3
_MAX_LISTED_TRIALS = 20
_MAX_ERROR_CHARACTERS = 500


def make_caption(results: Results, title: str, indices: Sequence[int]) -> str:
    """Return a table's caption: the title, the tasks of these configurations, and a mark on a smoke or partial run.

    A smoke run is a quick check with tiny budgets, and a partial run has unfinished trials.
    """
    remarks = list(dict.fromkeys(results.configurations[index].task for index in indices))
    if len(remarks) > _MAX_CAPTION_TASKS:
        remarks[_MAX_CAPTION_TASKS:] = ["and more"]
    if results.manifest.smoke:
        remarks.append("smoke run")
    if (results.finished[list(indices)] < len(results.manifest.trials)).any():
        remarks.append("partial run")
    return f"{title} ({'; '.join(remarks)})" if remarks else title


def _grouped_table(results: Results, title: str, indices: Sequence[int], frame: pd.DataFrame) -> Table:
    """Return a captioned table of `frame`, which has a row for each of the configurations `indices`.

    If they were scored on different targets, a column `group` and dividers show which rows are comparable.
    """
    table = Table(make_caption(results, title, indices), frame, 1 + len(results.manifest.swept))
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
    """Return the indices of the best `limit` configurations for a table, with comparable ones next to each other.

    The best configuration of each model that the config itself defines has priority over those of inherited models.
    """
    best = results.select_best(results.select(), limit)
    own_models = [model for model in results.manifest.own_models if model in results.models]
    best_of_own = [results.select_best(results.models[model], 1)[0] for model in own_models]
    if len(own_models) < len(results.models) and not set(best_of_own) <= set(best):
        rivals = [index for index in results.select() if results.configurations[index].model not in own_models]
        best = sorted(
            results.select_best(best_of_own, limit) + results.select_best(rivals, max(limit - len(best_of_own), 0))
        )
    return [index for group in results.split_by_group(best) for index in group]


def overview_table(results: Results, limit: int) -> Table:
    """Return a table of the main metric (median, 95% interval and mean) for the best `limit` configurations."""
    manifest = results.manifest
    indices = _select_rows(results, limit)
    statistics = results.statistics[manifest.headline]
    frame = _label_columns_with_task(results, indices).assign(trials=statistics["trials"][indices])
    frame["diverged"] = results.diverged[indices]
    if results.failed.any():
        frame["errors"] = results.failed[indices]
    frame["median"] = statistics["median"][indices]
    intervals = list(map(format_interval, statistics["median_low"][indices], statistics["median_high"][indices]))
    if any(intervals):
        frame["95% interval"] = intervals
    frame["mean"] = statistics["mean"][indices]
    title = f"{manifest.name}: {results.label(manifest.headline)}"
    if len(indices) < len(results.configurations):
        title += f", {len(indices)} of the best among {len(results.configurations):,} rows in summary.csv"
    return _grouped_table(results, title, indices, frame)


def other_metrics_table(results: Results) -> Table:
    """Return a table of the medians of all metrics but the main one, transposed if that is narrower."""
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
        return _grouped_table(results, title, indices, _label_columns_with_task(results, indices).assign(**others))
    rows = [[metric, *values] for metric, values in others.items()]
    return Table(title, pd.DataFrame(rows, columns=["metric", *map(results.name, indices)]))


def default_table(results: Results) -> Table:
    """Return the table in table.csv for a config that defines no `tables`, with a row for each configuration.

    It has the mean, standard deviation and median of the main metric, and the means of the other metrics.
    """
    indices = results.select()
    frame = results.label_columns(indices).assign(
        task=[results.configurations[index].task for index in indices],
        trials=(results.finished - results.failed)[indices],
        diverged=results.diverged[indices],
    )
    headline = results.manifest.headline
    for metric in dict.fromkeys([headline, *results.statistics]):
        names = ("mean", "sd", "median") if metric == headline else ("mean",)
        for name in names:
            frame[f"{metric} {name}"] = results.statistics[metric][name][indices]
    table = _grouped_table(results, results.manifest.name, indices, frame)
    in_caption = ("task",) if frame["task"].nunique() == 1 else ()
    # No dividers: the rows keep the order of the models, so those of one group need not be adjacent.
    return replace(table, in_caption=in_caption, dividers=frozenset())


def _label_columns_with_task(results: Results, indices: Sequence[int]) -> pd.DataFrame:
    """Return the columns that identify these configurations in a table: `model`, the swept keys and maybe `task`.

    `task` is added only if the tasks differ in more than a swept horizon.
    """
    frame = results.label_columns(indices)
    tasks = [results.configurations[index].task for index in indices]
    horizons = {results.configurations[index].values.get("task.horizon") for index in indices}
    return frame.assign(task=tasks) if len(set(tasks)) > len(horizons) else frame


def hyperparameters_table(results: Results) -> Table:
    """Return a table of the hyperparameters that each search chose, with their validation score."""
    manifest = results.manifest
    rows = []
    for search in sorted(manifest.searches, key=lambda search: search.number):
        if search.best is None:
            continue
        row: dict[str, Any] = {"model": search.model}
        if manifest.repeats > 1:
            row["search"] = search.number
        for key, value in (search.values | search.candidates[search.best]).items():
            row[key] = cell_value(value)
        row["candidates"] = len(search.candidates)
        score_heading = "validation score" if manifest.problems else results.validation_label(search.metric)
        row[score_heading] = float(search.scores[search.best])
        rows.append(row)
    return Table("Hyperparameters chosen on validation rows", pd.DataFrame(rows, dtype=object))


def paired_tests_table(contrasts: pd.DataFrame, metric: str) -> Table:
    """Return the paired tests between models on one metric as a table, from the rows of contrasts.csv."""
    caption = (
        f"Paired tests on {metric} "
        "(Wilcoxon signed-rank test; ratio of medians; a positive effect favours the first model)"
    )
    if (contrasts["p"].notna() & contrasts["p_corrected"].isna()).any():
        caption += (
            ". A row without p_corrected compares the hyperparameters that one sampled search chose, not the methods"
        )
    return Table(caption, contrasts[contrasts["metric"] == metric].drop(columns=["metric", "p_holm"]))


def failures_table(results: Results) -> Table:
    """Return a table of the diverged and failed trials, with a row for each configuration and cause."""
    rows = islice(_failure_rows(results), MAX_PAGE_ROWS)
    frame = pd.DataFrame(rows, columns=["model", "status", "count", "trials", "error"])
    if not results.failed.any():
        frame = frame.drop(columns="error")
    total = f"{results.diverged.sum():,} diverged and {results.failed.sum():,} failed trials"
    return Table(f"{total}, with seed {results.manifest.seed}; trials.csv lists every one", frame)


def _failure_rows(results: Results) -> Iterator[tuple[str, str, int, str, str]]:
    """Yield the configuration's name, status, count, trial numbers and error for each cause of failed trials."""
    for index in np.flatnonzero(results.diverged + results.failed).tolist():
        trials_by_cause = defaultdict(list)
        for trial, status in zip(results.manifest.trials, results.status[index], strict=True):
            if status in (DIVERGED, ERROR):
                trials_by_cause[STATUSES[status], results.errors.get((index, trial), "")].append(trial)
        for (status, error), trials in trials_by_cause.items():
            numbers = ", ".join(map(str, trials[:_MAX_LISTED_TRIALS]))
            if len(trials) > _MAX_LISTED_TRIALS:
                numbers += ", …"
            yield results.name(index), status, len(trials), numbers, error[:_MAX_ERROR_CHARACTERS]
