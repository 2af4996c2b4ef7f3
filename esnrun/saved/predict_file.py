"""A saved network applied to a file, as a table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esnrun import limits
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import ReadResult, read
from esnrun.errors import InputError, SettingError
from esnrun.saved.network import SavedNetwork
from esnrun.saved.playback import Start


def read_for(saved: SavedNetwork, path: Path, hints: ReadOptions) -> ReadResult:
    """A network that was trained on sequences looks for their ids in the same column."""
    meta = saved._meta
    if meta.id_column and not hints.sequence:
        try:
            return read_for(saved, path, hints.model_copy(update={"sequence": meta.id_column}))
        except SettingError as error:
            if error.key != "data.sequence":
                raise
    ending = meta.own or [name for name in meta.columns if meta.encoding.known and name not in meta.encoding.known]
    try:
        return read([path], hints, (), saved.columns, open_ended=ending)
    except SettingError as error:
        if error.key != "data.inputs":
            raise
        raise InputError(f"the network needs the columns {', '.join(saved.columns)}, but {error.message}") from None


def cautions(saved: SavedNetwork, reading: ReadResult, start: Start) -> Iterator[str]:
    meta = saved._meta
    if meta.caveat:
        yield meta.caveat
    if saved.washout and start != "trained":
        yield f"The network starts from the zero state, so trust the first {saved.washout} steps of a sequence less."
    if meta.kept_states() and start == "auto":
        yield (
            "If the file repeats the last training rows at the same place, the network switches there to the "
            "state in which training ended. `--start zero` turns that off."
        )
    if (
        (meta.traits.per_sequence or meta.id_column)
        and len(reading.series.starts) == 1
        and not reading.series.id_column
    ):
        yield "The file was taken as one sequence. If it holds several, name the column of their ids with --sequence."
    if meta.own and (free := max(map(len, reading.future))):
        yield f"The targets end {free:,} rows before the file does. From there the network runs on its own output."


def apply(
    saved: SavedNetwork, reading: ReadResult, steps: int | None, warmup: int | None, start: Start
) -> pd.DataFrame:
    """Return the predictions. `step` counts from 0 in its sequence, and is the input's, as in a run."""
    if (steps or warmup) and not saved._meta.traits.closed_loop:
        raise InputError(f"--steps and --warmup need a network of task.kind generate; this one is for {saved.kind}.")
    if steps and warmup:
        raise InputError("--steps runs free after the data, and --warmup within it. Give one of them.")
    if steps and steps > limits.STEPS:
        raise InputError(f"--steps {steps} is past the limit of {limits.STEPS:,} steps.")
    series = reading.series
    spans = list(map(slice, series.starts, series.stops))
    if saved._meta.traits.per_sequence:
        outputs = np.array([saved._play(series.values[span], None, start, None) for span in spans])
        return _frame(saved, {"sequence": series.ids}, outputs)

    frames = []
    for name, span, future in zip(series.ids, spans, reading.future, strict=True):
        values = series.values[span]
        sequence = name if series.id_column else None
        if steps:
            outputs = saved._generate(values, steps, start, sequence)
            rows = len(values) - 1 + np.arange(steps)
        else:
            outputs = saved._play(np.vstack([values, future]), warmup, start, sequence)
            rows = np.arange(_answerable(saved, outputs))
            if series.interpolated is not None:  # an interpolated input holds something of a later step
                outputs[: len(values)][series.interpolated[span]] = np.nan
        keys: dict[str, Any] = {"sequence": [name] * len(rows)} if len(spans) > 1 else {}
        keys["step"] = rows
        if reading.step and series.timestamps:  # of the value that is predicted
            stamps = reading.step.extend(series.timestamps[span], saved.horizon + (steps or len(future)))
            keys["time"] = stamps[rows + saved.horizon].to_strings()
        frames.append(_frame(saved, keys, outputs[: len(rows)]))
    return pd.concat(frames, ignore_index=True)


def states_table(saved: SavedNetwork, reading: ReadResult, start: Start) -> pd.DataFrame:
    """A row for each step that has its true values, and a column for each unit."""
    series = reading.series
    lengths = series.stops - series.starts
    sequences = zip(series.ids, np.split(series.values, series.starts[1:]), strict=True)
    states = np.vstack([saved._states(values, start, name if series.id_column else None) for name, values in sequences])
    keys = {"sequence": np.repeat(series.ids, lengths)} if len(lengths) > 1 else {}
    keys["step"] = np.arange(len(series)) - np.repeat(series.starts, lengths)
    return pd.DataFrame(keys).join(pd.DataFrame(states).add_prefix("x"))


def _answerable(saved: SavedNetwork, outputs: np.ndarray) -> int:
    """How many rows there are before the known inputs run out."""
    if not saved._meta.encoding.known:
        return len(outputs)
    return len(np.trim_zeros(~np.isnan(outputs).all(axis=1), "b"))


def _frame(saved: SavedNetwork, keys: dict[str, Any], outputs: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(keys)
    if not saved._meta.classes:
        frame = frame.loc[frame.index.repeat(len(saved.targets))]
        return frame.assign(channel=saved.targets * len(outputs), prediction=outputs.ravel())
    chosen = np.where(np.isfinite(outputs).all(axis=1), np.array(saved.targets)[outputs.argmax(axis=1)], "")
    scores = pd.DataFrame(outputs, columns=[f"score_{name}" for name in saved.targets])
    return frame.assign(prediction=chosen).join(scores)
