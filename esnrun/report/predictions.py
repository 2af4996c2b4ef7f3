"""predictions.csv: the first trial's test rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esnrun.report.results import Results

BATCH_ROWS = 100_000


def predictions(results: Results) -> Iterator[pd.DataFrame]:
    """The first trial's test rows, in batches, since a sweep may have more than memory holds."""
    batch: dict[int, dict[str, np.ndarray]] = {}
    size = 0
    for index, point in enumerate(results.points):
        outputs = results.record.outputs(point, results.manifest.trials[0])
        if not outputs:
            continue
        if size >= BATCH_ROWS:
            yield _joined(results, batch)
            batch, size = {}, 0
        names = np.array(point.channels, object)
        target, prediction = outputs["target"].ravel(), outputs["prediction"].ravel()
        if point.kind == "classify":
            target, prediction = names[target.astype(int)], names[prediction.astype(int)]
            names = np.array(["class"], object)
        batch[index] = {
            "step": np.repeat(outputs["step"], len(names)),
            "channel": np.tile(names, len(outputs["step"])),
            "target": target,
            "prediction": prediction,
        }
        size += len(target)
    yield _joined(results, batch)


def _joined(results: Results, batch: dict[int, dict[str, np.ndarray]]) -> pd.DataFrame:
    points = np.repeat(list(batch), [len(rows["step"]) for rows in batch.values()])
    return results.identify(points).assign(
        **{
            name: np.concatenate([rows[name] for rows in batch.values()] or [np.empty(0)])
            for name in ("step", "channel", "target", "prediction")
        }
    )
