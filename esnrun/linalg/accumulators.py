"""Least squares from running summaries of blocks of rows: a fast one (Gram matrix) and a precise one (QR).

A block is a table [Z, Y] of features and targets, with a row for each step. `width` is the number of features.
"""

from collections.abc import Callable, Sequence
from typing import Self, TypeVar

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack, svd

from esnrun.activity import report_progress
from esnrun.linalg import tiles

Solver = Callable[[float], np.ndarray | None]
"""A function from a ridge to W_out, or to None if the accumulator is too imprecise for so small a ridge."""

_BLOCKS_PER_STAGE = 32
_QR_BLOCK_SIZE = 32
_RANK_TOLERANCE = 1e-15  # of the largest singular value


class GramAccumulator:
    """The running Gram matrix [Z, Y]ᵀ [Z, Y] of features and targets, from which ridge regression is solved.

    It squares the condition number, so it needs some ridge. Only the upper triangle is kept. Blocks are summed in
    stages of 32, so that terms of similar size meet (Lukoševičius 2012, section 27.4.3).
    """

    def __init__(self, size: int) -> None:
        self._stages = [np.zeros((size, size), order="F")]
        self._count = 0

    def add(self, table: np.ndarray) -> None:
        """Add rows [Z, Y] of features and targets, one for each step, to the running Gram matrix [Z, Y]ᵀ [Z, Y]."""
        self._carry_full_stages()
        if tiles.is_large(table.shape[1]):
            tiles.add_gram(self._stages[0], table)
        else:
            blas.dsyrk(1.0, table.T, beta=1.0, c=self._stages[0], overwrite_c=True)
        self._count += 1

    def _carry_full_stages(self) -> None:
        """Add each partial Gram matrix that holds 32 terms to the next larger one, like a base-32 counter's carry.

        Adding terms of similar size limits rounding error.
        """
        stages = self._stages
        count = self._count
        stage = 0
        while count and count % _BLOCKS_PER_STAGE == 0:
            if stage + 1 == len(stages):
                stages.append(np.zeros_like(stages[0]))
            stages[stage + 1] += stages[stage]
            stages[stage][:] = 0
            count //= _BLOCKS_PER_STAGE
            stage += 1

    def squared_error(self, w_out: np.ndarray) -> float:
        """Return the sum of squared errors of `w_out` on the accumulated rows, to within the Gram matrix's rounding."""
        signed = np.asfortranarray(np.vstack([w_out.T, -np.eye(len(w_out))]))
        return float(sum(np.vdot(signed, blas.dsymm(1.0, stage, signed)) for stage in self._stages))

    @classmethod
    def solver(cls, parts: Sequence[Self], width: int) -> Solver:
        """Return a function from a ridge to W_out, for the rows that all the accumulators in `parts` have summed.

        The first `width` columns are the features. The function returns None if the Cholesky factorisation fails.
        """
        first, *others = (stage for part in parts for stage in part._stages)

        def solve(ridge: float) -> np.ndarray | None:
            left = first[:width, :width].copy("F")  # ZᵀZ
            right = first[:width, width:].copy("F")  # ZᵀY
            for stage in others:
                left += stage[:width, :width]
                right += stage[:width, width:]
            left[np.diag_indices(width)] += ridge
            if tiles.is_large(width):
                failed = not tiles.cholesky(left)
                w_out = lapack.dpotrs(left, right, overwrite_b=True)[0]
            else:
                _, w_out, failed = lapack.dposv(left, right, overwrite_a=True, overwrite_b=True)
            if failed or not np.isfinite(w_out).all():
                return None
            return w_out.T

        return solve


class QrAccumulator:
    """The running factor R of [Z, Y] = QR, from which least squares is solved at full precision.

    It costs about three times as much as a `GramAccumulator`.
    """

    def __init__(self, size: int) -> None:
        self.r = np.empty((0, size))

    def add(self, table: np.ndarray) -> None:
        """Update the running QR factor R with further rows [Z, Y] of features and targets, one for each step."""
        if tiles.is_large(len(self.r)) and len(self.r) == table.shape[1]:
            self.r = tiles.extend_qr(self.r, table)
            return
        stacked = np.empty((len(self.r) + len(table), table.shape[1]), order="F")
        stacked[: len(self.r)] = self.r
        stacked[len(self.r) :] = table
        factored = lapack.dgeqrt(min(_QR_BLOCK_SIZE, *stacked.shape), stacked, overwrite_a=True)[0]
        self.r = np.triu(factored[: table.shape[1]])

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        """Return a new accumulator that holds the QR factor R of the rows of all the accumulators in `parts`."""
        merged = cls(parts[0].r.shape[1])
        merged.r = parts[0].r
        for part in parts[1:]:
            merged.add(part.r)
        return merged

    def svd(self, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return S, Vᵀ and UᵀY for the SVD Z = U S Vᵀ of the accumulated features, without negligible directions.

        The features Z are the first `width` columns, and the targets Y are the rest.
        """
        if not np.isfinite(self.r).all():  # the states overflowed; the trial will show as diverged
            return np.ones(1), np.ones((1, width)), np.full((1, self.r.shape[1] - width), np.nan)
        report_progress("solving for the readout")
        try:
            u, s, vt = svd(self.r[:width, :width], full_matrices=False)
        except LinAlgError:  # the fast driver fails on rare matrices
            u, s, vt = svd(self.r[:width, :width], full_matrices=False, lapack_driver="gesvd")
        keep = s > _RANK_TOLERANCE * s[0]
        return s[keep], vt[keep], u[:, keep].T @ self.r[:width, width:]

    @classmethod
    def solver(cls, parts: Sequence[Self], width: int) -> Callable[[float], np.ndarray]:
        """Return a function from any ridge, 0 included, to W_out, for the rows of all the accumulators in `parts`.

        The first `width` columns are the features. One SVD serves every ridge.
        """
        s, vt, projected = cls.merge(parts).svd(width)
        return lambda ridge: (projected.T / (s + ridge / s)) @ vt


Accumulator = TypeVar("Accumulator", GramAccumulator, QrAccumulator)
