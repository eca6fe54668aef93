"""Black's and Bachelier's formulas, in terms of time value: the price of the out-of-the-money side."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from ratecli.numerics.arrays import FloatArray

_TINY = 1e-100


def density(x: Any) -> FloatArray:
    return np.asarray(np.exp(-0.5 * np.minimum(np.abs(x), 38.0) ** 2) / np.sqrt(2 * np.pi))


def black(forward: Any, strike: Any, deviation: Any) -> tuple[FloatArray, FloatArray]:
    """Time value and its slope in `deviation` = σ√T. A strike at or below zero has none."""
    deviation = np.maximum(deviation, _TINY)
    low, high = np.maximum(np.minimum(forward, strike), _TINY), np.maximum(np.maximum(forward, strike), _TINY)
    d1 = np.log(low / high) / deviation + deviation / 2
    return np.maximum(low * ndtr(d1) - high * ndtr(d1 - deviation), 0.0), low * density(d1)


def bachelier(forward: Any, strike: Any, deviation: Any) -> tuple[FloatArray, FloatArray]:
    deviation = np.maximum(deviation, _TINY)
    d = -np.abs(forward - strike) / deviation
    return np.maximum(deviation * (d * ndtr(d) + density(d)), 0.0), density(d)


def time_value(
    forward: Any, strike: Any, deviation: Any, normal: Any, shift: Any
) -> tuple[FloatArray, FloatArray]:
    """Bachelier's formula where `normal`, and shifted Black elsewhere."""
    if np.all(normal):
        return bachelier(forward, strike, deviation)
    lognormal = black(forward + shift, strike + shift, deviation)
    if not np.any(normal):
        return lognormal
    value, slope = bachelier(forward, strike, deviation)
    return np.where(normal, value, lognormal[0]), np.where(normal, slope, lognormal[1])


def implied(
    prices: Callable[[FloatArray], tuple[FloatArray, FloatArray]], targets: FloatArray, guess: FloatArray
) -> FloatArray:
    """The vols at which `prices` (values and vegas) meets `targets`, within 1e-4 to 30 × `guess`."""
    low, high, vols = guess * 1e-4, guess * 30, guess
    wanted = np.log(np.maximum(targets, 1e-280))
    for _ in range(100):
        values, vegas = prices(vols)
        # Newton on the logarithm copes with far-out strikes; bisection catches what it overshoots.
        miss = np.log(np.maximum(values, 1e-290)) - wanted
        low, high = np.where(miss < 0, vols, low), np.where(miss > 0, vols, high)
        newton = vols - miss * values / np.maximum(vegas, 1e-290)
        usable = (newton >= low) & (newton <= high) & (values > 1e-290)
        vols, last = np.where(usable, newton, np.sqrt(low * high)), vols
        if np.all(np.abs(vols - last) <= np.where(usable, 1e-8, 1e-12) * vols):
            break
    return vols


def convert_vol(forward: Any, strike: Any, years: Any, vol: Any, source: Any, target: Any) -> FloatArray:
    """The same price as a vol of another kind. A kind is (normal, shift)."""
    root = np.sqrt(years)

    def level(kind: Any) -> Any:
        return np.where(kind[0], 1.0, np.sqrt(np.maximum((forward + kind[1]) * (strike + kind[1]), 1e-12)))

    def prices(vols: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, slope = time_value(forward, strike, vols * root, *target)
        return value, slope * root

    value = time_value(forward, strike, vol * root, *source)[0]
    guess = np.asarray(vol * level(source) / level(target))
    return np.where(value > 1e-200, implied(prices, value, guess), guess)
