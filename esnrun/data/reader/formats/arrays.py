"""Reading arrays from .npy, .npz and MATLAB's .mat files, and arranging them as a table."""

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

from esnrun.data.reader.formats.decoding import ZIP_SIGNATURE, check_size, library_errors
from esnrun.data.reader.formats.frames import channel_names, from_frame, from_sequences
from esnrun.data.reader.table import DEFAULT_NAME, FileTable
from esnrun.errors import InputError, Remedy, SettingError, suggest_choice
from esnrun.text import join_names

Arrays = dict[str, Any]  # each dense or sparse; the lone array of a .npy file has the name ""
_TRAIN_OR_TEST = re.compile(r"[_.]?(train|test)(?:ing)?[_.]?", re.IGNORECASE)


def load(path: Path, raw: bytes) -> Arrays | None:
    """Return the named arrays in a file's content, or None if it is not an array format. No pickled code is run."""
    if raw.startswith(b"\x93NUMPY"):
        with library_errors(path, "a NumPy array"):
            array = np.load(io.BytesIO(raw), allow_pickle=False)
        check_size(path, 8 * array.size)
        return {"": array}
    if raw.startswith(ZIP_SIGNATURE) and _first_zip_member(raw).endswith(b".npy"):
        with library_errors(path, "NumPy arrays"):
            return _load_npz(path, raw)
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3, which is HDF5. Save it again with save(..., '-v7').")
    is_matlab_4 = path.suffix == ".mat" and 0 in raw[:4]  # that format has no signature
    if raw.startswith(b"MATLAB 5.0 MAT-file") or is_matlab_4:
        with library_errors(path, "a MATLAB file"):
            return _load_mat(path, raw)
    return None


def _first_zip_member(raw: bytes) -> bytes:
    """Return the name of a zip archive's first member, from its local header."""
    name_length = int.from_bytes(raw[26:28], "little")
    return raw[30 : 30 + name_length]


def _load_mat(path: Path, raw: bytes) -> Arrays:
    """Return the arrays of a MATLAB file. A struct's fields lose the struct's name if they stay distinct without it."""
    from scipy.io import loadmat, whosmat

    shapes = (shape for _, shape, kind in whosmat(io.BytesIO(raw)) if kind != "sparse")
    check_size(path, 8 * sum(map(math.prod, shapes)))
    by_full_name = dict(_flatten_struct(loadmat(io.BytesIO(raw), simplify_cells=True)))
    by_short_name = {name.rpartition(".")[2]: array for name, array in by_full_name.items()}
    return by_short_name if len(by_short_name) == len(by_full_name) else by_full_name


def _load_npz(path: Path, raw: bytes) -> Arrays:
    """Return the arrays of a .npz file, skipping pickled ones, or the one sparse matrix that SciPy saved in it."""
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


def _flatten_struct(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the arrays in nested MATLAB structs, with dotted names such as `data.x`."""
    for name, value in struct.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _flatten_struct(value, f"{prefix}{name}.")
        elif isinstance(value, list):  # a cell array of structs
            yield prefix + name, np.empty(len(value), object)
        elif hasattr(value, "shape"):
            holds_text = value.dtype == object and all(isinstance(item, str) for item in value.flat)
            yield prefix + name, value.astype(str) if holds_text else value


def from_array(source: str, array: Any) -> FileTable:
    """Make a table of one array: a record array, or steps, steps × series, or sequences × steps × series.

    `source` is what messages call the array. Raise an InputError for any other kind of array.
    """
    if not _is_usable(array, "biufV"):
        kind = f"{array.dtype} values" if isinstance(array, np.ndarray) else "a sparse matrix"
        raise InputError(
            f"{source} holds {kind} of shape {array.shape}. It needs a dense array of real numbers: "
            "steps, steps × series, or sequences × steps × series."
        )
    if array.ndim == 3:
        return _from_3d_array(source, DEFAULT_NAME, array, {})
    if not array.dtype.names:
        return from_frame(source, pd.DataFrame(array.astype(float)))
    columns: dict[str, np.ndarray] = {}
    for name in array.dtype.names:
        field = array[name]
        columns |= {name: field} if field.ndim == 1 else _split_into_columns({name: field})
    return from_frame(source, pd.DataFrame(columns))


def from_file(source: str, arrays: Arrays, chosen: str | None) -> FileTable:
    """Make a table of a file's arrays: of a record array, of all side by side, or of a training and a test part.

    `source` is what messages call the file, and `chosen` is the array that `data.sheet` names.
    """
    if "" in arrays:
        return from_array(source, arrays[""])
    records = [name for name, array in arrays.items() if _is_usable(array, "V")]
    if chosen is not None and chosen in records:
        return from_array(source, arrays[chosen])
    if records and not any(_is_usable(array, "biuf") and array.size > 1 for array in arrays.values()):
        if chosen is None and len(records) == 1:
            return from_array(source, arrays[records[0]])
        cause = f"{source} needs a choice among its record arrays: {join_names(records, 12)}."
        raise SettingError("data.sheet", cause, Remedy("data.sheet", records[0], "to take that one"))
    try:
        return _join_arrays(source, arrays, chosen)
    except SettingError:
        table = _pair_train_and_test(source, arrays) if chosen is None else None
        if table:
            return table
        raise


def _pair_train_and_test(source: str, arrays: Arrays) -> FileTable | None:
    """Return a table of arrays such as X_train, with X_test as its test table, or None if they do not pair up.

    In both tables the column is named X.
    """
    parts: dict[str, dict[str, str]] = {"train": {}, "test": {}}
    for name in arrays:
        if match := _TRAIN_OR_TEST.search(name):
            parts[match[1].lower()][_strip_train_test(name)] = name
    if not parts["train"] or set(parts["train"]) != set(parts["test"]):
        return None
    tables = []
    for names in parts.values():
        try:
            table = _join_arrays(source, {stem: arrays[name] for stem, name in names.items()}, None)
        except InputError:
            return None
        aliases = {name: stem for stem, name in names.items() if stem in table.names}
        table = replace(table, aliases=aliases, array_name=names[table.array_name])
        tables.append(table.with_remarks(f"from {' and '.join(names.values())}"))
    train, test = tables
    used = {*parts["train"].values(), *parts["test"].values()}
    return replace(train, test=test).with_remarks(*_unused_remarks(arrays, used))


def _strip_train_test(name: str) -> str:
    """Return an array's name without the word train or test: X for X_train or test_X, and X1 for X_test1."""
    return _TRAIN_OR_TEST.sub("", name) or DEFAULT_NAME


def _unused_remarks(arrays: Arrays, used: Collection[str]) -> list[str]:
    """Return a remark that lists the arrays, other than scalars, that are not `used`; none if all are used."""
    names = [name for name, array in arrays.items() if name not in used and array.size > 1]
    return [f"left out {join_names(names, 6)}"] if names else []


def _join_arrays(source: str, arrays: Arrays, chosen: str | None) -> FileTable:
    """Make a table of the arrays that are as long as the main one, which is the `chosen` array or else the largest.

    Without a choice, raise a SettingError if that would leave out an array of numbers.
    """
    usable = {name: array for name, array in arrays.items() if _is_usable(array, "biufUM") and array.size > 1}
    usable = {name: array.squeeze() if array.ndim == 2 else array for name, array in usable.items()}
    usable = _transpose_to_match(usable)
    numeric = [name for name in usable if usable[name].dtype.kind in "biuf"]
    if not numeric:
        cause = f"{source} holds no dense array of real numbers with one to three dimensions."
        if cell_arrays := [name for name, array in arrays.items() if array.dtype == object]:
            remedy = "Save its contents as one matrix, or as a file for each sequence."
            cause = f"{cause} '{cell_arrays[0]}' is a cell array, which is not read. {remedy}"
        raise InputError(cause)
    if chosen is not None and chosen not in numeric:
        raise SettingError(
            "data.sheet", f"{source} has no array of numbers '{chosen}'. {suggest_choice(chosen, numeric)}"
        )

    main_name = chosen or max(numeric, key=lambda name: usable[name].size)
    main = usable[main_name]
    matching = {}
    for name, array in usable.items():
        if name == main_name or (len(array) == len(main) and array.ndim < 3):
            matching[name] = array
    if chosen is None and not set(numeric) <= set(matching):
        shapes = [f"{name} ({' × '.join(map(str, usable[name].shape))})" for name in numeric]
        cause = f"{source} has arrays that do not make one table: {join_names(shapes, 12)}."
        raise SettingError("data.sheet", cause, Remedy("data.sheet", main_name, "to take it with those of its length"))

    if main.ndim == 3:
        others = {name: array for name, array in matching.items() if name != main_name}
        table = _from_3d_array(source, main_name, main, others)
    else:
        table = from_frame(source, pd.DataFrame(_split_into_columns(matching)))
    # A network that was trained on X, from X_train, must find its inputs in X_test.
    aliases = {_strip_train_test(name): name for name in table.names}
    return replace(table, array_name=main_name, aliases=aliases).with_remarks(*_unused_remarks(arrays, matching))


def _is_usable(array: Any, dtype_kinds: str) -> bool:
    """Return whether an array has one of these NumPy dtype kinds, and one to three dimensions or flat records."""
    if not isinstance(array, np.ndarray) or array.dtype.kind not in dtype_kinds:
        return False
    if array.dtype.kind != "V":
        return 1 <= array.ndim <= 3
    fields = array.dtype.names
    if not fields or array.ndim != 1 or array.size == 0:
        return False
    return not any(array[field].dtype.names for field in fields)


def _transpose_to_match(arrays: Arrays) -> Arrays:
    """Transpose each wide matrix whose width, but not height, is the length of a vector: MATLAB's series × steps."""
    vector_lengths = {len(array) for array in arrays.values() if array.ndim == 1}
    result = dict(arrays)
    for name, array in arrays.items():
        if array.ndim != 2:
            continue
        height, width = array.shape
        if height < width and width in vector_lengths and height not in vector_lengths:
            result[name] = array.T
    return result


def _split_into_columns(arrays: Arrays) -> dict[str, np.ndarray]:
    """Return the columns of all the arrays by name. Those of a matrix X are named X1, X2 and so on."""
    columns = {}
    for name, array in arrays.items():
        matrix = array.reshape(len(array), -1)
        for column, values in zip(channel_names(matrix.shape[1], name), matrix.T, strict=True):
            columns[column] = values.astype(float) if values.dtype.kind in "bf" else values
    return columns


def _from_3d_array(source: str, name: str, array: np.ndarray, others: Arrays) -> FileTable:
    """Make a table of a sequences × steps × series array, and of `others` with a value per sequence or per step.

    `name` is the array's name, after which its columns are named. `source` is what messages call the file.
    """
    if array.shape[1] == 1:  # sequences × one series × steps
        array = array.transpose(0, 2, 1)
    count, steps, width = array.shape
    per_step = {key: other.ravel() for key, other in others.items() if other.shape == (count, steps)}
    attributes = _split_into_columns({key: other for key, other in others.items() if key not in per_step})
    if array.size:
        series = _split_into_columns({name: array.reshape(count * steps, width)} | per_step)
        table = from_sequences(source, [steps] * count, series, attributes)
    else:
        table = from_sequences(source, [0] * count, {}, attributes)
    return replace(
        table,
        label_column=table.attributes[1] if len(attributes) == 1 else None,
        has_header=name != DEFAULT_NAME,
        remarks=(f"{steps:,} steps of {width:,} series in each",),
    )
