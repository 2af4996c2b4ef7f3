"""The size of a matrix: its spectral radius, its largest singular value, and its leaky radius."""

from functools import partial

import numpy as np
from scipy import sparse

from esnrun.kernels import batch
from esnrun.kernels.radii import log_radii
from esnrun.kernels.simd import LANES, aligned, padded
from esnrun.network import packing
from esnrun.threads import run_parallel


def eigenvalues(w: sparse.csr_array) -> np.ndarray:
    if w.shape[0] <= 500:
        return np.linalg.eigvals(w.toarray())
    from scipy.sparse.csgraph import connected_components

    # Only loops carry eigenvalues, and a very sparse matrix has few.
    count, labels = connected_components(w, connection="strong")
    sizes = np.bincount(labels, minlength=count)
    loops = [np.flatnonzero(labels == label) for label in np.flatnonzero(sizes > 1)]
    found = [np.linalg.eigvals(w[loop][:, loop].toarray()) for loop in loops]
    return np.concatenate([w.diagonal()[sizes[labels] == 1], *found])


def spectral_radius(w: sparse.csr_array) -> float:
    """For a random matrix, by subspace iteration; by all eigenvalues where that is cheaper or does not settle.

    Unlike a restarted Krylov method, powers of W cannot settle on any eigenvalue but the largest.
    """
    size = w.shape[0]
    if size > 64 and w.nnz >= 2 * size and (scale := np.sqrt(w.data @ w.data / size)):
        unit = w / scale  # its radius is near 1, so its powers stay in range
        matrix = packing.compressed(unit, np.empty((size, 0)))
        basis = np.random.default_rng(0).standard_normal((size, 2 * LANES))
        halves = aligned(2, 2, size, LANES)  # each with a spare
        powers = [partial(batch.power, matrix, *half, 48) for half in halves]
        for _ in range(20 + size // 10):
            halves[:, 0] = np.hsplit(basis, 2)
            run_parallel(powers)
            basis = np.linalg.qr(np.hstack([half[0] for half in halves]))[0]
            image = unit @ basis
            values, vectors = np.linalg.eig(basis.T @ image)
            top = np.abs(values).argmax()
            residual = np.linalg.norm((image - values[top] * basis) @ vectors[:, top])
            if residual < 1e-12 * abs(values[top]):
                return float(abs(values[top]) * scale)
    return float(np.abs(eigenvalues(w)).max())


def radii(matrices: np.ndarray) -> np.ndarray:
    """Of a stack of dense matrices, from their eigenvalues. Infinite where a matrix is not finite."""
    finite, found = np.isfinite(matrices).all(axis=(1, 2)), np.full(len(matrices), np.inf)
    found[finite] = np.abs(np.linalg.eigvals(matrices[finite])).max(axis=1)
    return found


def swarm_radii(matrices: np.ndarray) -> np.ndarray:
    """The same, several times faster for many small matrices, and good to about 1e-11."""
    count, size = matrices.shape[:2]
    # Squaring loses digits faster than eigenvalues do where large entries cancel.
    if not count or size > 48 or not np.abs(matrices).max() < 300:
        return radii(matrices)
    even, groups = size + size % 2, padded(count) // LANES
    stack, logs = np.zeros((groups * LANES, even, even)), np.zeros((groups, LANES))
    stack[:count, :size, :size] = matrices
    work = aligned(groups + 1, even, even, LANES)
    work[1:] = stack.reshape(groups, LANES, even, even).transpose(0, 2, 3, 1)
    log_radii(work[1:], work[0], np.empty(LANES), logs)
    found = np.exp(logs.ravel()[:count])
    return found if np.isfinite(found).all() else radii(matrices)  # a power that vanished


def largest_singular_value(w: sparse.csr_array) -> float:
    gram = w.T @ w
    if w.shape[0] <= 2000:
        return float(np.sqrt(np.linalg.eigvalsh(gram.toarray())[-1]))
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).standard_normal(w.shape[0])
    return float(np.sqrt(eigsh(gram, k=1, which="LA", v0=start, return_eigenvectors=False)[0]))


def leaky_scale(values: np.ndarray, keep: float, gain: float, radius: float) -> float:
    """The least s at which ρ(keep I + gain s W) reaches `radius`, from the eigenvalues of W.

    Each eigenvalue λ gives a quadratic in s: |keep + gain s λ|² = radius².
    """
    values = gain * values[np.abs(values) > 1e-9]
    if not len(values):
        return np.inf
    size, pull = np.abs(values) ** 2, keep * values.real
    return float(np.min((np.sqrt(pull**2 + size * (radius**2 - keep**2)) - pull) / size))
