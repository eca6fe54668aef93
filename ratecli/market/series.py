"""What has already happened: fixings, and the history of par curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Generic, TypeVar

import numpy as np

from ratecli.dates.daycount import year_fraction
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError
from ratecli.market.conventions import Underlying
from ratecli.numerics.arrays import FloatArray

T = TypeVar("T")


class Deferred(Generic[T]):
    """A file's contents, read on first use, so that a bad file fails only what needs it."""

    def __init__(self, read: Callable[[], T]) -> None:
        self._read = read
        self._outcome: list[T | InputError] = []

    def _settle(self) -> T | InputError:
        if not self._outcome:
            try:
                self._outcome.append(self._read())
            except InputError as error:
                self._outcome.append(error)
        return self._outcome[0]

    def get(self) -> T:
        outcome = self._settle()
        if isinstance(outcome, InputError):
            raise InputError(str(outcome))
        return outcome

    def __getstate__(self) -> dict[str, Any]:
        # A worker on another machine cannot reach the file.
        return {"_outcome": [self._settle()]}


class MissingFixing(InputError):
    pass


@dataclass(frozen=True, slots=True)
class Series:
    file: str
    values: Mapping[date, float]


@dataclass(frozen=True, eq=False)
class Fixings:
    """The fixings known on `asof`. `folder` is where a missing file belongs."""

    asof: date
    folder: str = "fixings"
    files: Mapping[str, Deferred[Series]] = field(default_factory=dict)

    def get(self, underlying: Underlying, day: date, needed: bool = False) -> float | None:
        """None for a fixing to come; today's counts as one unless it is on file or `needed`."""
        if day > self.asof:
            return None
        names = [f"{underlying.index.name}-{underlying.name}", underlying.name]
        found = next((self.files[name] for name in names if name in self.files), None)
        series = found.get() if found else Series(f"{self.folder}/{underlying.name}.csv", {})
        value = series.values.get(day)
        if value is None and (day < self.asof or needed):
            raise MissingFixing(f"needs {underlying.name} for {day}; add it to {series.file}")
        return value

    def compounded(
        self, underlying: Underlying, start: date, end: date, cutoff: date | None
    ) -> tuple[float, date]:
        """The growth of one unit from `start`, and the day up to which that is known."""
        growth, day, calendar = 1.0, start, underlying.calendar
        while day < end:
            rate = self.get(underlying, calendar.adjust(min(day, cutoff or day), "preceding"))
            if rate is None:
                break
            following = min(calendar.advance(day, 1), end)
            growth *= 1 + rate * year_fraction(underlying.index.day_count, day, following)
            day = following
        return growth, day


@dataclass(frozen=True, eq=False)
class History:
    """Par rates by day (ascending) and tenor in years (ascending); NaN where there is none."""

    file: str
    days: tuple[date, ...]
    tenors: FloatArray
    rates: FloatArray

    def window(self, asof: date, length: Tenor) -> History:
        """The complete days of the window that ends on `asof`."""
        first, slack = length.after(asof, -1), timedelta(10)
        inside = np.array([first <= day <= asof for day in self.days])
        present = ~np.isnan(self.rates)
        columns = present[inside].sum(axis=0) > 0.8 * present[inside].sum(axis=0).max()
        rows = inside & present[:, columns].all(axis=1)
        days = tuple(day for day, kept in zip(self.days, rows, strict=True) if kept)
        if columns.sum() < 3 or len(days) < 20 or days[0] > first + slack or days[-1] < asof - slack:
            raise InputError(f"{self.file} does not hold three tenors on the days from {first} to {asof}.")
        return History(self.file, days, self.tenors[columns], self.rates[rows][:, columns])

    def discounts(self, step: float, count: int) -> FloatArray:
        """Each day's discount factors at 0, step, … count × step, bootstrapped period by period."""
        from scipy.interpolate import CubicSpline

        # Quotes far below the step would bend the spline without telling it anything.
        used = self.tenors >= min(0.9 * step, self.tenors[-3])
        tenors = self.tenors[used]
        spline = CubicSpline(tenors, self.rates[:, used], axis=1, bc_type="natural")
        par = spline(np.clip(step * np.arange(1, count + 1), tenors[0], tenors[-1]))
        bonds, annuity = np.ones((len(par), count + 1)), np.zeros(len(par))
        for k in range(count):
            bonds[:, k + 1] = (1 - par[:, k] * annuity) / (1 + par[:, k] * step)
            annuity += step * bonds[:, k + 1]
        if bonds.min() <= 0:
            day = self.days[int(bonds.min(axis=1).argmin())]
            raise InputError(
                f"{self.file}: no curve reprices the rates of {day}. Check their values and unit."
            )
        return bonds
