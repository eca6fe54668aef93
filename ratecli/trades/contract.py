"""A trade resolved to dates and formulas. Every type of trade is these few parts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from ratecli.dates.daycount import year_fraction
from ratecli.market.conventions import Underlying
from ratecli.trades.formula import Formula


@dataclass(frozen=True, slots=True)
class Period:
    """`start` and `end` accrue. `opens` and `closes` are the same days rolled, for calls and targets."""

    start: date
    end: date
    opens: date
    closes: date
    pay: date
    accrual: float
    rate: Formula
    condition: Formula | None


@dataclass(frozen=True, eq=False)
class Leg:
    name: str
    sign: int
    periods: tuple[Period, ...]
    day_count: str
    in_arrears: bool = False
    fixing_days: int | None = None
    lockout: int = 0

    def fixing_date(self, period: Period, underlying: Underlying) -> date:
        days = underlying.index.spot_lag if self.fixing_days is None else self.fixing_days
        day = underlying.calendar.advance(period.end if self.in_arrears else period.start, -days)
        return underlying.calendar.adjust(day, "preceding")

    def compounding_dates(self, period: Period, underlying: Underlying) -> tuple[date, date]:
        """An overnight index is observed over the period, moved back by the leg's fixing days."""
        back = -(self.fixing_days or 0)
        return underlying.calendar.advance(period.start, back), underlying.calendar.advance(period.end, back)

    def cutoff(self, period: Period, underlying: Underlying) -> date | None:
        """The last day that a compounded rate reads. With a range, the lockout is that range's."""
        if not self.lockout or period.condition:
            return None
        return underlying.calendar.advance(self.compounding_dates(period, underlying)[1], -self.lockout)

    def cut(self, period: Period, day: date) -> Period:
        """What is owed if the trade ends on `day`, inside the period."""
        return replace(
            period, end=day, closes=day, pay=day, accrual=year_fraction(self.day_count, period.start, day)
        )

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        found = {id(f): f for period in self.periods for f in (period.rate, period.condition) if f}
        return tuple(found.values())

    @cached_property
    def recursive(self) -> tuple[bool, ...]:
        """For each period, whether it needs the one before."""
        needs = {id(formula) for formula in self.formulas if formula.uses_previous}
        return tuple(id(period.rate) in needs or id(period.condition) in needs for period in self.periods)


@dataclass(frozen=True, slots=True)
class Exercise:
    """Decided on `notice`, it takes effect on `day`, when a note repays `price`."""

    notice: date
    day: date
    price: float = 0.0


@dataclass(frozen=True, slots=True)
class Target:
    total: float
    leg: int
    cap_last_coupon: bool
    top_up_at_maturity: bool


@dataclass(frozen=True, slots=True)
class BondOption:
    """Days are ordinals, and fractional where the trade gave years."""

    call: bool
    american: bool
    expiry: float
    maturity: float
    strike: float


@dataclass(frozen=True, eq=False)
class Contract:
    """Amounts are per unit of `notional`, and positive when we receive them."""

    id: str
    type: str
    currency: str
    notional: float
    legs: tuple[Leg, ...] = ()
    principal: int = 0  # +1 if we are repaid, −1 if we repay
    redemption: float = 1.0
    exercises: tuple[Exercise, ...] = ()
    chooser: int = 1  # +1 if the right is ours
    enters: bool = False  # exercise starts the legs, where a call ends them
    target: Target | None = None
    bond_option: BondOption | None = None
    warnings: tuple[str, ...] = ()

    @property
    def maturity(self) -> date:
        return max(leg.periods[-1].closes for leg in self.legs)

    @property
    def last_day(self) -> float:
        if self.bond_option:
            return self.bond_option.maturity
        return max(leg.periods[-1].pay for leg in self.legs).toordinal()

    @cached_property
    def underlyings(self) -> tuple[Underlying, ...]:
        return tuple(
            dict.fromkeys(u for leg in self.legs for formula in leg.formulas for u in formula.underlyings)
        )

    @cached_property
    def path_dependent(self) -> bool:
        return self.target is not None or any(any(leg.recursive) for leg in self.legs)

    def open_exercises(self, asof: date) -> list[Exercise]:
        return [exercise for exercise in self.exercises if exercise.notice >= asof]

    def expired(self, asof: date) -> bool:
        """A payment on the as-of date counts as made."""
        if self.bond_option:
            return self.bond_option.expiry < asof.toordinal()
        return self.last_day <= asof.toordinal() or (self.enters and not self.open_exercises(asof))
