"""The rows of a snapshot. `place` is a quote's file and line, for messages."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Literal

from ratecli.dates.tenor import Tenor
from ratecli.market.conventions import Index

INSTRUMENTS = ("deposit", "fra", "future", "swap", "zero", "discount")


@dataclass(frozen=True, slots=True)
class CurveQuote:
    """`term` is the end, counted from spot; a FRA or a future also has `begins`."""

    index: Index
    instrument: str
    label: str
    term: Tenor | date
    value: float
    place: str
    begins: Tenor | date | None = None

    @property
    def bucket(self) -> str:
        return f"{self.index.name} {self.instrument} {self.label}"


@dataclass(frozen=True, slots=True, order=True)
class Strike:
    value: float = 0.0
    relative: bool = True

    def level(self, atm: float) -> float:
        return self.value + atm * self.relative

    def __str__(self) -> str:
        if not self.relative:
            return f"{self.value * 100:.10g}%"
        return f"ATM{self.value * 1e4:+.10g}bp" if self.value else "ATM"


ATM = Strike()


@dataclass(frozen=True, slots=True)
class VolQuote:
    """A cap has no `expiry`, and its term is `tenor`."""

    instrument: Literal["cap", "swaption"]
    index: Index
    expiry: Tenor | None
    tenor: Tenor
    strike: Strike
    normal: bool
    shift: float
    vol: float
    place: str

    @property
    def unit(self) -> float:
        """The move that a vega is quoted for."""
        return 1e-4 if self.normal else 1e-2

    @property
    def kind(self) -> tuple[bool, float]:
        return self.normal, self.shift

    @property
    def node(self) -> tuple[str, str, Tenor | None, Tenor]:
        """What the quotes of one smile share."""
        return self.instrument, self.index.name, self.expiry, self.tenor

    @property
    def bucket(self) -> str:
        terms = f"{self.expiry}x{self.tenor}" if self.expiry else str(self.tenor)
        return f"{self.index.name} {self.instrument} {terms} {self.strike}"
