"""One currency on one day. A scenario is another Market, made by the `with_` methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from ratecli.dates.tenor import YEAR
from ratecli.errors import InputError, Note
from ratecli.market.bootstrap import bootstrap
from ratecli.market.conventions import Conventions, Index, Underlying
from ratecli.market.curve import Curve, Layer
from ratecli.market.quotes import CurveQuote, VolQuote
from ratecli.market.rates import Kind, Legs, Rate, fixing_legs
from ratecli.market.series import Deferred, Fixings, History
from ratecli.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Curve quotes, and the curves that reprice them."""

    asof: date
    quotes: tuple[CurveQuote, ...]
    interpolation: str = "log_linear"

    @cached_property
    def indices(self) -> list[Index]:
        """The one that discounts comes first: the best-quoted overnight index, or the best-quoted of all."""
        quoted = [quote.index for quote in self.quotes]
        return sorted(dict.fromkeys(quoted), key=lambda index: (not index.overnight, -quoted.count(index)))

    @cached_property
    def built(self) -> tuple[dict[str, Curve], tuple[Note, ...]]:
        curves: dict[str, Curve] = {}
        notes: list[Note] = []
        for index in self.indices:
            quotes, discount = [q for q in self.quotes if q.index == index], curves.get(self.indices[0].name)
            curves[index.name] = bootstrap(quotes, self.asof, self.interpolation, discount, notes)
        return curves, tuple(notes)


@dataclass(frozen=True, eq=False)
class Market:
    conventions: Conventions
    snapshot: Snapshot
    fixings: Fixings
    folder: str = ""
    vols: Deferred[tuple[VolQuote, ...]] | None = None
    histories: Mapping[str, Deferred[History]] = field(default_factory=dict)
    remarks: tuple[Note, ...] = ()
    layers: tuple[tuple[str | None, Layer], ...] = ()  # on one curve, or on all
    vol_moves: FloatArray | None = None
    elapsed: float = 0.0
    moved: bool = False
    """A scenario may go where lognormal vols mean nothing; the snapshot itself may not."""

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)}

    @property
    def asof(self) -> date:
        return self.snapshot.asof

    @property
    def currency(self) -> str:
        return self.conventions.currency

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.remarks + self.snapshot.built[1]

    @cached_property
    def origin(self) -> float:
        """The day on which model time is zero."""
        return self.asof.toordinal() + self.elapsed

    def years(self, days: Any) -> FloatArray:
        return np.asarray(np.maximum(np.subtract(days, self.origin), 0.0) / YEAR)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        curves = {}
        for name, curve in self.snapshot.built[0].items():
            added = tuple(layer for target, layer in self.layers if target in (None, name))
            changed = added or self.elapsed
            curves[name] = (
                replace(curve, layers=curve.layers + added, elapsed=self.elapsed) if changed else curve
            )
        return curves

    @cached_property
    def discounting(self) -> Curve:
        return self.curves[self.snapshot.indices[0].name]

    @cached_property
    def main_index(self) -> Index:
        """The index of `CMS…`: the usual one if it has a curve, else the best-quoted term index."""
        indices = self.snapshot.indices
        return min(indices, key=lambda index: (index.name != self.conventions.main_index, index.overnight))

    def source(self, index: Index) -> Index:
        """The index whose curve projects this one: itself, or the nearest."""
        return min(
            self.snapshot.indices,
            key=lambda i: (
                i.name != index.name,
                i.overnight != index.overnight,
                abs(i.tenor.years - index.tenor.years),
            ),
        )

    @cached_property
    def vol_quotes(self) -> tuple[VolQuote, ...]:
        quotes = self.vols.get() if self.vols else ()
        if self.vol_moves is None:
            return quotes
        moved = tuple(
            replace(q, vol=q.vol + move) if move else q
            for q, move in zip(quotes, self.vol_moves, strict=True)
        )
        for quote in moved:
            if quote.vol <= 0:
                raise InputError(f"the vol bump takes {quote.bucket} to zero or below. Use a smaller one.")
        return moved

    @cached_property
    def _rates(self) -> dict[tuple[Any, ...], Rate]:
        return {}

    def rate(self, day: float, legs: Legs, kind: Kind, index: Index | None) -> Rate:
        """With no index, the rate is that of the discount curve."""
        name = index.name if index else ""
        key = (day, legs, kind, name)
        if (rate := self._rates.get(key)) is None:
            curve = self.curves.get(name) or (
                self.curves[self.source(index).name] if index else self.discounting
            )
            if len(self._rates) > 20_000:
                self._rates.clear()
            rate = self._rates[key] = Rate(day, legs, kind, self.discounting, curve, name)
        return rate

    def fixing(self, underlying: Underlying, day: date) -> Rate:
        kind: Kind = "swap" if underlying.swap_tenor else "term"
        return self.rate(day.toordinal(), fixing_legs(underlying, day), kind, underlying.index)

    def with_layer(self, layer: Layer, curve: str | None = None) -> Market:
        return replace(self, layers=(*self.layers, (curve, layer)), moved=True)

    def with_quote_moved(self, position: int, size: float) -> Market:
        """One quote's rate moved by `size`; for a discount factor, its zero rate."""
        quotes = list(self.snapshot.quotes)
        quote = quotes[position]
        value = quote.value + size
        if quote.instrument == "discount":
            end = quote.term if isinstance(quote.term, date) else quote.term.after(self.asof)
            value = quote.value * float(np.exp(-size * (end - self.asof).days / YEAR))
        quotes[position] = replace(quote, value=value)
        return replace(self, snapshot=replace(self.snapshot, quotes=tuple(quotes)), moved=True)

    def with_vols_moved(self, moves: FloatArray) -> Market:
        return replace(
            self, vol_moves=moves if self.vol_moves is None else self.vol_moves + moves, moved=True
        )

    def with_interpolation(self, interpolation: str | None) -> Market:
        if interpolation in (None, self.snapshot.interpolation):
            return self
        return replace(self, snapshot=Snapshot(self.asof, self.snapshot.quotes, str(interpolation)))

    def aged(self, days: float) -> Market:
        """`days` later, with forwards realised and the cash paid meanwhile kept."""
        return replace(self, elapsed=self.elapsed + days)
