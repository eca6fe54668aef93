"""Hagan's expansions for dF = α V (F + s)^β dZ, dV = ν V dW, corr(Z, W) = ρ."""

from typing import Any

import numpy as np

from ratecli.numerics.arrays import FloatArray, exprel


def _z_over_x(z: Any, rho: Any) -> Any:
    """z/x(z), arranged so that nothing cancels at the money or in either wing."""
    z, rho = np.maximum(np.abs(z), 1e-100), np.where(z < 0, -rho, rho)
    root = np.sqrt(1 - 2 * rho * z + z * z)
    return z / np.log1p(z * ((z - 2 * rho) / (root + 1) + 1) / (1 - rho))


def lognormal_vol(
    forward: Any, strike: Any, years: Any, alpha: Any, beta: float, nu: Any, rho: Any, shift: Any = 0.0
) -> FloatArray:
    """The (shifted) Black vol."""
    forward, strike = forward + shift, strike + shift
    log = np.log(forward / strike)
    level, tilt = alpha / (forward * strike) ** ((1 - beta) / 2), ((1 - beta) * log) ** 2
    drift = ((1 - beta) * level) ** 2 / 24 + rho * beta * nu * level / 4 + (2 - 3 * rho**2) * nu**2 / 24
    return np.asarray(
        level / (1 + tilt / 24 + tilt**2 / 1920) * _z_over_x(nu * log / level, rho) * (1 + drift * years)
    )


def normal_vol(
    forward: Any, strike: Any, years: Any, alpha: Any, beta: float, nu: Any, rho: Any, shift: Any = 0.0
) -> FloatArray:
    """The Bachelier vol. With β = 0 rates may have either sign."""
    drift = (2 - 3 * rho**2) * nu**2 / 24
    if beta == 0:
        return np.asarray(alpha * _z_over_x(nu * (forward - strike) / alpha, rho) * (1 + drift * years))
    forward, strike = forward + shift, strike + shift
    log, middle = np.log(forward / strike), np.sqrt(forward * strike)
    level = alpha * middle ** (beta - 1)
    drift = drift - beta * (2 - beta) * level**2 / 24 + rho * beta * nu * level / 4
    backbone = alpha * strike**beta * exprel(log) / exprel((1 - beta) * log)
    return np.asarray(
        backbone * _z_over_x(nu * (forward - strike) / (level * middle), rho) * (1 + drift * years)
    )
