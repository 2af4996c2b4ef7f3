"""The part of a series that inputs with a known future explain, such as a promotion or the weather."""

import numpy as np
from scipy.linalg import pinvh

from esnrun.forecasting.profile import detrended, phases_of

# A term counts as far as its squared t statistic exceeds this. Bends and delays are guesses, so they need more.
_DOUBT, _FURTHER_DOUBT = 2.0, 6.0


def known_parts(values: np.ndarray, real: np.ndarray, known: np.ndarray, cycles: tuple[float, ...]) -> np.ndarray:
    """What each column of `known` adds to each step. It runs on past the `values`.

    A regression with autocorrelated errors (Cochrane and Orcutt 1949), on what trend and cycles leave unexplained.
    """
    if not known.size:
        return known
    count = len(values)
    terms, doubts, owners = _terms(known, count)
    table = np.column_stack([_irregular(column, cycles) for column in (values, *terms[:count].T)])
    usable = (real[1:] * real[:-1]).astype(bool)
    carried = 0.0
    for _ in range(4):
        white = (table[1:] - carried * table[:-1])[usable]
        effects = _evident(white[:, 1:], white[:, 0], doubts)
        left = table[:, 0] - table[:, 1:] @ effects
        carried = float(np.clip(left[1:] @ left[:-1] / (left @ left + 1e-300), 0, 1))
    return np.column_stack([terms @ (effects * (owners == owner)) for owner in range(known.shape[1])])


def _terms(known: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each input, its value a step earlier, and a bend at its median, standardised on the first `count` rows.

    With them come the doubt of each, and the input that it belongs to.
    """
    terms = []
    for owner, column in enumerate(known.T):
        terms += [(column, _DOUBT, owner), (np.append(column[0], column[:-1]), _FURTHER_DOUBT, owner)]
        if len(np.unique(column[:count])) > 2:
            terms.append((abs(column - np.median(column[:count])), _FURTHER_DOUBT, owner))
    rows, doubts, owners = map(np.array, zip(*terms, strict=True))
    table = rows.T / np.maximum(abs(rows).max(axis=1), 1e-300)
    spreads = table[:count].std(axis=0)
    return (table - table[:count].mean(axis=0)) / np.where(spreads > 1e-12, spreads, np.inf), doubts, owners


def _irregular(column: np.ndarray, cycles: tuple[float, ...]) -> np.ndarray:
    steps = np.arange(len(column)) - (len(column) - 1) / 2
    for cycle in cycles:
        if len(column) >= 3 * cycle:
            phases = phases_of(cycle, len(column))
            column = column - (np.bincount(phases, detrended(column, round(cycle))) / np.bincount(phases))[phases]
    return column - column.mean() - steps * (steps @ column / (steps @ steps))


def _evident(terms: np.ndarray, target: np.ndarray, doubts: np.ndarray) -> np.ndarray:
    """Least squares, dropping the least evident term until all are evident. Those are shrunk by their doubt."""
    effects, kept = np.zeros(len(doubts)), np.flatnonzero(np.square(terms).sum(axis=0) > 1e-9)
    while len(kept):
        own = terms[:, kept]
        inverse = pinvh(own.T @ own + 1e-6 * np.eye(len(kept)))
        fitted = inverse @ (own.T @ target)
        noise = np.square(target - own @ fitted).sum() / max(len(target) - len(kept), 1) + 1e-30
        evidence = fitted**2 / (noise * inverse.diagonal()) / doubts[kept]
        if evidence.min() > 1 and 3 * len(kept) < len(target):
            effects[kept] = fitted * (1 - 1 / evidence)
            break
        kept = np.delete(kept, evidence.argmin())
    return effects
