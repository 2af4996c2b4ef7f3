"""The long-format tables in trials.csv, summary.csv and search.csv."""

import numpy as np
import pandas as pd

from esnrun.report.results import STATUSES, UNFINISHED, Results, cell_column

_SUMMARY_STATISTICS = ("mean", "sd", "median", "ci_low", "ci_high", "median_low", "median_high")


def trials_frame(results: Results) -> pd.DataFrame:
    """Return the table in trials.csv: a row for each finished trial, with its status and scores."""
    indices, columns = np.nonzero(results.status != UNFINISHED)
    frame = results.label_columns(indices).assign(
        trial=np.array(results.manifest.trials)[columns],
        seed=results.manifest.seed,
        status=np.array(STATUSES, object)[results.status[indices, columns]],
        **{metric: values[indices, columns] for metric, values in results.values.items()},
    )
    if results.manifest.repeats > 1:
        frame["search"] = frame["trial"] % results.manifest.repeats
    return frame


def summary_frame(results: Results) -> pd.DataFrame:
    """Return the table in summary.csv: a row of statistics for each configuration and metric.

    Its column `trials` counts the trials behind the statistics, which excludes those counted in `errors`.
    """

    def stacked(statistic: str) -> np.ndarray:
        return np.column_stack([described[statistic] for described in results.statistics.values()])

    counts = stacked("trials")
    # A model has no row for a metric that it lacks, but one without any result must still be seen.
    indices, metrics = np.nonzero((counts > 0) | ~counts.any(axis=1, keepdims=True))
    return results.label_columns(indices).assign(
        metric=np.array(list(results.statistics), object)[metrics],
        trials=counts[indices, metrics],
        diverged=results.diverged[indices],
        errors=results.failed[indices],
        **{name: stacked(name)[indices, metrics] for name in _SUMMARY_STATISTICS},
    )


def search_frame(results: Results) -> pd.DataFrame:
    """Return the table in search.csv: every candidate of every search, with its validation score."""
    searches = results.manifest.searches
    searched_keys = dict.fromkeys(key for info in searches for candidate in info.candidates for key in candidate)
    rows = [
        {
            "model": info.model,
            **info.values,
            "candidate": number,
            **candidate,
            "metric": info.metric,
            "score": float(score),
            "best": number == info.best,
            "search": info.number,
        }
        for info in searches
        for number, (candidate, score) in enumerate(zip(info.candidates, info.scores, strict=True))
    ]
    keys = ["model", *results.manifest.swept, "candidate", *searched_keys, "metric", "score"]
    frame = pd.DataFrame({key: cell_column([row.get(key) for row in rows]) for key in keys})
    frame["best"] = [row["best"] for row in rows]
    if results.manifest.repeats > 1:
        frame["search"] = [row["search"] for row in rows]
    return frame
