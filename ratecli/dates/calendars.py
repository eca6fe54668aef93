"""Business days, from QuantLib's holiday rules."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Any

import QuantLib as ql

from ratecli.errors import InputError, quoted, suggest

FIRST_DAY, LAST_DAY = date(1901, 1, 1), date(2199, 12, 31)
ROLLS = ("following", "modified_following", "preceding", "modified_preceding", "unadjusted")

_RULES = {
    "US": ("UnitedStates", "FederalReserve"),
    "US-BOND": ("UnitedStates", "GovernmentBond"),
    "US-SETTLEMENT": ("UnitedStates", "Settlement"),
    "US-SOFR": ("UnitedStates", "SOFR"),
    "UK": ("UnitedKingdom", "Settlement"),
    "TARGET": ("TARGET", None),
    "JP": ("Japan", None),
    "TW": ("Taiwan", None),
    "CH": ("Switzerland", None),
    "CA": ("Canada", None),
    "AU": ("Australia", None),
    "NZ": ("NewZealand", None),
    "SE": ("Sweden", None),
    "NO": ("Norway", None),
    "DK": ("Denmark", None),
    "HK": ("HongKong", None),
    "SG": ("Singapore", None),
    "WEEKENDS": ("WeekendsOnly", None),
    "NONE": ("NullCalendar", None),
}
_ALIASES = {
    "US": ("USD", "NEWYORK", "NYC", "NY", "USNY", "UNITEDSTATES"),
    "US-BOND": ("USGS", "SIFMA"),
    "US-SOFR": ("SOFR",),
    "UK": ("GBP", "GB", "LONDON", "LON", "GBLO", "UNITEDKINGDOM"),
    "TARGET": ("EUR", "EUTA", "TARGET2"),
    "JP": ("JPY", "TOKYO", "JPTO", "JAPAN"),
    "TW": ("TWD", "TAIPEI", "TWTA", "TAIWAN"),
    "CH": ("CHF", "ZURICH", "CHZU", "SWITZERLAND"),
    "CA": ("CAD", "TORONTO", "CATO", "CANADA"),
    "AU": ("AUD", "SYDNEY", "AUSY", "AUSTRALIA"),
    "WEEKENDS": ("WEEKENDSONLY",),
}
_NAMES = {name: name for name in _RULES} | {alias: name for name, all_ in _ALIASES.items() for alias in all_}
_ONE_DAY = timedelta(1)


def to_quantlib(day: date) -> Any:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise InputError(f"{day} is outside the calendars, which run from {FIRST_DAY} to {LAST_DAY}.")
    return ql.Date(day.toordinal() - 693594)


@cache
def _rules(centre: str) -> Any:
    name, variant = _RULES[centre]
    kind = getattr(ql, name)
    return kind(getattr(kind, variant)) if variant else kind()


@lru_cache(maxsize=1 << 18)
def _is_open(centres: tuple[str, ...], day: date) -> bool:
    return all(_rules(centre).isBusinessDay(to_quantlib(day)) for centre in centres)


@dataclass(frozen=True, slots=True)
class Calendar:
    """Open on the days when all its centres are."""

    centres: tuple[str, ...]

    @staticmethod
    def parse(text: str) -> Calendar:
        """`US`, `London`, `US+UK`."""
        centres = set()
        for part in text.replace(",", "+").split("+"):
            name = part.upper().replace(" ", "").replace("_", "")
            if name not in _NAMES:
                raise InputError(f"unknown calendar {quoted(part)}. {suggest(name, _RULES)}")
            centres.add(_NAMES[name])
        return Calendar(tuple(sorted(centres)))

    def is_open(self, day: date) -> bool:
        return _is_open(self.centres, day)

    def adjust(self, day: date, roll: str = "modified_following") -> date:
        if roll == "unadjusted" or _is_open(self.centres, day):
            return day
        direction = 1 if roll.endswith("following") else -1
        moved = self.advance(day, direction)
        return (
            self.advance(day, -direction)
            if roll.startswith("modified") and moved.month != day.month
            else moved
        )

    def advance(self, day: date, business_days: int) -> date:
        step = _ONE_DAY if business_days > 0 else -_ONE_DAY
        for _ in range(abs(business_days)):
            day += step
            while not _is_open(self.centres, day):
                day += step
        return day

    def is_month_end(self, day: date) -> bool:
        return self.advance(day, 1).month != day.month
