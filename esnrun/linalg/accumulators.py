"""Least squares from running sums over blocks of [Z, Y], in two forms: a fast one and a precise one."""

from collections.abc import Callable, Sequence
from typing import Self, TypeVar

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack, svd

from esnrun.activity import report_progress
from esnrun.linalg import tiles

Solver = Callable[[float], np.ndarray | None]
"""From a ridge to W_out, or to None where the sums are too rough for so small a ridge."""

_FAN = 32


class GramAccumulator:
    """[Z, Y]ᵀ [Z, Y], upper triangle. It squares the condition number, so it needs some ridge.

    Blocks are summed in stages of 32, so that terms of like size meet (guide, section 27.4.3).
    """

    def __init__(self, size: int) -> None:
        self._stages = [np.zeros((size, size), order="F")]
        self._count = 0

    def add(self, table: np.ndarray) -> None:
        stages, count, stage = self._stages, self._count, 0
        while count and count % _FAN == 0:
            if stage + 1 == len(stages):
                stages.append(np.zeros_like(stages[0]))
            stages[stage + 1] += stages[stage]
            stages[stage][:] = 0
            count, stage = count // _FAN, stage + 1
        if tiles.is_large(table.shape[1]):
            tiles.add_gram(stages[0], table)
        else:
            blas.dsyrk(1.0, table.T, beta=1.0, c=stages[0], overwrite_c=True)
        self._count += 1

    def error(self, w_out: np.ndarray) -> float:
        """The sum of squared errors, to within rounding of the sums themselves."""
        signed = np.asfortranarray(np.vstack([w_out.T, -np.eye(len(w_out))]))
        return float(sum(np.vdot(signed, blas.dsymm(1.0, stage, signed)) for stage in self._stages))

    @classmethod
    def solver(cls, parts: Sequence[Self], width: int) -> Solver:
        first, *others = (stage for part in parts for stage in part._stages)

        def solve(ridge: float) -> np.ndarray | None:
            left, right = first[:width, :width].copy("F"), first[:width, width:].copy("F")
            for stage in others:
                left += stage[:width, :width]
                right += stage[:width, width:]
            left[np.diag_indices(width)] += ridge
            if tiles.is_large(width):
                failed = not tiles.cholesky(left)
                w_out = lapack.dpotrs(left, right, overwrite_b=True)[0]
            else:
                _, w_out, failed = lapack.dposv(left, right, overwrite_a=True, overwrite_b=True)
            return None if failed or not np.isfinite(w_out).all() else w_out.T

        return solve


class QrAccumulator:
    """R of [Z, Y] = QR. It keeps every digit that Z has, at about three times the cost."""

    def __init__(self, size: int) -> None:
        self.r = np.empty((0, size))

    def add(self, table: np.ndarray) -> None:
        if tiles.is_large(len(self.r)) and len(self.r) == table.shape[1]:
            self.r = tiles.extended_triangle(self.r, table)
            return
        stacked = np.empty((len(self.r) + len(table), table.shape[1]), order="F")
        stacked[: len(self.r)], stacked[len(self.r) :] = self.r, table
        factored = lapack.dgeqrt(min(32, *stacked.shape), stacked, overwrite_a=True)[0]
        self.r = np.triu(factored[: table.shape[1]])

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        whole = cls(parts[0].r.shape[1])
        whole.r = parts[0].r
        for part in parts[1:]:
            whole.add(part.r)
        return whole

    def svd(self, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of Z = U S Vᵀ: the singular values above rounding, their rows of Vᵀ, and UᵀY."""
        if not np.isfinite(self.r).all():  # the states overflowed; the trial will show as diverged
            return np.ones(1), np.ones((1, width)), np.full((1, self.r.shape[1] - width), np.nan)
        report_progress("solving for the readout")
        try:
            u, s, vt = svd(self.r[:width, :width], full_matrices=False)
        except LinAlgError:  # the fast driver fails on rare matrices
            u, s, vt = svd(self.r[:width, :width], full_matrices=False, lapack_driver="gesvd")
        keep = s > 1e-15 * s[0]
        return s[keep], vt[keep], u[:, keep].T @ self.r[:width, width:]

    @classmethod
    def solver(cls, parts: Sequence[Self], width: int) -> Callable[[float], np.ndarray]:
        s, vt, projected = cls.merge(parts).svd(width)
        return lambda ridge: (projected.T / (s + ridge / s)) @ vt


Accumulator = TypeVar("Accumulator", GramAccumulator, QrAccumulator)
