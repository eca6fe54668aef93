"""The tenor grid T₀ < T₁ < …, and where any other rate sits on it.

Rate k starts on Tₖ and fixes on the knot tₖ. Step i runs from tᵢ to tᵢ₊₁, and moves the rates k > i.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ratecli.dates.daycount import year_fraction
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError
from ratecli.market.conventions import Index
from ratecli.market.market import Market
from ratecli.market.rates import Rate
from ratecli.numerics.arrays import FloatArray, IntArray

_YEARS = 140


@lru_cache(maxsize=64)
def _dates(index: Index, asof: date, months: int) -> tuple[IntArray, list[float], FloatArray]:
    spot, count = index.spot(asof), min(_YEARS, 2198 - asof.year) * 12 // months
    starts = [index.calendar.adjust(Tenor(months).after(spot, k)) for k in range(count + 1)]
    accruals = np.array([year_fraction(index.day_count, a, b) for a, b in pairwise(starts)])
    return (
        np.array([day.toordinal() for day in starts]),
        [index.fixing_for(day).toordinal() for day in starts],
        accruals,
    )


@dataclass(frozen=True, slots=True)
class Swap:
    """Today's view of a swap on the grid."""

    value: float
    annuity: float  # per unit of the bond at its start
    weights: FloatArray  # ∂ln(S + s)/∂ln(Fₗ + s)
    unpaid: FloatArray  # the share of the annuity paid after Tₗ


@dataclass(frozen=True, slots=True)
class Site:
    """A rate fixes `share` of the way from `knot` to the next, and spans `length` periods."""

    knot: int
    share: float
    length: int
    stride: int  # periods between fixed payments
    level: float  # R = R₀ + level·(M − 1), for a martingale-like ratio M that starts at 1


class Grid:
    def __init__(self, market: Market, months: int, shift: float, whole_years: bool = False) -> None:
        """With `whole_years`, the formulas give each of a swap family's steps its nominal length."""
        self.whole_years = whole_years
        self.market, self.months, self.shift = market, months, shift
        self.starts, fixings, self.accruals = _dates(market.main_index, market.asof, months)
        self.knots = [market.origin, *fixings[1:]]
        self.years = market.years(self.knots)
        self.bonds = market.discounting.discount(self.starts.astype(float))
        self.forwards = (self.bonds[:-1] / self.bonds[1:] - 1) / self.accruals
        self._swaps: dict[tuple[int, int, int], Swap] = {}

    def periods(self, years: float) -> int:
        return max(round(years * 12 / self.months), 1)

    def family(self, length: int, count: int) -> tuple[FloatArray, FloatArray]:
        """Sₖ + s for the swaps of `length` periods, and c such that the drift's g is M/(M + c)."""
        annuities = np.convolve(
            (self.accruals * self.bonds[1:])[: count + length - 1], np.ones(length), "valid"
        )
        levels = (self.bonds[:count] - self.bonds[length : count + length]) / annuities + self.shift
        slope = (length + 1) / (2 * length)
        return levels, np.maximum(self.bonds[:count] / annuities / (slope * levels) - 1, 1e-3)

    def swap(self, knot: int, length: int, stride: int) -> Swap:
        if (knot, length, stride) not in self._swaps:
            span = slice(knot, knot + length)
            bonds, accruals = self.bonds[knot : knot + length + 1] / self.bonds[knot], self.accruals[span]
            paid_at = length - (length - 1 - np.arange(length)) // stride * stride
            unpaid = np.cumsum((accruals * bonds[paid_at])[::-1])[::-1]
            unpaid = unpaid[np.maximum(paid_at - stride, 0)]
            value = float((1 - bonds[-1]) / unpaid[0])
            slopes = accruals * bonds[1:] / bonds[:-1] * (bonds[-1] + value * unpaid) / unpaid[0]
            weights = slopes * (self.forwards[span] + self.shift) / (value + self.shift)
            self._swaps[knot, length, stride] = Swap(value, float(unpaid[0]), weights, unpaid / unpaid[0])
        return self._swaps[knot, length, stride]

    def locate(self, day: float, reach: int = 0) -> tuple[int, float]:
        knot = max(bisect_right(self.knots, day) - 1, 0)
        if knot + reach + 60 // self.months >= len(self.accruals):
            raise InputError(
                f"the trade reads rates more than {_YEARS - 5} years ahead, which is the limit. Shorten it."
            )
        return knot, max(day - self.knots[knot], 0.0) / (self.knots[knot + 1] - self.knots[knot])

    def level(self, rate: Rate) -> float:
        return max(rate.value - rate.spread + self.shift, 1e-8)

    def site(self, rate: Rate) -> Site:
        length = self.periods(rate.tenor)
        stride = (
            length
            if rate.simple
            else self.periods(
                float(rate.legs.fixed_pays[-1] - ([rate.start, *rate.legs.fixed_pays[-2:-1]][-1])) / 365
            )
        )
        return Site(*self.locate(rate.day, length), length, min(stride, length), self.level(rate))
