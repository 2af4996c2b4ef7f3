"""Nonlinear vector autoregression, or next-generation reservoir computing (Gauthier et al. 2021).

y(t) = y(t-1) + W_out [1; u; the distinct products of the entries of u]

u holds the latest values of the series, so no reservoir is needed; but any reservoir's readout may see them too.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np


def product_table(linear_terms: Sequence[int], factors: Sequence[int], degrees: Sequence[int]) -> np.ndarray:
    """Return a table with a row for each polynomial feature, which lists the indices of its factors, padded with -1.

    `linear_terms` and `factors` are indices in the inputs and fed-back outputs [u; y]. The `linear_terms` come first,
    one to a row. Then come all distinct products of `factors` of each degree above 1.
    """
    products: list[tuple[int, ...]] = [(index,) for index in linear_terms]
    for degree in _nonlinear_degrees(degrees):
        products += combinations_with_replacement(factors, degree)
    table = np.full((len(products), max(degrees, default=1)), -1, np.int64)
    for row, indices in zip(table, products, strict=True):
        row[: len(indices)] = indices
    return table


def product_count(factors: int, degrees: Sequence[int]) -> int:
    """Return the number of distinct products of so many factors, over all the given degrees above 1."""
    return sum(math.comb(factors + degree - 1, degree) for degree in _nonlinear_degrees(degrees))


def _nonlinear_degrees(degrees: Sequence[int]) -> list[int]:
    """Return the distinct polynomial degrees above 1, in ascending order."""
    return sorted(set(degrees) - {1})
