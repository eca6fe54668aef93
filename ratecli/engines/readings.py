"""Which fixings a period reads, and how much of each is already known."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from ratecli.dates.calendars import Calendar
from ratecli.dates.daycount import year_fraction
from ratecli.market.conventions import Underlying
from ratecli.market.market import Market
from ratecli.market.rates import NEAR, Rate, fixing_legs, period_legs
from ratecli.market.series import Fixings
from ratecli.trades.contract import Leg, Period

Observation = tuple[tuple[date, ...], int]
"""Each underlying's fixing date, and the number of calendar days that read them."""


@dataclass(frozen=True, slots=True)
class Reading:
    """known + share × rate."""

    known: float
    share: float = 0.0
    rate: Rate | None = None


@dataclass(frozen=True, slots=True)
class Reader:
    """With no market, everything read must be on file."""

    fixings: Fixings
    market: Market | None = None

    def on_day(self, underlying: Underlying, day: date) -> Reading:
        known = self.fixings.get(underlying, day, needed=self.market is None)
        if known is not None or self.market is None:
            return Reading(known or 0.0)
        return Reading(0.0, 1.0, self.market.fixing(underlying, day))

    def for_period(self, leg: Leg, period: Period, underlying: Underlying) -> Reading:
        index = underlying.index
        if underlying.overnight:
            start, end = leg.compounding_dates(period, underlying)
            if end <= start:
                return self.on_day(underlying, underlying.calendar.adjust(start, "preceding"))
            growth, reached = self.fixings.compounded(underlying, start, end, leg.cutoff(period, underlying))
            years = year_fraction(index.day_count, start, end)
            if reached >= end or self.market is None:
                return Reading((growth - 1) / years)
            legs = period_legs(index, reached, end)
            rest = self.market.rate(reached.toordinal(), legs, "compounded", index)
            return Reading((growth - 1) / years, growth * float(legs.accruals[0]) / years, rest)
        day = leg.fixing_date(period, underlying)
        if self.market and not underlying.swap_tenor and self.fixings.get(underlying, day) is None:
            own = fixing_legs(underlying, day)
            # As the curve's own swaps do, a regular coupon is forecast over its period and not the index's.
            if (
                abs(own.starts[0] - period.opens.toordinal()) <= 3
                and abs(own.ends[0] - period.closes.toordinal()) <= NEAR
            ):
                legs = period_legs(index, max(period.opens, day), period.closes)
                return Reading(0.0, 1.0, self.market.rate(day.toordinal(), legs, "term", index))
        return self.on_day(underlying, day)


@lru_cache(maxsize=1 << 13)
def _observations(
    calendars: tuple[Calendar, ...], start: date, end: date, lockout: int
) -> tuple[Observation, ...]:
    frozen = [calendar.advance(end, -lockout) for calendar in calendars]
    days = (start + timedelta(n) for n in range((end - start).days))
    read = (
        tuple(c.adjust(min(day, last), "preceding") for c, last in zip(calendars, frozen, strict=True))
        for day in days
    )
    return tuple(Counter(read).items())


def observations(leg: Leg, period: Period, underlyings: tuple[Underlying, ...]) -> tuple[Observation, ...]:
    """Each calendar day in [start, end) reads that day's fixing, or the last one before it."""
    return _observations(
        tuple(underlying.calendar for underlying in underlyings), period.start, period.end, leg.lockout
    )
