"""Curves that reprice their quotes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ratecli.dates.tenor import YEAR, Tenor
from ratecli.errors import InputError, Note, warning
from ratecli.market.curve import Curve, Nodes
from ratecli.market.quotes import CurveQuote
from ratecli.market.rates import Legs, period_legs, swap_legs
from ratecli.numerics.arrays import FloatArray
from ratecli.numerics.least_squares import differences

INTERPOLATIONS = ("log_linear", "monotone_cubic", "quadratic_par", "cubic_par")
_PRIORITY = ("deposit", "fra", "future", "swap", "zero", "discount")


@dataclass(frozen=True, slots=True)
class _Instrument:
    quote: CurveQuote
    legs: Legs
    rate: float


def _instrument(quote: CurveQuote, asof: date) -> _Instrument:
    """Every quote as a par rate: a discount factor is a deposit that starts today."""
    index, term, begins = quote.index, quote.term, quote.begins
    spot, rate = index.spot(asof), quote.value
    if quote.instrument in ("zero", "discount"):
        end = term if isinstance(term, date) else term.after(asof)
        years = max((end - asof).days, 1) / YEAR
        rate = (np.expm1(rate * years) if quote.instrument == "zero" else 1 / rate - 1) / years
        legs = Legs.single(asof.toordinal(), end.toordinal(), years)
    elif term == Tenor(days=1):
        start = index.calendar.advance(asof, begins.days if isinstance(begins, Tenor) else 0)
        legs = period_legs(index, start, index.calendar.advance(start, 1))
    elif quote.instrument == "swap":
        end = term if isinstance(term, date) else term.after(spot)
        end = end if isinstance(term, date) or term.months else index.maturity(spot, term)
        legs = swap_legs(index, spot, end) if end > spot else period_legs(index, spot, end)
    else:
        start = begins if isinstance(begins, date) else index.maturity(spot, begins) if begins else spot
        legs = period_legs(index, start, term if isinstance(term, date) else index.maturity(spot, term))
    if not asof.toordinal() <= legs.starts[0] < legs.ends[-1]:
        raise InputError(f"{quote.place}: {quote.bucket} has begun or ended by {asof}. Remove the row.")
    return _Instrument(quote, legs, float(rate))


def _one_per_date(instruments: list[_Instrument], notes: list[Note]) -> list[_Instrument]:
    kept: list[_Instrument] = []
    for new in sorted(instruments, key=lambda i: (i.legs.ends[-1], _PRIORITY.index(i.quote.instrument))):
        while kept and (
            kept[-1].legs.ends[-1] == new.legs.ends[-1] or kept[-1].legs.pays[-1] >= new.legs.pays[-1]
        ):
            old = kept.pop().quote
            if old.instrument != new.quote.instrument:
                text = f"{old.place}: {old.bucket} ends with the {new.quote.instrument} {new.quote.label}"
                notes.append(warning(f"{text}, which is used in its place."))
            elif abs(old.value - new.quote.value) > 1e-14:
                raise InputError(
                    f"{new.quote.place}: {new.quote.bucket} ends on the same day as {old.place} "
                    "but has another quote. Remove one of them."
                )
        kept.append(new)
    return kept


def _with_par_spline(instruments: list[_Instrument], asof: date, degree: int) -> list[_Instrument]:
    """A swap for every fixed period between the quoted ones, its rate read off a spline."""
    from scipy.interpolate import make_interp_spline

    swaps = [i.quote for i in instruments if i.quote.instrument == "swap"]
    months = {q.term.months: q for q in swaps if isinstance(q.term, Tenor) and not q.term.days}
    if len(months) <= degree:
        return instruments
    spline = make_interp_spline(list(months), [q.value for q in months.values()], k=degree)
    step, taken = swaps[0].index.fixed_frequency.months, [i.legs.ends[-1] for i in instruments]
    added = []
    for term in range(min(months) // step * step + step, max(months), step):
        after = next(quote for quoted, quote in months.items() if quoted >= term)
        filler = _instrument(replace(after, term=Tenor(term), value=float(spline(term))), asof)
        if all(abs(filler.legs.ends[-1] - end) > 14 for end in taken):
            added.append(filler)
    return sorted(instruments + added, key=lambda i: i.legs.ends[-1])


def _solve(instruments: list[_Instrument], asof: date, cubic: bool, discount: Curve | None) -> Nodes | None:
    """Newton's method on all the nodes at once, since a cubic ties each to its neighbours."""
    day, legs = asof.toordinal(), [i.legs for i in instruments]
    years = np.array([0, *(leg.pays[-1] - day for leg in legs)]) / YEAR
    rates, accruals = np.array([i.rate for i in instruments]), np.concatenate([leg.accruals for leg in legs])
    parts = [
        np.concatenate([getattr(leg, name) for leg in legs])
        for name in ("starts", "ends", "pays", "fixed_pays")
    ]
    times, splits = (np.concatenate(parts) - day) / YEAR, np.cumsum([len(part) for part in parts[:-1]])
    floating = np.cumsum([0, *(len(leg.starts) for leg in legs[:-1])])
    fixed = np.cumsum([0, *(len(leg.accruals) for leg in legs[:-1])])
    outside = [discount.discount(part) for part in parts[2:]] if discount else None

    def nodes(zeros: FloatArray) -> Nodes:
        return Nodes(years, -years * np.append(0.0, zeros), cubic)

    def misses(zeros: FloatArray) -> FloatArray:
        starts, ends, *own = np.split(nodes(zeros)(times), splits)
        paid, fixed_paid = outside or map(np.exp, own)
        annuities = np.add.reduceat(accruals * fixed_paid, fixed)
        return np.asarray(np.add.reduceat(paid * np.expm1(starts - ends), floating) / annuities - rates)

    with np.errstate(all="ignore"):
        periods = np.array([leg.accruals[-1] for leg in legs])
        zeros = np.log1p(rates * periods) / periods
        for _ in range(40):
            errors = misses(zeros)
            if not np.isfinite(errors).all():
                return None
            if np.abs(errors).max() < 2e-13:
                forwards = np.diff(nodes(zeros).logs) / np.diff(years)
                return nodes(zeros) if np.abs(forwards).max() < 3 else None
            try:
                zeros = zeros - np.clip(
                    np.linalg.solve(differences(misses, zeros, 1e-8), errors), -0.05, 0.05
                )
            except np.linalg.LinAlgError:
                return None
    return None


def bootstrap(
    quotes: Sequence[CurveQuote], asof: date, interpolation: str, discount: Curve | None, notes: list[Note]
) -> Curve:
    """The curve of one index. Its swaps are discounted on `discount`, or else on itself."""
    today = [q for q in quotes if q.instrument == "discount" and q.term in (asof, Tenor()) and q.value == 1]
    instruments = _one_per_date([_instrument(q, asof) for q in quotes if q not in today], notes)
    if not instruments:
        raise InputError(
            f"{quotes[0].place}: {quotes[0].index.name} has no quote after {asof}. Add its curve."
        )
    if interpolation.endswith("_par"):
        instruments = _with_par_spline(instruments, asof, 2 if interpolation == "quadratic_par" else 3)
    cubic = interpolation == "monotone_cubic"
    nodes = _solve(instruments, asof, cubic, discount)
    if nodes is None:
        count = next(
            n for n in range(1, len(instruments) + 1) if not _solve(instruments[:n], asof, cubic, discount)
        )
        quote = instruments[count - 1].quote
        raise InputError(
            f"{quote.place}: no curve reprices {quote.bucket} together with the shorter quotes. "
            "Check its value and unit."
        )
    return Curve(asof.toordinal(), int(instruments[-1].legs.pays[-1]), (nodes,))
