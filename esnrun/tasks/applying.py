"""A saved network applied to a file, as a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from esnrun import limits
from esnrun.data.hints import Hints
from esnrun.data.reader import Reading, read
from esnrun.errors import InputError, SettingError
from esnrun.tasks.saved import SavedNetwork


def read_for(saved: SavedNetwork, path: Path, hints: Hints) -> Reading:
    try:
        return read([path], hints, (), list(dict.fromkeys(saved.columns)))
    except SettingError as error:
        if error.key != "data.inputs":
            raise
        raise InputError(f"the network needs the columns {', '.join(saved.columns)}, but {error.problem}") from None


def apply(saved: SavedNetwork, reading: Reading, steps: int | None, warmup: int | None) -> pd.DataFrame:
    """Each sequence starts from rest. `step` counts from 0 in its sequence, and is the input's, as in a run."""
    if (steps or warmup) and saved.kind != "generate":
        raise InputError(f"--steps and --warmup need a network of task.kind generate; this one is for {saved.kind}.")
    if steps and warmup:
        raise InputError("--steps runs free after the data, and --warmup within it. Give one of them.")
    if steps and steps > limits.STEPS:
        raise InputError(f"--steps {steps} is past the limit of {limits.STEPS:,} steps.")
    series, wanted = reading.series, list(dict.fromkeys(saved.columns))
    values = series.values[:, [wanted.index(name) for name in saved.columns]]
    spans = [slice(start, stop) for start, stop in zip(series.starts, series.stops, strict=True)]
    if saved.kind == "classify":
        scores = np.array([saved.predict(values[span]) for span in spans])
        classes = {"sequence": reading.series.ids, "prediction": np.array(saved.targets)[scores.argmax(axis=1)]}
        return pd.DataFrame(classes | {f"score_{name}": scores[:, at] for at, name in enumerate(saved.targets)})

    frames = []
    for name, span in zip(reading.series.ids, spans, strict=True):
        outputs = saved.generate(values[span], steps) if steps else saved.predict(values[span], warmup)
        rows = np.arange(len(outputs)) + (span.stop - span.start - 1 if steps else 0)
        if series.ahead is not None and not steps:  # an interpolated input may already hold what is predicted
            outputs[series.ahead[span]] = np.nan
        keys = {"sequence": [name] * len(rows)} if len(spans) > 1 else {}
        frame = pd.DataFrame(keys | {"step": rows})
        if reading.step and series.stamps:  # of the value that is predicted
            stamps = reading.step.extend(series.stamps[span], saved.horizon + (steps or 0))
            frame["time"] = stamps[rows + saved.horizon].spell()
        frame = frame.loc[frame.index.repeat(len(saved.targets))]
        frames.append(frame.assign(channel=saved.targets * len(rows), prediction=outputs.ravel()))
    return pd.concat(frames, ignore_index=True)
