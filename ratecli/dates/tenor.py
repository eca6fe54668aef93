"""Lengths of time such as 3M, 10Y, 3Y3M and 2W."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

from ratecli.errors import InputError, quoted

YEAR = 365.0
"""Days in a year of model time (ACT/365F)."""
MAX_YEARS = 100

_UNITS = {
    "y": ("y", "yr", "yrs", "year", "years"),
    "m": ("m", "mo", "mos", "mth", "mths", "month", "months"),
    "w": ("w", "wk", "wks", "week", "weeks"),
    "d": ("d", "dy", "day", "days"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}
_PART = re.compile(r"(\d{1,6}(?:[.,]\d{1,6})?)[ _-]?([a-z]+) ?", re.ASCII)
_NAMES = {"on": "1d", "o/n": "1d", "overnight": "1d", "sw": "1w", "0": "0d"}
_NAMES |= {"monthly": "1m", "quarterly": "3m", "semiannual": "6m", "semi-annual": "6m", "annual": "1y"}


@dataclass(frozen=True, slots=True, order=True)
class Tenor:
    months: int = 0
    days: int = 0

    @staticmethod
    def read(text: object) -> Tenor | None:
        """`1Yr`, `12 MO`, `10 Years`, `1.5 Month`, `ON`; None if it is no tenor."""
        words = " ".join(str(text).lower().split())
        words = _NAMES.get(words, words)
        parts = _PART.findall(words)
        if not parts or _PART.sub("", words) or any(unit not in _UNIT_OF for _, unit in parts):
            return None
        amounts = dict.fromkeys("ymwd", 0.0)
        for number, unit in parts:
            amounts[_UNIT_OF[unit]] += float(number.replace(",", "."))
        months, fraction = divmod(round(12 * amounts["y"] + amounts["m"], 6), 1)
        return Tenor(int(months), round(7 * amounts["w"] + amounts["d"] + 30 * fraction))

    @staticmethod
    def parse(text: object) -> Tenor:
        tenor = Tenor.read(text)
        if tenor is None:
            raise InputError(f"{quoted(text)} is not a tenor. Write one such as 3M, 10Y or 3Y3M.")
        if tenor.years > MAX_YEARS:
            raise InputError(f"{tenor} is past the limit of {MAX_YEARS} years. Shorten it.")
        return tenor

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / YEAR

    def after(self, day: date, times: int = 1, end_of_month: bool = False) -> date:
        """`day` moved on by this tenor, with no regard to holidays."""
        if self.months:
            year, month = divmod(day.year * 12 + day.month - 1 + self.months * times, 12)
            last = monthrange(year, month + 1)[1] if end_of_month or day.day > 28 else 28
            day = date(year, month + 1, last if end_of_month else min(day.day, last))
        return day + timedelta(self.days * times) if self.days else day

    def __str__(self) -> str:
        years, months = divmod(self.months, 12)
        days = f"{self.days // 7}W" if self.days % 7 == 0 else f"{self.days}D"
        return f"{years}Y" * bool(years) + f"{months}M" * bool(months) + days * bool(self.days) or "0D"
