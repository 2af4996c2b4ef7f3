"""The long tables: trials, their summary and search candidates."""

import numpy as np
import pandas as pd

from esnrun.report.results import STATUSES, UNFINISHED, Results, cell_column

_SUMMARY = ("mean", "sd", "median", "ci_low", "ci_high", "median_low", "median_high")


def trials(results: Results) -> pd.DataFrame:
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


def summary(results: Results) -> pd.DataFrame:
    """`trials` counts the trials behind the statistics, which leaves out those in `errors`."""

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
        **{name: stacked(name)[indices, metrics] for name in _SUMMARY},
    )


def search(results: Results) -> pd.DataFrame:
    """Every candidate of every search, with its score on validation rows."""
    searches = results.manifest.searches
    searched = dict.fromkeys(key for found in searches for candidate in found.candidates for key in candidate)
    rows = [
        {
            "model": found.model,
            **found.values,
            "candidate": number,
            **candidate,
            "metric": found.metric,
            "score": float(score),
            "best": number == found.best,
            "search": found.number,
        }
        for found in searches
        for number, (candidate, score) in enumerate(zip(found.candidates, found.scores, strict=True))
    ]
    keys = ["model", *results.manifest.swept, "candidate", *searched, "metric", "score"]
    frame = pd.DataFrame({key: cell_column([row.get(key) for row in rows]) for key in keys})
    frame["best"] = [row["best"] for row in rows]
    if results.manifest.repeats > 1:
        frame["search"] = [row["search"] for row in rows]
    return frame
