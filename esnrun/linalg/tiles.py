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
    return size > 2 * _TILE


def _cut(start: int, stop: int, most: int = _TILE) -> list[slice]:
    """Into as few and as equal pieces as can be."""
    count = -(-(stop - start) // most)
    edges = np.linspace(start, stop, count + 1).round().astype(int).tolist()
    return [slice(*ends) for ends in pairwise(edges)]


def add_gram(sums: np.ndarray, table: np.ndarray) -> None:
    """Add tableᵀ table to the upper triangle of `sums`."""

    def add(rows: slice, columns: slice) -> None:
        sums[rows, columns] += (table[:, columns].T @ table[:, rows]).T

    tiles = _cut(0, len(sums))
    # Tiles on the diagonal cost half, so they come last and fill the gaps.
    run_parallel([partial(add, *pair) for pair in [*combinations(tiles, 2), *zip(tiles, tiles, strict=True)]])


def cholesky(matrix: np.ndarray) -> bool:
    """Replace the upper triangle by U, where UᵀU = matrix. False if it is not positive definite."""

    def reduce(rows: slice, columns: slice) -> None:
        above = slice(rows.start)
        matrix[rows, columns] -= (matrix[above, columns].T @ matrix[above, rows]).T

    def divide(corner: np.ndarray, rows: slice, columns: slice) -> None:
        matrix[rows, columns] = blas.dtrsm(1.0, corner, matrix[rows, columns], trans_a=True)

    tiles = _cut(0, len(matrix))
    for at, rows in enumerate(tiles):
        run_parallel([partial(reduce, rows, columns) for columns in tiles[at:]])
        corner, failed = lapack.dpotrf(matrix[rows, rows])
        if failed:
            return False
        matrix[rows, rows] = corner
        run_parallel([partial(divide, corner, rows, columns) for columns in tiles[at + 1 :]])
    return True


def extended_triangle(r: np.ndarray, table: np.ndarray) -> np.ndarray:
    """R of the QR factorisation of a square, upper triangular `r` with the table below it."""
    r, table = r.copy("F"), table.copy("F")

    def reflect(v: np.ndarray, t: np.ndarray, panel: slice, columns: slice) -> None:
        """By I - [I; v] tᵀ [I; v]ᵀ"""
        change = t.T @ (r[panel, columns] + v.T @ table[:, columns])
        r[panel, columns] -= change
        table[:, columns] -= (change.T @ v.T).T

    for panel in _cut(0, len(r), _PANEL):
        r[panel, panel], v, t, _ = lapack.dtpqrt(0, panel.stop - panel.start, r[panel, panel], table[:, panel])
        t = np.triu(t)
        run_parallel([partial(reflect, v, t, panel, columns) for columns in _cut(panel.stop, len(r))])
    return r
