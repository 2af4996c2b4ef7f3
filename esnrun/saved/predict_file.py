"""Apply a saved network to a data file, and build the tables of `esnrun predict`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esnrun import limits
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import ReadResult, read
from esnrun.errors import InputError, SettingError
from esnrun.saved.continuation import discontinuity_warning
from esnrun.saved.initial_state import Start
from esnrun.saved.metadata import Metadata
from esnrun.saved.network import SavedNetwork, ensemble_of


def read_network_inputs(network: SavedNetwork, path: Path, options: ReadOptions) -> ReadResult:
    """Read the columns that a network needs from a data file.

    Unless `options` names another, sequence ids come from the column that had them in training, if the file has it.
    """
    meta = ensemble_of(network).meta
    if meta.id_column and not options.sequence:
        try:
            return read_network_inputs(network, path, options.model_copy(update={"sequence": meta.id_column}))
        except SettingError as error:
            if error.key != "data.sequence":
                raise
    may_end_early = meta.target_columns
    if meta.encoding.known and not may_end_early:
        may_end_early = tuple(name for name in meta.columns if name not in meta.encoding.known)
    try:
        return read([path], options, (), meta.columns, open_ended=may_end_early)
    except SettingError as error:
        if error.key != "data.inputs":
            raise
        raise InputError(f"the network needs the columns {', '.join(meta.columns)}, but {error.message}") from None


def prediction_notes(network: SavedNetwork, data: ReadResult, start: Start) -> Iterator[str]:
    """Yield notes for the user on how to interpret a network's predictions for this data.

    They cover the initial state that `start` chooses, data taken as one sequence, and targets that end early.
    """
    meta = ensemble_of(network).meta
    if meta.caveat:
        yield meta.caveat
    if start == "trained" and (warning := discontinuity_warning(ensemble_of(network).members[0], data.series)):
        yield f"warning: {warning}"
    if meta.washout and start != "trained":
        yield f"The network starts from the zero state, so trust the first {meta.washout} steps of a sequence less."
    if meta.kept_state_index() and start == "auto":
        yield (
            "If the file repeats the last training rows at the same place, the network switches there to the "
            "state in which training ended. `--start zero` turns that off."
        )
    expects_sequences = meta.traits.per_sequence or meta.id_column
    if expects_sequences and len(data.series.starts) == 1 and not data.series.id_column:
        yield "The file was taken as one sequence. If it holds several, name the column of their ids with --sequence."
    free_rows = max(map(len, data.future)) if meta.target_columns else 0
    if free_rows:
        yield f"The targets end {free_rows:,} rows before the file does. From there the network runs on its own output."


def predictions_table(
    network: SavedNetwork, data: ReadResult, steps: int | None, warmup: int | None, start: Start
) -> pd.DataFrame:
    """Return the table of a network's predictions for the data of a file.

    `start` chooses each sequence's initial state. A `generate` network runs free for `steps` steps past the data, or
    within it after `warmup` rows. The column `step` is that of the input, counted from 0 in its sequence, as in a run's
    predictions.
    """
    ensemble = ensemble_of(network)
    meta = ensemble.meta
    _check_free_run_flags(meta, steps, warmup)
    series = data.series
    spans = list(map(slice, series.starts, series.stops))
    if meta.traits.per_sequence:
        outputs = np.array([ensemble.predict(series.values[span], None, start, None) for span in spans])
        return _outputs_to_frame(meta, {"sequence": series.ids}, outputs)

    frames = []
    for name, span, future in zip(series.ids, spans, data.future, strict=True):
        values = series.values[span]
        sequence_id = name if series.id_column else None
        if steps:
            outputs = ensemble.generate(values, steps, start, sequence_id)
            rows = len(values) - 1 + np.arange(steps)
        else:
            outputs = ensemble.predict(np.vstack([values, future]), warmup, start, sequence_id)
            rows = np.arange(_count_predictable_rows(meta, outputs))
            if series.interpolated is not None:  # an interpolated input contains information from a later step
                outputs[: len(values)][series.interpolated[span]] = np.nan
        labels: dict[str, Any] = {"sequence": [name] * len(rows)} if len(spans) > 1 else {}
        labels["step"] = rows
        if data.step and series.timestamps:
            timestamps = data.step.extend(series.timestamps[span], meta.horizon + (steps or len(future)))
            labels["time"] = timestamps[rows + meta.horizon].to_strings()  # of the value that is predicted
        frames.append(_outputs_to_frame(meta, labels, outputs[: len(rows)]))
    return pd.concat(frames, ignore_index=True)


def states_table(network: SavedNetwork, data: ReadResult, start: Start) -> pd.DataFrame:
    """Return a table of reservoir states, with a row for each step that has true values and a column for each unit.

    Steps after the end of the file's targets are left out. `start` chooses each sequence's initial state.
    """
    ensemble = ensemble_of(network)
    series = data.series
    states = []
    for name, values in zip(series.ids, np.split(series.values, series.starts[1:]), strict=True):
        sequence_id = name if series.id_column else None
        states.append(ensemble.states(values, start, sequence_id))
    lengths = series.stops - series.starts
    labels = {"sequence": np.repeat(series.ids, lengths)} if len(lengths) > 1 else {}
    labels["step"] = np.arange(len(series)) - np.repeat(series.starts, lengths)
    return pd.DataFrame(labels).join(pd.DataFrame(np.vstack(states)).add_prefix("x"))


def _check_free_run_flags(meta: Metadata, steps: int | None, warmup: int | None) -> None:
    """Raise an InputError unless the flags --steps and --warmup are valid for this network."""
    if (steps or warmup) and not meta.traits.closed_loop:
        raise InputError(f"--steps and --warmup need a network of task.kind generate; this one is for {meta.kind}.")
    if steps and warmup:
        raise InputError("--steps runs free after the data, and --warmup within it. Give one of them.")
    if steps and steps > limits.STEPS:
        raise InputError(f"--steps {steps} is past the limit of {limits.STEPS:,} steps.")


def _count_predictable_rows(meta: Metadata, outputs: np.ndarray) -> int:
    """Return the number of output rows, not counting the last ones that are NaN because the known inputs ran out.

    Known inputs (`data.known`) are read from the predicted step, which for the last rows lies beyond the data.
    """
    if not meta.encoding.known:
        return len(outputs)
    has_prediction = ~np.isnan(outputs).all(axis=1)
    return len(np.trim_zeros(has_prediction, "b"))


def _outputs_to_frame(meta: Metadata, labels: dict[str, Any], outputs: np.ndarray) -> pd.DataFrame:
    """Return a table of outputs that begins with the columns `labels`, such as `sequence` and `step`.

    A classifier gets a row for each output row, with the winning class and all scores. Any other network gets a row
    for each output row and channel.
    """
    frame = pd.DataFrame(labels)
    names = meta.output_names
    if not meta.classes:
        frame = frame.loc[frame.index.repeat(len(names))]
        return frame.assign(channel=names * len(outputs), prediction=outputs.ravel())
    best_classes = np.array(names)[outputs.argmax(axis=1)]
    predictions = np.where(np.isfinite(outputs).all(axis=1), best_classes, "")
    scores = pd.DataFrame(outputs, columns=[f"score_{name}" for name in names])
    return frame.assign(prediction=predictions).join(scores)
