"""Rearranging weight matrices into the layouts of `kernels.layout`.

`external_weights` is always the matrix [bias, W_in, W_back].
"""

import numpy as np
from scipy import sparse

from esnrun.kernels.layout import GROUP, CompressedMatrix, LayerStack, SlicedMatrix
from esnrun.kernels.simd import LANES, aligned, padded

_MAX_UNITS_IN_CACHE = 320  # a dense W up to this size fits a core's own cache
_SPARSE_ROW_OVERHEAD = 4  # the cost of a sparse row beyond its entries, counted in entries
_UNROLL = 4  # the batched kernels take this many entries of a row at a time


def prefers_dense(w: sparse.csr_array) -> bool:
    """Return whether W multiplies faster as a dense matrix. It goes by size alone, so no result depends on a timing."""
    units = w.shape[0]
    sparse_entry_cost = 4 if units <= _MAX_UNITS_IN_CACHE else 2  # counted in dense entries
    return units * units < sparse_entry_cost * (w.nnz + _SPARSE_ROW_OVERHEAD * units)


def pack_sliced(w: sparse.csr_array, external_weights: np.ndarray, dense: bool) -> SlicedMatrix:
    """Rearrange W and `external_weights`, [bias, W_in, W_back], for the compiled update of one state vector.

    With `dense`, W is stored as a dense matrix, and otherwise as a sparse one in slices of eight rows.
    """
    units = w.shape[0]
    padded_size = padded(units)
    dense_start = 0 if dense else padded_size
    dense_rows = padded_size + -padded_size % GROUP
    dense_part = np.zeros((dense_rows, padded_size + external_weights.shape[1] - dense_start))
    dense_part[:units, padded_size - dense_start :] = external_weights
    if dense:
        dense_part[:units, :units] = w.toarray()
        w = sparse.csr_array((0, 0))

    # Sort the rows by length, and give each slice of eight as many entries as its longest row.
    lengths, rows, offsets = _locate_entries(w)
    lengths = np.append(lengths, np.zeros(-len(lengths) % LANES, int))
    longest_first = np.argsort(-lengths, kind="stable")
    bounds = np.append(0, np.cumsum(lengths[longest_first[::LANES]], dtype=np.int64))
    rank_of_row = np.argsort(longest_first)

    entries = bounds[rank_of_row[rows] // LANES] + offsets
    lanes = rank_of_row[rows] % LANES
    columns = np.zeros((bounds[-1], LANES), np.uint32)
    columns[entries, lanes] = w.indices
    weights = aligned(bounds[-1], LANES)
    weights[entries, lanes] = w.data
    sum_indices = (dense_rows + rank_of_row).astype(np.uint32)
    return SlicedMatrix(_pack_dense(dense_part), dense_start, bounds, sum_indices, columns, weights)


def pack_layers(layers: list[tuple[sparse.csr_array, np.ndarray]], leak_matrices: list[np.ndarray]) -> LayerStack:
    """Pack layers of equal size, each given as W and [bias, W_in, W_back], and any leak matrices, for the kernels."""
    first_w = layers[0][0]
    dense = prefers_dense(first_w)
    packed = [pack_sliced(w, external_weights, dense) for w, external_weights in layers]
    if leak_matrices:
        packed_leaks = _stack_padded([_pack_dense(matrix) for matrix in leak_matrices])
    else:
        packed_leaks = aligned(0, 0, 0, GROUP)
    return LayerStack(
        dense=_stack_padded([layer.dense for layer in packed]),
        dense_start=packed[0].dense_start,
        bounds=_stack_padded([layer.bounds for layer in packed]),
        sum_indices=_stack_padded([layer.sum_indices for layer in packed]),
        columns=_stack_padded([layer.columns for layer in packed]),
        weights=_stack_padded([layer.weights for layer in packed]),
        leak_matrices=packed_leaks,
        layer_size=first_w.shape[0],
    )


def pack_compressed(w: sparse.csr_array, external_weights: np.ndarray) -> CompressedMatrix:
    """Pack W and [bias, W_in, W_back] as compressed rows, for the kernels that advance eight states at once."""
    lengths, rows, offsets = _locate_entries(w)
    external_columns = np.arange(external_weights.shape[1])
    full_lengths = lengths + len(external_columns)
    bounds = np.append(0, np.cumsum(full_lengths + -full_lengths % _UNROLL, dtype=np.int64))
    columns = np.zeros(bounds[-1], np.uint32)
    weights = np.zeros(bounds[-1])

    recurrent_entries = bounds[rows] + offsets
    columns[recurrent_entries] = w.indices
    weights[recurrent_entries] = w.data

    external_entries = (bounds[:-1] + lengths)[:, None] + external_columns
    columns[external_entries] = padded(w.shape[0]) + external_columns
    weights[external_entries] = external_weights
    return CompressedMatrix(bounds, columns * np.uint32(LANES), weights)


def _locate_entries(w: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the number of entries in each row of a CSR matrix, each entry's row, and its offset within that row."""
    lengths = np.diff(w.indptr)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    offsets = np.arange(w.nnz) - w.indptr[rows]
    return lengths, rows, offsets


def _pack_dense(matrix: np.ndarray) -> np.ndarray:
    """Rearrange a dense matrix in groups of 32 rows, as groups × columns × 32, padding the last group with zeros."""
    padded_matrix = np.pad(matrix, ((0, -len(matrix) % GROUP), (0, 0)))
    groups = len(padded_matrix) // GROUP
    packed = aligned(groups, matrix.shape[1], GROUP)
    packed[:] = padded_matrix.reshape(groups, GROUP, matrix.shape[1]).transpose(0, 2, 1)
    return packed


def _stack_padded(arrays: list[np.ndarray]) -> np.ndarray:
    """Stack arrays along a new first axis, padding them with zeros to a common shape."""
    shape = len(arrays), *np.max([array.shape for array in arrays], axis=0)
    stacked = aligned(*shape) if arrays[0].dtype == float else np.zeros(shape, arrays[0].dtype)
    for destination, array in zip(stacked, arrays, strict=True):
        destination[tuple(map(slice, array.shape))] = array
    return stacked
