"""Eigenvalues, spectral radii and singular values of weight matrices."""

from functools import partial

import numpy as np
from scipy import sparse

from esnrun.kernels import batch
from esnrun.kernels.radii import add_log_radii
from esnrun.kernels.simd import LANES, aligned, padded
from esnrun.network import packing
from esnrun.threads import run_parallel

# Up to these sizes, a dense LAPACK routine is used on the whole matrix.
_DENSE_EIGENVALUE_SIZE = 500
_DENSE_RADIUS_SIZE = 64
_DENSE_SINGULAR_VALUE_SIZE = 2000

_PRODUCT_PAIRS = 48  # subspace iteration multiplies twice this often between orthogonalisations
_RESIDUAL_TOLERANCE = 1e-12
_NEGLIGIBLE_EIGENVALUE = 1e-9

# Limits of repeated squaring, which loses digits faster than eigenvalues do where large entries cancel.
_MAX_SQUARING_SIZE = 48
_MAX_SQUARING_ENTRY = 300


def eigenvalues(w: sparse.csr_array) -> np.ndarray:
    """Return all eigenvalues of a sparse square matrix."""
    if w.shape[0] <= _DENSE_EIGENVALUE_SIZE:
        return np.linalg.eigvals(w.toarray())
    from scipy.sparse.csgraph import connected_components

    # They are those of the strongly connected components, which in a very sparse matrix are small.
    count, labels = connected_components(w, connection="strong")
    sizes = np.bincount(labels, minlength=count)
    values = [w.diagonal()[sizes[labels] == 1]]
    for label in np.flatnonzero(sizes > 1):
        units = np.flatnonzero(labels == label)
        values.append(np.linalg.eigvals(w[units][:, units].toarray()))
    return np.concatenate(values)


def spectral_radius(w: sparse.csr_array) -> float:
    """Return the largest absolute eigenvalue of a sparse square matrix.

    It comes from subspace iteration, or from all eigenvalues where that is cheaper or the iteration does not converge.
    """
    size = w.shape[0]
    if size > _DENSE_RADIUS_SIZE and w.nnz >= 2 * size:
        radius = _radius_by_subspace_iteration(w)
        if radius is not None:
            return radius
    return float(np.abs(eigenvalues(w)).max())


def _radius_by_subspace_iteration(w: sparse.csr_array) -> float | None:
    """Return the spectral radius from powers of W applied to 16 vectors, or None if that does not converge.

    Unlike a restarted Krylov method, powers of W cannot converge to any eigenvalue but the largest.
    """
    size = w.shape[0]
    scale = np.sqrt(w.data @ w.data / size)
    if not scale:
        return None
    normalised = w / scale  # its radius is near 1, so its powers stay in range
    matrix = packing.pack_compressed(normalised, np.empty((size, 0)))
    basis = np.random.default_rng(0).standard_normal((size, 2 * LANES))
    halves = aligned(2, 2, size, LANES)  # two halves of the basis, each followed by its scratch space
    multiplications = [partial(batch.apply_matrix_power, matrix, *half, _PRODUCT_PAIRS) for half in halves]
    for _ in range(20 + size // 10):
        halves[:, 0] = np.hsplit(basis, 2)
        run_parallel(multiplications)
        basis = np.linalg.qr(np.hstack([half[0] for half in halves])).Q
        image = normalised @ basis
        values, vectors = np.linalg.eig(basis.T @ image)
        largest = np.abs(values).argmax()
        residual = np.linalg.norm((image - values[largest] * basis) @ vectors[:, largest])
        if residual < _RESIDUAL_TOLERANCE * abs(values[largest]):
            return float(abs(values[largest]) * scale)
    return None


def spectral_radii(matrices: np.ndarray) -> np.ndarray:
    """Return the spectral radius of each matrix in a dense stack, or infinity for a matrix that is not finite."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    result = np.full(len(matrices), np.inf)
    result[finite] = np.abs(np.linalg.eigvals(matrices[finite])).max(axis=1)
    return result


def fast_spectral_radii(matrices: np.ndarray) -> np.ndarray:
    """Return the spectral radius of each matrix in a dense stack, to about 1e-11.

    Small matrices are squared repeatedly, which is several times faster than computing their eigenvalues.
    """
    count, size = matrices.shape[:2]
    if not count or size > _MAX_SQUARING_SIZE or not np.abs(matrices).max() < _MAX_SQUARING_ENTRY:
        return spectral_radii(matrices)

    even_size = size + size % 2
    groups = padded(count) // LANES
    stack = np.zeros((groups * LANES, even_size, even_size))
    stack[:count, :size, :size] = matrices
    packed = aligned(groups + 1, even_size, even_size, LANES)  # the first group is scratch space
    packed[1:] = stack.reshape(groups, LANES, even_size, even_size).transpose(0, 2, 3, 1)
    logs = np.zeros((groups, LANES))
    add_log_radii(packed[1:], packed[0], np.empty(LANES), logs)

    result = np.exp(logs.ravel()[:count])
    if not np.isfinite(result).all():  # a power of some matrix vanished
        return spectral_radii(matrices)
    return result


def largest_singular_value(w: sparse.csr_array) -> float:
    """Return the largest singular value of a sparse square matrix."""
    gram = w.T @ w
    if w.shape[0] <= _DENSE_SINGULAR_VALUE_SIZE:
        return float(np.sqrt(np.linalg.eigvalsh(gram.toarray())[-1]))
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).standard_normal(w.shape[0])
    return float(np.sqrt(eigsh(gram, k=1, which="LA", v0=start, return_eigenvectors=False)[0]))


def scale_for_leaky_radius(w_eigenvalues: np.ndarray, keep: float, gain: float, radius: float) -> float:
    """Return the smallest factor s for which keep I + gain s W has the spectral radius `radius`, or infinity if none.

    Each eigenvalue λ of W gives a quadratic in s: |keep + gain s λ|² = radius².
    `keep` is the share of the state that a leaky unit retains, and `gain` the weight of its new activation.
    """
    values = gain * w_eigenvalues[np.abs(w_eigenvalues) > _NEGLIGIBLE_EIGENVALUE]
    if not len(values):
        return np.inf
    quadratic = np.abs(values) ** 2
    half_linear = keep * values.real
    roots = (np.sqrt(half_linear**2 + quadratic * (radius**2 - keep**2)) - half_linear) / quadratic
    return float(np.min(roots))
