"""A rate to be fixed on a future day, as a ratio of two portfolios of discount bonds.

This is all that a model knows of an index or a swap. Projection spreads and payment lags are
deterministic, so they sit in the portfolios' weights.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from ratecli.dates.daycount import year_fraction
from ratecli.dates.schedule import schedule
from ratecli.dates.tenor import YEAR, Tenor
from ratecli.market.conventions import Index, Underlying
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import AnyArray, FloatArray

NEAR = 7
"""Dates within this many days count as the same end of a period: they differ by holidays and lags."""

Kind = Literal["term", "compounded", "swap"]


@dataclass(frozen=True, eq=False, slots=True)
class Legs:
    """The days of a floating leg, and of the fixed leg that its par rate is quoted on."""

    starts: AnyArray
    ends: AnyArray
    pays: AnyArray
    fixed_pays: AnyArray
    accruals: FloatArray
    gearings: FloatArray | float = 1.0

    @staticmethod
    def single(start: float, end: float, accrual: float) -> Legs:
        ends = np.array([end])
        return Legs(np.array([start]), ends, ends, ends, np.array([accrual]))


@lru_cache(maxsize=1 << 15)
def period_legs(index: Index, start: date, end: date) -> Legs:
    return Legs.single(start.toordinal(), end.toordinal(), year_fraction(index.day_count, start, end))


def periods(index: Index, start: date, end: date, frequency: Tenor) -> list[date]:
    return [index.calendar.adjust(day) for day in schedule(start, end, frequency, index.calendar)]


@lru_cache(maxsize=1 << 15)
def swap_legs(index: Index, start: date, end: date) -> Legs:
    """The market's standard swap; `end` is unadjusted."""

    def paid(dates: list[date]) -> AnyArray:
        return np.array([index.calendar.advance(day, index.payment_lag).toordinal() for day in dates[1:]])

    fixed = periods(index, start, end, index.fixed_frequency)
    floating = fixed if index.overnight else periods(index, start, end, index.tenor)
    days = np.array([day.toordinal() for day in floating])
    accruals = np.array([year_fraction(index.fixed_day_count, a, b) for a, b in pairwise(fixed)])
    return Legs(days[:-1], days[1:], paid(floating), paid(fixed), accruals)


@lru_cache(maxsize=1 << 15)
def fixing_legs(underlying: Underlying, fixing: date) -> Legs:
    index = underlying.index
    if underlying.overnight:
        return period_legs(index, fixing, index.fixing_calendar.advance(fixing, 1))
    start = index.spot(fixing)
    if underlying.swap_tenor:
        return swap_legs(index, start, underlying.swap_tenor.after(start))
    return period_legs(index, start, index.maturity(start, index.tenor))


class Rate:
    """`value` is today's forward. A compounded rate starts to fix on `day`, and goes on to its end."""

    def __init__(
        self, day: float, legs: Legs, kind: Kind, discount: Curve, projection: Curve, index: str
    ) -> None:
        self.day, self.legs, self.kind, self.index, self.curve = day, legs, kind, index, discount
        self.start, self.end = float(legs.starts[0]), float(legs.ends[-1])
        count = len(legs.starts)
        days = np.concatenate([legs.starts, legs.ends, legs.pays, legs.fixed_pays])
        bonds = discount.discount(days)
        own = bonds[:count] / bonds[count : 2 * count]
        growth = own
        if projection is not discount:
            projected = projection.discount(days[: 2 * count])
            growth = projected[:count] / projected[count:]
        paid = legs.gearings * bonds[2 * count : 3 * count]
        self.annuity = float(legs.accruals @ bonds[3 * count :])
        self.value = float(paid @ (growth - 1)) / self.annuity
        self.spread = 0.0 if growth is own else float(paid @ (growth - own)) / self.annuity
        self._ending, self._basis = paid / bonds[count : 2 * count], growth / own

    @property
    def tenor(self) -> float:
        return (self.end - self.start) / YEAR

    @property
    def simple(self) -> bool:
        return len(self.legs.accruals) == len(self.legs.starts) == 1

    @property
    def offset(self) -> float:
        """A simple rate plus this is proportional to a ratio of two bonds."""
        return float(self._ending[0] / self.legs.accruals[0])

    @cached_property
    def floating(self) -> tuple[FloatArray, FloatArray]:
        """The numerator: days, and the amount of each day's bond."""
        days = np.concatenate([self.legs.starts, self.legs.ends])
        return net_bonds(days, np.concatenate([self._ending * self._basis, -self._ending]))

    def bonds(self, strike: float) -> tuple[FloatArray, FloatArray]:
        """The payer swap at `strike`."""
        days, amounts = self.floating
        days = np.concatenate([days, self.legs.fixed_pays])
        return days, np.concatenate([amounts, -strike * self.legs.accruals])

    def paid_at_end(self, pay: float) -> bool:
        """Whether a coupon paid on `pay` is worth its forward in every model."""
        return self.simple and abs(pay - self.end) <= NEAR


def net_bonds(days: AnyArray, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
    unique, which = np.unique(days, return_inverse=True)
    totals = np.asarray(np.bincount(which, amounts), np.float64)
    kept = np.abs(totals) > 1e-15
    return unique[kept], totals[kept]
