"""Indices, and the rules of the swaps quoted on them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from ratecli.dates.calendars import Calendar
from ratecli.dates.tenor import MAX_YEARS, Tenor
from ratecli.errors import InputError, quoted, suggest


@dataclass(frozen=True, slots=True)
class Index:
    name: str
    tenor: Tenor
    day_count: str
    fixing_calendar: Calendar
    calendar: Calendar
    spot_lag: int
    fixed_frequency: Tenor
    fixed_day_count: str
    payment_lag: int

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def overnight(self) -> bool:
        return self.tenor.days == 1

    def spot(self, fixing: date) -> date:
        """The start of a deposit or swap dealt on `fixing`."""
        return self.calendar.adjust(self.fixing_calendar.advance(fixing, self.spot_lag), "following")

    def fixing_for(self, start: date) -> date:
        return self.fixing_calendar.adjust(self.fixing_calendar.advance(start, -self.spot_lag), "preceding")

    def maturity(self, start: date, tenor: Tenor) -> date:
        """The end of a deposit; one that starts at a month's end ends at one."""
        if not tenor.months:
            return self.calendar.adjust(tenor.after(start), "following")
        return self.calendar.adjust(tenor.after(start, end_of_month=self.calendar.is_month_end(start)))


@dataclass(frozen=True, slots=True)
class Underlying:
    """What a name in a formula reads: an index, or with `swap_tenor` the par rate of a swap on it."""

    name: str
    index: Index
    swap_tenor: Tenor | None = None

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def calendar(self) -> Calendar:
        return self.index.calendar if self.swap_tenor else self.index.fixing_calendar

    @property
    def overnight(self) -> bool:
        return self.index.overnight and not self.swap_tenor


@dataclass(frozen=True, slots=True)
class Conventions:
    currency: str
    calendar: Calendar
    spot_lag: int
    main_index: str
    indices: Mapping[str, Index]
    tickers: tuple[tuple[str, str, str], ...]  # pattern, index, instrument

    def find(self, name: str) -> Index | None:
        """`LIBOR3M`, `USD-Libor-3M`, `3M LIBOR`, `€STR`, `LIBOR1Y`."""
        key = re.sub(r"[\s_.-]", "", name.upper().replace("€", "E")).removeprefix(self.currency)
        key, whole = (
            re.sub(r"^(\d+[DWMY])(\D+)$", r"\2\1", key).removeprefix(self.currency),
            name.strip().upper(),
        )
        return self.indices.get(whole) or self.indices.get(key) or self.indices.get(key.replace("1Y", "12M"))

    def index(self, name: str) -> Index:
        if found := self.find(name):
            return found
        raise InputError(f"unknown {self.currency} index {quoted(name)}. {suggest(name, self.indices)}")

    def underlying(self, name: str, swap_index: Index) -> Underlying | None:
        if name.upper().startswith("CMS"):
            tenor = Tenor.read(name[3:])
            valid = tenor and tenor.months and not tenor.days and tenor.years <= MAX_YEARS
            return Underlying(f"CMS{tenor}", swap_index, tenor) if valid else None
        index = self.find(name)
        return Underlying(index.name, index) if index else None
