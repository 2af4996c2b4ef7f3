"""Write and read the file of a saved network: its weights, its metadata and the state in which training ended."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from esnrun.network.network import Network
from esnrun.plugin.function import Plugin
from esnrun.saved import npz
from esnrun.saved.archive import damaged_file_error, invalid_meta_error
from esnrun.saved.metadata import Metadata, SavedMember, TrainingEnd

# The stored name of each array in `TrainingEnd`. Each array has one entry for each item of `ends` in the meta.
_END_ARRAYS = ("end_units", "end_feedback", "end_past", "end_due", "end_pending")
_FIRST_FORMAT_WITH_ENDS = 3


class _EndLabel(BaseModel):
    """The description, in the meta, of one stored end of a training sequence."""

    model_config = ConfigDict(defer_build=True)

    sequence: str | None
    """The sequence's id."""
    pending: bool
    """Whether it has pending rows. If not, its entry in `end_pending` is only padding."""
    next_time: str | None = None
    """The time stamp with which data that continues the sequence begins, if it is known."""


class _EndLabels(BaseModel):
    """The part of the meta that lists the stored ends of training sequences."""

    model_config = ConfigDict(defer_build=True)

    ends: tuple[_EndLabel, ...] = ()


def serialize_member(member: SavedMember) -> bytes:
    """Return the content of the .npz file of one network, with its metadata and the states in which training ended."""
    meta = member.meta
    padding = np.zeros((meta.horizon, len(meta.columns)))
    labels = []
    padded_ends = []
    for sequence_id, end in member.training_ends.items():
        has_pending_rows = len(end.pending_rows) > 0
        labels.append({"sequence": sequence_id, "pending": has_pending_rows, "next_time": end.next_time})
        padded_ends.append(end if has_pending_rows else end._replace(pending_rows=padding))

    arrays = {}
    if padded_ends:
        for field_index, name in enumerate(_END_ARRAYS):
            arrays[name] = np.stack([np.asarray(end[field_index]) for end in padded_ends])
    stored_meta = meta.model_dump(mode="json", by_alias=True) | {"ends": labels}
    return npz.serialize_network(member.network, stored_meta, arrays)


def read_member(path: Path, plugins: Mapping[str, Plugin]) -> SavedMember:
    """Read one saved network of any format version, and raise an InputError if its parts do not fit together.

    `plugins` are the user-defined reservoir types that are available, by name.
    """
    network, stored_meta, arrays = npz.read_network(path, plugins, _END_ARRAYS)
    try:
        meta = Metadata.model_validate(stored_meta)
        labels = _EndLabels.model_validate(stored_meta).ends
    except ValidationError as error:
        raise invalid_meta_error(path, error) from None
    if not (_is_consistent(meta) and _fits_metadata(network, meta)):
        raise damaged_file_error(path, "its arrays do not fit its meta")
    if stored_meta["format"] < _FIRST_FORMAT_WITH_ENDS:
        return SavedMember(network, meta, _training_ends_from_kept_state(network, meta))
    return SavedMember(network, meta, _unpack_training_ends(path, network, meta, labels, arrays))


def _unpack_training_ends(
    path: Path, network: Network, meta: Metadata, labels: tuple[_EndLabel, ...], arrays: dict[str, np.ndarray]
) -> dict[str | None, TrainingEnd]:
    """Return the state in which each training sequence ended, by its id, from a saved network's `end_*` arrays.

    `labels` describe the entries of those arrays, in order. Raise an InputError if an array is missing or has the wrong
    shape.
    """
    if not labels:
        return {}
    shapes = (
        (network.reservoir.size,),
        (network.reservoir.feedback,),
        (meta.history_length, len(meta.columns)),
        (meta.horizon, network.readout.outputs),
        (meta.horizon, len(meta.columns)),
    )
    for name, shape in zip(_END_ARRAYS, shapes, strict=True):
        if name not in arrays or arrays[name].shape != (len(labels), *shape):
            raise damaged_file_error(path, f"{name} is missing or has the wrong shape")
    ends = {}
    for index, label in enumerate(labels):
        end = TrainingEnd(*(arrays[name][index] for name in _END_ARRAYS))._replace(next_time=label.next_time)
        if not label.pending:
            end = end._replace(pending_rows=end.pending_rows[:0])
        ends[label.sequence] = end
    return ends


def _training_ends_from_kept_state(network: Network, meta: Metadata) -> dict[str | None, TrainingEnd]:
    """Return the state in which training ended for a file of format 1 or 2, or nothing if it cannot be recovered.

    Those formats hold it only as the stored initial state of the run's test, which has neither a sequence id nor the
    rows that lags need.
    """
    if len(meta.kept_states) != 1 or meta.history_length or meta.is_restart(meta.kept_states[0]):
        return {}
    no_rows = np.empty((0, len(meta.columns)))
    end = TrainingEnd(
        activations=np.array(meta.kept_states[0].state),
        feedback=np.zeros(network.reservoir.feedback),
        past_rows=no_rows,
        next_predictions=np.full((meta.horizon, network.readout.outputs), np.nan),
        pending_rows=no_rows,
    )
    return {None: end}


def _is_consistent(meta: Metadata) -> bool:
    """Return whether the task, the classes, the horizon and the encoding in a file's metadata agree with each other."""
    encoding = meta.encoding
    has_classes = bool(meta.classes)
    if has_classes != meta.traits.classes or has_classes == bool(encoding.targets.names):
        return False
    if not (encoding.inputs.names or meta.traits.closed_loop):
        return False
    if (meta.target_columns or encoding.known) and not meta.horizon:
        return False
    if encoding.difference and (meta.traits.per_sequence or has_classes):
        return False
    return all(steps_ahead == meta.horizon for steps_ahead in encoding.known.values())


def _fits_metadata(network: Network, meta: Metadata) -> bool:
    """Return whether a network has the numbers of inputs, units, features and outputs that its metadata implies."""
    reservoir = network.reservoir
    readout = network.readout
    outputs = len(meta.output_names)
    features = meta.pooling.width(readout.width) if meta.traits.per_sequence else readout.width
    feedback = meta.encoding.feedback_depth * outputs if meta.traits.closed_loop else 0
    return (
        readout.w_out.shape == (outputs, features)
        and reservoir.inputs == meta.encoding.width
        and reservoir.feedback == feedback
        and all(len(kept.state) == reservoir.size for kept in meta.kept_states)
        and not (readout.increment_bases and meta.traits.per_sequence)
    )
