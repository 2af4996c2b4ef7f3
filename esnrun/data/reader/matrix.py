"""A weight matrix from a file."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from esnrun import limits
from esnrun.data.read_options import ReadOptions
from esnrun.data.reader.columns.numbers import parse_numbers
from esnrun.data.reader.formats import arrays, from_bytes
from esnrun.data.reader.formats.decoding import library_errors, read_bytes
from esnrun.errors import InputError, SettingError
from esnrun.text import join_names


def read_matrix(path: Path | str, square: bool = True) -> np.ndarray | sparse.csr_array:
    """A matrix of finite numbers, from text, .npy, .npz or .mat. One that is stored sparse stays so."""
    path = Path(path)
    raw = read_bytes(path)
    held = arrays.load(path, raw)
    matrix = _from_table(path, raw) if held is None else _choose(path, held, square)
    if (square and matrix.shape[0] != matrix.shape[1]) or not matrix.shape[0]:
        raise InputError(f"{path} has {matrix.shape[0]} rows and {matrix.shape[1]} columns, but W must be square.")
    if matrix.shape[0] > limits.UNITS:
        raise InputError(f"{path} is past the limit of {limits.UNITS} units.")
    matrix = _compressed(path, matrix) if sparse.issparse(matrix) else matrix.astype(float)
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        links = sparse.coo_array(matrix)
        at = np.argmin(np.isfinite(links.data))
        place = f"{path}, row {links.row[at] + 1}, column {links.col[at] + 1}"
        raise InputError(f"{place}: a weight must be a finite number.")
    return matrix


def _from_table(path: Path, raw: bytes) -> np.ndarray:
    try:
        table = from_bytes(path, raw, ReadOptions())
        matrix = np.column_stack([parse_numbers(table, name, ReadOptions()) for name in table.names])
    except SettingError as error:  # its remedies are keys of the data block, which do not apply here
        raise InputError(error.cause) from None
    if matrix.shape[0] == matrix.shape[1] and np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InputError(f"{table.locate(row, table.names[column])}: a weight must be a finite number.")
    return matrix


def _choose(path: Path, held: arrays.Arrays, square: bool) -> Any:
    """The only matrix, the only square one, or the one named W; or for W_in, the same with the others."""
    wanted = ("w",) if square else ("w_in", "win")
    if not square:
        held = {name: array[:, None] if array.ndim == 1 else array for name, array in held.items()}
    matrices = [name for name, array in held.items() if array.ndim == 2 and array.dtype.kind in "biuf"]
    squares = [name for name in matrices if (held[name].shape[0] == held[name].shape[1]) == square]
    for names in (matrices, squares, [name for name in matrices if name.lower() in wanted]):
        if len(names) == 1:
            return held[names[0]]
    if not matrices:
        raise InputError(f"{path} holds no matrix of real numbers.")
    remedy = f"Name the reservoir's {'W' if square else 'W_in'}, or save it alone."
    raise InputError(f"{path} holds several matrices: {join_names(matrices, 12)}. {remedy}")


def _compressed(path: Path, matrix: Any) -> sparse.csr_array:
    """In the very form that the same matrix would take if it were stored dense."""
    with library_errors(path, "a sparse matrix"):
        if hasattr(matrix, "check_format"):  # compiled code trusts the indices
            matrix.check_format(full_check=True)
        rows = sparse.csr_array(matrix, dtype=float)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)
