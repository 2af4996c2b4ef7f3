"""Write and read the file of a saved network: its weights, its metadata and the state in which training ended."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from esnrun.network.network import Network
from esnrun.plugin.function import Plugin
from esnrun.saved import npz
from esnrun.saved.metadata import Metadata, SavedMember, TrainingEnd

# One entry for each item of `ends` in the metadata, in the order of the fields of `TrainingEnd`.
_END_ARRAYS = ("end_units", "end_feedback", "end_past", "end_due", "end_pending")


class _EndLabel(BaseModel):
    model_config = ConfigDict(defer_build=True)

    sequence: str | None
    pending: bool  # if not, its entry in `end_pending` is only padding


class _EndLabels(BaseModel):
    model_config = ConfigDict(defer_build=True)

    ends: tuple[_EndLabel, ...] = ()


def dumps(member: SavedMember) -> bytes:
    """Return the content of the member's .npz file."""
    network, meta, ends = member
    labels = [{"sequence": name, "pending": bool(len(end.pending))} for name, end in ends.items()]
    padding = np.zeros((meta.horizon, len(meta.columns)))
    padded = [end if len(end.pending) else end._replace(pending=padding) for end in ends.values()]
    arrays = {name: np.stack(parts) for name, parts in zip(_END_ARRAYS, zip(*padded, strict=True), strict=False)}
    return npz.dumps(network, meta.model_dump(mode="json") | {"ends": labels}, arrays)


def opened(file: Path, plugins: Mapping[str, Plugin]) -> SavedMember:
    """Read a saved network of any format, and check that its parts fit together."""
    network, raw, arrays = npz.load(file, plugins, _END_ARRAYS)
    try:
        meta = Metadata.model_validate(raw)
        labels = _EndLabels.model_validate(raw).ends
    except ValidationError as error:
        raise npz.refused(file, error) from None
    _check_fit(file, network, meta)
    if raw["format"] < 3:
        return SavedMember(network, meta, _ends_from_handovers(network, meta))
    return SavedMember(network, meta, _stored_ends(file, network, meta, labels, arrays))


def _stored_ends(
    file: Path, network: Network, meta: Metadata, labels: tuple[_EndLabel, ...], arrays: dict[str, np.ndarray]
) -> dict[str | None, TrainingEnd]:
    if not labels:
        return {}
    shapes = (
        (network.reservoir.size,),
        (network.reservoir.feedback,),
        (meta.memory, len(meta.columns)),
        (meta.horizon, network.readout.outputs),
        (meta.horizon, len(meta.columns)),
    )
    for name, shape in zip(_END_ARRAYS, shapes, strict=True):
        if name not in arrays or arrays[name].shape != (len(labels), *shape):
            raise npz.damaged(file, f"{name} is missing or has the wrong shape")
    ends = {}
    for index, label in enumerate(labels):
        end = TrainingEnd(*(arrays[name][index] for name in _END_ARRAYS))
        ends[label.sequence] = end if label.pending else end._replace(pending=end.pending[:0])
    return ends


def _ends_from_handovers(network: Network, meta: Metadata) -> dict[str | None, TrainingEnd]:
    """Formats 1 and 2 hold the end of training only as a handover, which has neither an id nor rows for lags."""
    if len(meta.handovers) != 1 or meta.memory or meta.is_restart(meta.handovers[0]):
        return {}
    no_rows = np.empty((0, len(meta.columns)))
    end = TrainingEnd(
        units=np.array(meta.handovers[0].state),
        feedback=np.zeros(network.reservoir.feedback),
        past=no_rows,
        due=np.full((meta.horizon, network.readout.outputs), np.nan),
        pending=no_rows,
    )
    return {None: end}


def _check_fit(file: Path, network: Network, meta: Metadata) -> None:
    reservoir = network.reservoir
    encoding = meta.encoding
    outputs = len(meta.classes or encoding.targets.names)
    width = meta.pooling.width(network.readout.width) if meta.traits.per_sequence else network.readout.width
    if (
        network.readout.w_out.shape != (outputs, width)
        or reservoir.inputs != encoding.width
        or reservoir.feedback != (encoding.feedback_depth * outputs if meta.traits.closed_loop else 0)
        or bool(meta.classes) != meta.traits.classes
        or bool(meta.classes) == bool(encoding.targets.names)
        or not (encoding.inputs.names or meta.traits.closed_loop)
        or ((meta.own or encoding.known) and not meta.horizon)
        or any(lead != meta.horizon for lead in encoding.known.values())
        or any(len(handover.state) != reservoir.size for handover in meta.handovers)
        or (network.readout.increment_bases and meta.traits.per_sequence)
        or (encoding.difference and (meta.traits.per_sequence or bool(meta.classes)))
    ):
        raise npz.damaged(file, "its arrays do not fit its meta")
