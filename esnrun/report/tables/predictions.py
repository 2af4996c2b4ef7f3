"""The table in predictions.csv: the targets and outputs on the first trial's test rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esnrun.report.results import Results
from esnrun.store.record import ConfigurationInfo

BATCH_ROWS = 100_000
OPTIONAL_COLUMNS = ("sequence", "time", "sequence_step")


def prediction_batches(results: Results) -> Iterator[pd.DataFrame]:
    """Yield the rows of predictions.csv in batches, since a sweep may have more of them than memory holds."""
    first_trial = results.manifest.trials[0]
    names = ["step", "channel", "target", "prediction"]
    names += [
        name
        for name in OPTIONAL_COLUMNS
        if any(name in configuration.places for configuration in results.configurations)
    ]
    batch: dict[int, dict[str, np.ndarray]] = {}
    size = 0
    for index, configuration in enumerate(results.configurations):
        outputs = results.record.outputs(configuration, first_trial)
        if not outputs:
            continue
        if size >= BATCH_ROWS:
            yield _batch_frame(results, batch, names)
            batch = {}
            size = 0
        batch[index] = _prediction_columns(configuration, outputs)
        size += len(batch[index]["step"])
    yield _batch_frame(results, batch, names)


def _prediction_columns(configuration: ConfigurationInfo, outputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return one configuration's columns of predictions.csv, with a row for each test row and channel."""
    channels = np.array(configuration.channels, object)
    target, prediction = outputs["target"].ravel(), outputs["prediction"].ravel()
    if configuration.traits.classes:
        target, prediction = channels[target.astype(int)], channels[prediction.astype(int)]
        channels = np.array(["class"], object)
    blank = np.full(len(outputs["step"]), "", object)
    by_row = {
        "step": outputs["step"],
        "sequence": np.array(outputs["ids"], object)[outputs["sequence"]] if "sequence" in outputs else blank,
        "time": outputs["time"].astype(str).astype(object) if "time" in outputs else blank,
        "sequence_step": outputs.get("sequence_step", blank),
    }
    columns = {name: np.repeat(values, len(channels)) for name, values in by_row.items()}
    return columns | {"channel": np.tile(channels, len(blank)), "target": target, "prediction": prediction}


def _batch_frame(results: Results, batch: dict[int, dict[str, np.ndarray]], names: list[str]) -> pd.DataFrame:
    """Join the prediction columns of several configurations, given by index, into a table of the columns `names`."""
    indices = np.repeat(list(batch), [len(rows["step"]) for rows in batch.values()])
    columns = {name: np.concatenate([rows[name] for rows in batch.values()] or [np.empty(0)]) for name in names}
    return results.label_columns(indices).assign(**columns)
