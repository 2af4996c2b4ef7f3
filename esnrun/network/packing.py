"""Weights, rearranged into the layouts of the kernels."""

import numpy as np
from scipy import sparse

from esnrun.kernels.layout import GROUP, CompressedMatrix, LayerStack, SlicedMatrix
from esnrun.kernels.simd import LANES, aligned, padded


def _entries(w: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The length of each row, and for each entry its row and its place in that row."""
    lengths = np.diff(w.indptr)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return lengths, rows, np.arange(w.nnz) - w.indptr[rows]


def prefers_dense(w: sparse.csr_array) -> bool:
    """By size alone, so that results never depend on a timing.

    A dense entry costs a quarter of a sparse one while W fits the CPU's own cache, and more after that.
    """
    size = w.shape[0]
    return size * size < (4 if size <= 320 else 2) * (w.nnz + 4 * size)


def _grouped(block: np.ndarray) -> np.ndarray:
    packed = aligned(-(-len(block) // GROUP), block.shape[1], GROUP)
    whole = np.pad(block, ((0, -len(block) % GROUP), (0, 0)))
    packed[:] = whole.reshape(len(packed), GROUP, block.shape[1]).transpose(0, 2, 1)
    return packed


def slices(w: sparse.csr_array, others: np.ndarray, dense: bool) -> SlicedMatrix:
    """`others` is [bias, W_in, W_back]."""
    units, size = w.shape[0], padded(w.shape[0])
    first = 0 if dense else size
    block = np.zeros((size + -size % GROUP, size + others.shape[1] - first))
    block[:units, size - first :] = others
    if dense:
        block[:units, :units] = w.toarray()
        w = sparse.csr_array((0, 0))

    lengths, rows, places = _entries(w)
    lengths = np.append(lengths, np.zeros(-len(lengths) % LANES, int))
    order = np.argsort(-lengths, kind="stable")
    bounds = np.append(0, np.cumsum(lengths[order[::LANES]], dtype=np.int64))
    position = np.argsort(order)
    at = bounds[position[rows] // LANES] + places, position[rows] % LANES
    columns, weights = np.zeros((bounds[-1], LANES), np.uint32), aligned(bounds[-1], LANES)
    columns[at], weights[at] = w.indices, w.data
    return SlicedMatrix(_grouped(block), first, bounds, (len(block) + position).astype(np.uint32), columns, weights)


def stack(layers: list[tuple[sparse.csr_array, np.ndarray]], mixings: list[np.ndarray]) -> LayerStack:
    """From W and the others of each layer, which all have one size."""
    dense = prefers_dense(layers[0][0])
    packed = [slices(w, others, dense) for w, others in layers]
    arrays = {
        name: _stacked([getattr(each, name) for each in packed]) for name in SlicedMatrix._fields if name != "first"
    }
    mixing = _stacked(list(map(_grouped, mixings))) if mixings else aligned(0, 0, 0, GROUP)
    return LayerStack(first=packed[0].first, mixing=mixing, size=layers[0][0].shape[0], **arrays)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """Along a new first axis, padded with zeros to one shape."""
    shape = len(arrays), *np.max([array.shape for array in arrays], axis=0)
    whole = aligned(*shape) if arrays[0].dtype == float else np.zeros(shape, arrays[0].dtype)
    for place, array in zip(whole, arrays, strict=True):
        place[tuple(map(slice, array.shape))] = array
    return whole


def compressed(w: sparse.csr_array, others: np.ndarray) -> CompressedMatrix:
    lengths, rows, places = _entries(w)
    extra = np.arange(others.shape[1])
    totals = lengths + len(extra)
    bounds = np.append(0, np.cumsum(totals + -totals % 4, dtype=np.int64))
    columns, weights = np.zeros(bounds[-1], np.uint32), np.zeros(bounds[-1])
    columns[bounds[rows] + places], weights[bounds[rows] + places] = w.indices, w.data
    after = (bounds[:-1] + lengths)[:, None] + extra
    columns[after], weights[after] = padded(w.shape[0]) + extra, others
    return CompressedMatrix(bounds, columns * np.uint32(LANES), weights)
