"""Levenberg-Marquardt for the small, smooth problems of calibration.

SciPy's solvers would do, but importing them costs more than most fits take.
"""

from collections.abc import Callable

import numpy as np

from ratecli.numerics.arrays import FloatArray

Residuals = Callable[[FloatArray], FloatArray]


def differences(function: Residuals, x: FloatArray, step: float = 1e-6) -> FloatArray:
    """A forward-difference Jacobian."""
    base = function(x)
    columns = [(function(x + step * unit) - base) / step for unit in np.eye(len(x))]
    return np.array(columns).reshape(len(x), len(base)).T


def minimise(
    residuals: Residuals,
    start: FloatArray,
    jacobian: Residuals | None = None,
    tolerance: float = 1e-10,
    iterations: int = 100,
) -> FloatArray:
    """Stops when a step gains less than `tolerance` of the cost. No parameter moves by over 1 at a time."""
    x, errors, damping = start, residuals(start), 1e-4
    for _ in range(iterations if len(x) else 0):
        cost = errors @ errors
        slopes = jacobian(x) if jacobian else differences(residuals, x)
        curvature, gradient = slopes.T @ slopes, slopes.T @ errors
        scale = np.eye(len(x)) * max(np.trace(curvature) / len(x), 1e-30)
        while True:
            move = -np.linalg.solve(curvature + damping * scale, gradient)
            move /= max(1.0, np.abs(move).max())
            trial = residuals(x + move)
            if trial @ trial < cost:
                break
            damping *= 8
            if damping > 1e4 or np.abs(move).max() < 1e-11:
                return x
        x, errors, damping = x + move, trial, max(damping / 8, 1e-14)
        if cost - errors @ errors < tolerance * cost or np.abs(move).max() < 1e-10:
            break
    return x
