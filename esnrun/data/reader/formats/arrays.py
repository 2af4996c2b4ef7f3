"""Arrays, alone or by name: .npy, .npz and MATLAB's .mat."""

import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esnrun.data.reader.formats.decoding import check_size, library_errors
from esnrun.data.reader.formats.frames import channel_names, from_frame, from_sequences
from esnrun.data.reader.table import DEFAULT_NAME, FileTable
from esnrun.errors import InputError, Remedy, SettingError, suggest
from esnrun.text import join_names

Arrays = dict[str, Any]  # each dense or sparse; the lone array of a .npy file has the name ""
_PART = re.compile(r"[_.]?(train|test)(?:ing)?[_.]?", re.IGNORECASE)


def load(path: Path, raw: bytes) -> Arrays | None:
    """The arrays in a file, or None if it is of another format. No code in the file is run."""
    if raw.startswith(b"\x93NUMPY"):
        with library_errors(path, "a NumPy array"):
            array = np.load(io.BytesIO(raw), allow_pickle=False)
        check_size(path, 8 * array.size)
        return {"": array}
    if raw.startswith(b"PK\x03\x04") and raw[30 : 30 + int.from_bytes(raw[26:28], "little")].endswith(b".npy"):
        with library_errors(path, "NumPy arrays"):
            return _npz(path, raw)
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3, which is HDF5. Save it again with save(..., '-v7').")
    if raw.startswith(b"MATLAB 5.0 MAT-file") or (path.suffix == ".mat" and 0 in raw[:4]):  # format 4 has no mark
        with library_errors(path, "a MATLAB file"):
            from scipy.io import loadmat, whosmat

            shapes = (shape for _, shape, kind in whosmat(io.BytesIO(raw)) if kind != "sparse")
            check_size(path, 8 * sum(map(math.prod, shapes)))
            fields = dict(_fields(loadmat(io.BytesIO(raw), simplify_cells=True)))
        short = {name.rpartition(".")[2]: array for name, array in fields.items()}
        return short if len(short) == len(fields) else fields
    return None


def _npz(path: Path, raw: bytes) -> Arrays:
    archive = np.load(io.BytesIO(raw), allow_pickle=False)
    check_size(path, sum(member.file_size for member in archive.zip.infolist()))
    if {"format", "shape", "data"} <= set(archive):
        from scipy import sparse

        return {"": sparse.load_npz(io.BytesIO(raw))}
    arrays = {}
    for name in archive:
        with suppress(ValueError):  # pickled objects
            arrays[name] = archive[name]
    return arrays


def _fields(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif isinstance(value, list):  # a cell array of structs
            yield prefix + name, np.empty(len(value), object)
        elif hasattr(value, "shape"):
            words = value.dtype == object and all(isinstance(item, str) for item in value.flat)
            yield prefix + name, value.astype(str) if words else value


def from_array(source: str, array: Any) -> FileTable:
    """Steps, steps × series, or sequences × steps × series."""
    if not _usable(array, "biufV"):
        kind = f"{array.dtype} values" if isinstance(array, np.ndarray) else "a sparse matrix"
        raise InputError(
            f"{source} holds {kind} of shape {array.shape}. It needs a dense array of real numbers: "
            "steps, steps × series, or sequences × steps × series."
        )
    if array.ndim == 3:
        return _sequences(source, DEFAULT_NAME, array, {})
    if not array.dtype.names:
        return from_frame(source, pd.DataFrame(array.astype(float)))
    columns: dict[str, np.ndarray] = {}
    for name in array.dtype.names:
        field = array[name]
        columns |= {name: field} if field.ndim == 1 else _columns({name: field})
    return from_frame(source, pd.DataFrame(columns))


def from_file(source: str, arrays: Arrays, chosen: str | None) -> FileTable:
    """Make a table of a file's arrays: of a record array, of all together, or of a training part and a test part."""
    records = [name for name, array in arrays.items() if _usable(array, "V")]
    if "" in arrays or chosen in records:
        return from_array(source, arrays[""] if "" in arrays else arrays[str(chosen)])
    if records and not any(_usable(array, "biuf") and array.size > 1 for array in arrays.values()):
        if chosen is None and len(records) == 1:
            return from_array(source, arrays[records[0]])
        problem = f"{source} needs a choice among its record arrays: {join_names(records, 12)}."
        raise SettingError("data.sheet", problem, Remedy("data.sheet", records[0], "to take that one"))
    try:
        return _side_by_side(source, arrays, chosen)
    except SettingError:
        if chosen is None and (table := _train_and_test(source, arrays)):
            return table
        raise


def _train_and_test(source: str, arrays: Arrays) -> FileTable | None:
    """Pair arrays such as X_train and X_test. Their columns are named without the part: X."""
    parts: dict[str, dict[str, str]] = {"train": {}, "test": {}}
    for name in arrays:
        if found := _PART.search(name):
            parts[found[1].lower()][_without_part(name)] = name
    if not parts["train"] or set(parts["train"]) != set(parts["test"]):
        return None
    tables = []
    for names in parts.values():
        try:
            table = _side_by_side(source, {stem: arrays[name] for stem, name in names.items()}, None)
        except InputError:
            return None
        aliases = {name: stem for stem, name in names.items() if stem in table.names}
        table = replace(table, aliases=aliases, array_name=names[table.array_name])
        tables.append(table.with_remarks(f"from {' and '.join(names.values())}"))
    train, test = tables
    used = {*parts["train"].values(), *parts["test"].values()}
    return replace(train, test=test).with_remarks(*_left_out(arrays, used))


def _without_part(name: str) -> str:
    """Return X for X_train or test_X, and X1 for X_test1."""
    return _PART.sub("", name) or DEFAULT_NAME


def _left_out(arrays: Arrays, used: Collection[str]) -> list[str]:
    names = [name for name, array in arrays.items() if name not in used and array.size > 1]
    return [f"left out {join_names(names, 6)}"] if names else []


def _side_by_side(source: str, arrays: Arrays, chosen: str | None) -> FileTable:
    """Arrays of one length stand side by side. Where lengths differ, the `chosen` one leads."""
    usable = {name: array for name, array in arrays.items() if _usable(array, "biufUM") and array.size > 1}
    usable = _upright({name: array.squeeze() if array.ndim == 2 else array for name, array in usable.items()})
    numeric = [name for name in usable if usable[name].dtype.kind in "biuf"]
    if not numeric:
        problem = f"{source} holds no dense array of real numbers with one to three dimensions."
        if cells := [name for name, array in arrays.items() if array.dtype == object]:
            remedy = "Save its contents as one matrix, or as a file for each sequence."
            problem = f"{problem} '{cells[0]}' is a cell array, which is not read. {remedy}"
        raise InputError(problem)
    if chosen is not None and chosen not in numeric:
        raise SettingError("data.sheet", f"{source} has no array of numbers '{chosen}'. {suggest(chosen, numeric)}")
    leader = chosen or max(numeric, key=lambda name: usable[name].size)
    lead = usable[leader]
    fellows = {
        name: array for name, array in usable.items() if len(array) == len(lead) and (array.ndim < 3 or name == leader)
    }
    if chosen is None and not set(numeric) <= set(fellows):
        shapes = [f"{name} ({' × '.join(map(str, usable[name].shape))})" for name in numeric]
        problem = f"{source} has arrays that do not make one table: {join_names(shapes, 12)}."
        raise SettingError("data.sheet", problem, Remedy("data.sheet", leader, "to take it with those of its length"))
    if lead.ndim == 3:
        table = _sequences(source, leader, lead, {name: fellows[name] for name in fellows if name != leader})
    else:
        table = from_frame(source, pd.DataFrame(_columns(fellows)))
    # A network that was trained on X, from X_train, must find its inputs in X_test.
    aliases = {_without_part(name): name for name in table.names}
    return replace(table, array_name=leader, aliases=aliases).with_remarks(*_left_out(arrays, fellows))


def _usable(array: Any, kinds: str) -> bool:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in kinds:
        return False
    if array.dtype.kind == "V":
        names = array.dtype.names or ()
        return array.ndim == 1 and array.size > 0 and bool(names) and not any(array[n].dtype.names for n in names)
    return 1 <= array.ndim <= 3


def _upright(arrays: Arrays) -> Arrays:
    """Turn a matrix whose columns match a vector beside it, as MATLAB's series × steps do."""
    lengths = {len(array) for array in arrays.values() if array.ndim == 1}

    def lies(array: np.ndarray) -> bool:
        return array.ndim == 2 and len(array) not in lengths and len(array) < array.shape[1] in lengths

    return {name: array.T if lies(array) else array for name, array in arrays.items()}


def _columns(arrays: Arrays) -> dict[str, np.ndarray]:
    columns = {}
    for name, array in arrays.items():
        block = array.reshape(len(array), -1)
        for column, values in zip(channel_names(block.shape[1], name), block.T, strict=True):
            columns[column] = values.astype(float) if values.dtype.kind in "bf" else values
    return columns


def _sequences(source: str, name: str, array: np.ndarray, others: Arrays) -> FileTable:
    """Each of the `others` has a value for each sequence, or for each step of each."""
    if array.shape[1] == 1:  # sequences × one series × steps
        array = array.transpose(0, 2, 1)
    count, steps, width = array.shape
    stepwise = {key: other.ravel() for key, other in others.items() if other.shape == (count, steps)}
    attributes = _columns({key: other for key, other in others.items() if key not in stepwise})
    series = _columns({name: array.reshape(count * steps, width)} | stepwise) if array.size else {}
    table = from_sequences(source, [steps if array.size else 0] * count, series, attributes)
    label = table.attributes[1] if len(attributes) == 1 else None
    return replace(
        table,
        label_column=label,
        has_header=name != DEFAULT_NAME,
        remarks=(f"{steps:,} steps of {width:,} series in each",),
    )
