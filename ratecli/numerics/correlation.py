"""Correlation matrices: roots, and reduction to a lower rank."""

import numpy as np

from ratecli.numerics.arrays import FloatArray


def _principal(matrix: FloatArray, rank: int) -> FloatArray:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors[:, ::-1][:, :rank] * np.sqrt(np.maximum(values[::-1][:rank], 0.0)))


def unit_rows(matrix: FloatArray) -> FloatArray:
    return np.asarray(matrix / np.maximum(np.linalg.norm(matrix, axis=-1, keepdims=True), 1e-300))


def reduce_rank(target: FloatArray, rank: int) -> tuple[FloatArray, float]:
    """Loadings B with unit rows and B·Bᵀ nearest `target`, and the Frobenius error.

    Weigel's alternating projections: onto matrices of the rank, then onto those with a unit diagonal.
    Dykstra's correction, which here only touches the diagonal, makes the limit the nearest such matrix.
    """
    matrix, best, least = target.copy(), np.ones((len(target), 1)), np.inf
    for _ in range(200):
        root = _principal(matrix, rank)
        shortfall = 1 - (root**2).sum(axis=1)
        root[np.linalg.norm(root, axis=1) < 1e-12, 0] = 1.0
        loadings = unit_rows(root)
        error = float(np.linalg.norm(loadings @ loadings.T - target))
        if error > least * (1 - 1e-4):
            break
        best, least = loadings, error
        matrix[np.diag_indices_from(matrix)] += shortfall
    # Principal axes with fixed signs: the first factor is the level, on every machine.
    best = best @ np.linalg.svd(best, full_matrices=False)[2].T
    return best * np.where(best[0] < 0, -1.0, 1.0), least


def cholesky(matrix: FloatArray) -> FloatArray:
    """The lower root of a matrix that may be singular."""
    lower = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - lower[j:, :j] @ lower[j, :j]
        if column[0] > 1e-12 * matrix[j, j]:
            lower[j:, j] = column / np.sqrt(column[0])
    return lower
