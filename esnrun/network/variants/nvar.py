"""Nonlinear vector autoregression, or next-generation reservoir computing (Gauthier et al. 2021).

y(t) = y(t-1) + W_out [1; u; the distinct products of the entries of u]

u holds the latest values of the series, so no reservoir is needed; but any reservoir's readout may see them too.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np


def product_table(singles: Sequence[int], factors: Sequence[int], degrees: Sequence[int]) -> np.ndarray:
    """A row for each of `singles`, and for each distinct product of `factors`. Shorter rows end in -1."""
    rows: list[tuple[int, ...]] = [(place,) for place in singles]
    rows += [row for degree in _above_one(degrees) for row in combinations_with_replacement(factors, degree)]
    table = np.full((len(rows), max(degrees, default=1)), -1, np.int64)
    for places, row in zip(table, rows, strict=True):
        places[: len(row)] = row
    return table


def product_count(factors: int, degrees: Sequence[int]) -> int:
    return sum(math.comb(factors + degree - 1, degree) for degree in _above_one(degrees))


def _above_one(degrees: Sequence[int]) -> list[int]:
    return sorted(set(degrees) - {1})
