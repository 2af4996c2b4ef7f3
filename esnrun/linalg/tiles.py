"""Sums and factorisations of large matrices, in tiles that threads can work on side by side.

The tiles follow from the size alone, and each is one call of a one-threaded BLAS, so no sum ever changes its order.
"""

from functools import partial
from itertools import combinations, pairwise

import numpy as np
from scipy.linalg import blas, lapack

from esnrun.threads import run_parallel

_TILE = 512
_PANEL = 128  # columns that QR reflects at once


def is_large(size: int) -> bool:
    """Return whether a square matrix of this size is worth splitting into submatrices for several threads."""
    return size > 2 * _TILE


def _split_range(start: int, stop: int, max_length: int = _TILE) -> list[slice]:
    """Split the range from `start` to `stop` into the fewest nearly equal slices of at most `max_length`."""
    count = -(-(stop - start) // max_length)
    edges = np.linspace(start, stop, count + 1).round().astype(int).tolist()
    return [slice(*ends) for ends in pairwise(edges)]


def add_gram(sums: np.ndarray, table: np.ndarray) -> None:
    """Add tableᵀ table to the upper triangle of `sums`."""

    def add(rows: slice, columns: slice) -> None:
        """Add the submatrix of tableᵀ table at these rows and columns to `sums`."""
        sums[rows, columns] += (table[:, columns].T @ table[:, rows]).T

    tiles = _split_range(0, len(sums))
    # Tiles on the diagonal cost half, so they come last and fill the gaps.
    pairs = [*combinations(tiles, 2), *zip(tiles, tiles, strict=True)]
    run_parallel([partial(add, rows, columns) for rows, columns in pairs])


def cholesky(matrix: np.ndarray) -> bool:
    """Overwrite the upper triangle with the Cholesky factor U, UᵀU = matrix. Return False unless positive definite."""

    def reduce(rows: slice, columns: slice) -> None:
        """Subtract from this submatrix the contribution of the rows of U above it."""
        above = slice(rows.start)
        matrix[rows, columns] -= (matrix[above, columns].T @ matrix[above, rows]).T

    def divide(corner: np.ndarray, rows: slice, columns: slice) -> None:
        """Turn this submatrix into its part of U, by solving with `corner`, the diagonal block of U in its rows."""
        matrix[rows, columns] = blas.dtrsm(1.0, corner, matrix[rows, columns], trans_a=True)

    tiles = _split_range(0, len(matrix))
    for index, rows in enumerate(tiles):
        run_parallel([partial(reduce, rows, columns) for columns in tiles[index:]])
        corner, failed = lapack.dpotrf(matrix[rows, rows])
        if failed:
            return False
        matrix[rows, rows] = corner
        run_parallel([partial(divide, corner, rows, columns) for columns in tiles[index + 1 :]])
    return True


def extend_qr(r: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return the factor R of the QR factorisation of the square, upper triangular `r` stacked on top of `table`."""
    r = r.copy("F")
    table = table.copy("F")

    def reflect(v: np.ndarray, t: np.ndarray, panel: slice, columns: slice) -> None:
        """Apply the Householder reflection I - [I; v] tᵀ [I; v]ᵀ to these columns of [r[panel]; table]."""
        change = t.T @ (r[panel, columns] + v.T @ table[:, columns])
        r[panel, columns] -= change
        table[:, columns] -= (change.T @ v.T).T

    for panel in _split_range(0, len(r), _PANEL):
        r[panel, panel], v, t, _ = lapack.dtpqrt(0, panel.stop - panel.start, r[panel, panel], table[:, panel])
        t = np.triu(t)
        run_parallel([partial(reflect, v, t, panel, columns) for columns in _split_range(panel.stop, len(r))])
    return r
