"""Reading a reservoir's weight matrix from a file."""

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
    """Read a matrix of finite numbers from a text, .npy, .npz or .mat file. A sparse matrix stays sparse.

    `square` is True for the recurrent weights W, and False for the input weights W_in.
    """
    path = Path(path)
    raw = read_bytes(path)
    named_arrays = arrays.load(path, raw)
    matrix = _parse_text_matrix(path, raw) if named_arrays is None else _choose_matrix(path, named_arrays, square)
    if (square and matrix.shape[0] != matrix.shape[1]) or not matrix.shape[0]:
        raise InputError(f"{path} has {matrix.shape[0]} rows and {matrix.shape[1]} columns, but W must be square.")
    if matrix.shape[0] > limits.UNITS:
        raise InputError(f"{path} is past the limit of {limits.UNITS} units.")
    matrix = _to_canonical_csr(path, matrix) if sparse.issparse(matrix) else matrix.astype(float)
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        entries = sparse.coo_array(matrix)
        index = np.argmin(np.isfinite(entries.data))
        place = f"{path}, row {entries.row[index] + 1}, column {entries.col[index] + 1}"
        raise InputError(f"{place}: a weight must be a finite number.")
    return matrix


def _parse_text_matrix(path: Path, raw: bytes) -> np.ndarray:
    """Parse a file that holds a table, such as a CSV file, as a dense matrix."""
    try:
        table = from_bytes(path, raw, ReadOptions())
        matrix = np.column_stack([parse_numbers(table, name, ReadOptions()) for name in table.names])
    except SettingError as error:  # its remedies are keys of the data block, which do not apply here
        raise InputError(error.cause) from None
    if matrix.shape[0] == matrix.shape[1] and np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        raise InputError(f"{table.locate(row, table.names[column])}: a weight must be a finite number.")
    return matrix


def _choose_matrix(path: Path, named_arrays: arrays.Arrays, square: bool) -> Any:
    """Return the weight matrix among a file's arrays.

    That is the only matrix, else the only one that is square (or, for W_in, is not), else the one named W or W_in.
    `square` is True to look for W, and False for W_in. Raise an InputError if no single matrix qualifies.
    """
    expected_names = ("w",) if square else ("w_in", "win")
    if not square:
        named_arrays = {name: array[:, None] if array.ndim == 1 else array for name, array in named_arrays.items()}
    matrices = [name for name, array in named_arrays.items() if array.ndim == 2 and array.dtype.kind in "biuf"]
    right_shape = [name for name in matrices if (named_arrays[name].shape[0] == named_arrays[name].shape[1]) == square]
    right_name = [name for name in matrices if name.lower() in expected_names]
    for names in (matrices, right_shape, right_name):
        if len(names) == 1:
            return named_arrays[names[0]]
    if not matrices:
        raise InputError(f"{path} holds no matrix of real numbers.")
    remedy = f"Name the reservoir's {'W' if square else 'W_in'}, or save it alone."
    raise InputError(f"{path} holds several matrices: {join_names(matrices, 12)}. {remedy}")


def _to_canonical_csr(path: Path, matrix: Any) -> sparse.csr_array:
    """Validate a sparse matrix, and return it in exactly the CSR form that its dense version would convert to."""
    with library_errors(path, "a sparse matrix"):
        if hasattr(matrix, "check_format"):  # compiled code trusts the indices
            matrix.check_format(full_check=True)
        rows = sparse.csr_array(matrix, dtype=float)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return sparse.csr_array((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)
