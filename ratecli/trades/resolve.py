"""Terms into a contract: schedules, formulas and exercise dates, checked against each other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from itertools import count, pairwise, takewhile

from ratecli.dates.daycount import year_fraction
from ratecli.dates.schedule import schedule
from ratecli.dates.tenor import MAX_YEARS, YEAR, Tenor
from ratecli.errors import FieldError, InputError, at_field
from ratecli.market.conventions import Conventions, Index
from ratecli.trades import terms as written
from ratecli.trades.contract import BondOption, Contract, Exercise, Leg, Period, Target
from ratecli.trades.evaluate import linear
from ratecli.trades.formula import Formula, Names, parse
from ratecli.values import scalars

MAX_PERIODS = 5000
_LONGEST_NOTICE = 45
"""A call may be announced this many days before it has to be."""
_SAME_DATE = 4
"""An offset that lands this few days from a coupon date means that date."""


def _constant(text: str, names: Names) -> float:
    value = linear(parse(text, names))
    if value is None or value.weights:
        raise InputError("this must be a fixed number. Use only numbers and params.")
    return value.constant


def _price(text: str, params: dict[str, tuple[float, bool]]) -> float:
    value = params[text][0] if text in params else scalars.number(text)
    if not 0 < value <= 5:
        raise InputError(f"{value:g} is not a price per unit of face. Write it as 100% or 1.0.")
    return value


class _Resolver:
    def __init__(
        self, terms: written.Scheduled, conventions: Conventions, asof: date, main_index: Index
    ) -> None:
        self.terms, self.conventions, self.main_index = terms, conventions, main_index
        self.calendar, self.asof = terms.calendar or conventions.calendar, asof
        self.warnings: list[str] = []
        spot = self.calendar.adjust(self.calendar.advance(asof, conventions.spot_lag), "following")
        self.start = terms.start if isinstance(terms.start, date) else terms.start.after(spot)
        self.maturity = self.day(terms.maturity)
        if self.rolled(self.maturity) <= self.rolled(self.start):
            raise FieldError(
                ("maturity",), f"{self.maturity} is not after the start, {self.start}. Correct one."
            )
        if (self.maturity - self.start).days > MAX_YEARS * 365.25 + 1:
            raise FieldError(
                ("maturity",), f"is past the limit of {MAX_YEARS} years from the start. Shorten it."
            )
        for name in terms.params:
            if conventions.underlying(name, main_index):
                raise FieldError(("params", name), "is the name of an index. Choose another.")

    def day(self, when: date | Tenor) -> date:
        sticky = self.terms.end_of_month and self.calendar.is_month_end(self.start)
        return when if isinstance(when, date) else when.after(self.start, end_of_month=sticky)

    def rolled(self, day: date) -> date:
        return self.calendar.adjust(day, self.terms.business_day)

    def names(self, swap_index: str | None = None) -> Names:
        with at_field("swap_index"):
            index = self.conventions.index(swap_index) if swap_index else self.main_index
        examples = (*self.conventions.indices, "CMS2Y", "CMS10Y")
        return Names(self.terms.params, lambda name: self.conventions.underlying(name, index), examples)

    def stepped(
        self, field: str, steps: tuple[written.Step, ...], days: list[date], read: Callable[[str], Formula]
    ) -> list[Formula]:
        """The formula in force on each of `days`."""
        by_day: dict[date, Formula] = {}
        for key, when, text in steps:
            with at_field(field, *([] if key is None else [key])):
                day = self.rolled(self.day(when))
                if day in by_day:
                    raise InputError(f"two steps take effect on {day}. Remove one.")
                if day > days[-1] and key is not None:
                    raise InputError(
                        f"this step would never apply: the last date is {days[-1]}. Correct or remove it."
                    )
                by_day[day] = read(text)
        if min(by_day) > days[0]:
            raise FieldError((field,), f"nothing applies on {days[0]}. Add a step for 0Y.")
        return [by_day[max(key for key in by_day if key <= day)] for day in days]

    def leg(self, name: str, sign: int, spec: written.Accrual) -> Leg:
        terms, names = self.terms, self.names(spec.swap_index)
        if (self.maturity - self.start).days > MAX_PERIODS * spec.frequency.years * YEAR:
            raise FieldError(
                ("frequency",), f"gives more than the limit of {MAX_PERIODS:,} periods. Lengthen it."
            )
        dates = schedule(
            self.start,
            self.maturity,
            spec.frequency,
            self.calendar,
            terms.business_day,
            terms.stub,
            terms.end_of_month,
        )
        # Two dates that roll to one day would make a period of no length.
        by_rolled = {self.rolled(day): day for day in dates} | {self.rolled(dates[0]): dates[0]}
        opens = list(by_rolled)[:-1]
        if isinstance(spec, written.CapFloor):
            rates = self.stepped("underlying", spec.underlying, opens, lambda text: parse(text, names))
            strikes = self.stepped("strike", spec.strike, opens, lambda text: parse(text, names))
            pairs = list(
                zip(rates, strikes, strict=True) if spec.type == "cap" else zip(strikes, rates, strict=True)
            )
            payoffs = {pair: Formula("max", (Formula("-", pair), Formula("number"))) for pair in pairs}
            rates = [payoffs[pair] for pair in pairs]
        else:
            assert isinstance(spec, written.Coupon)
            rates = self.stepped("rate", spec.rate, opens, lambda text: parse(text, names))
        conditions = spec.accrue_when and self.stepped(
            "accrue_when", spec.accrue_when, opens, lambda text: parse(text, names, True)
        )
        periods = []
        for n, ((first, a), (last, b)) in enumerate(pairwise(by_rolled.items())):
            start, end = (first, last) if terms.adjust_accrual else (a, b)
            accrual = year_fraction(spec.day_count, start, end, n == len(opens) - 1)
            pay = self.calendar.advance(last, spec.payment_lag)
            periods.append(
                Period(start, end, first, last, pay, accrual, rates[n], conditions[n] if conditions else None)
            )
        fixing = spec.fixing or written.Fixing()
        compounds = any(underlying.overnight for rate in set(rates) for underlying in rate.underlyings)
        if spec.lockout and not spec.accrue_when and not compounds:
            raise FieldError(("lockout",), "applies to accrue_when or to a compounded rate. Remove it.")
        if compounds and fixing.at == "start" and "at" in fixing.model_fields_set:
            self.warnings.append(
                "has fixing at the start, but an overnight index always compounds in arrears."
            )
        leg = Leg(name, sign, tuple(periods), spec.day_count, fixing.at == "end", fixing.days, spec.lockout)
        if leg.recursive[0]:
            field = (
                "accrue_when"
                if not rates[0].uses_previous
                else "rate"
                if isinstance(spec, written.Coupon)
                else "strike"
            )
            raise FieldError(
                (field,),
                "the first period has no previous rate. Give it its own, as in {0Y: 5%, 3M: previous}.",
            )
        return leg

    def swap_legs(self, specs: tuple[written.SwapLeg, ...], sign: int) -> tuple[Leg, ...]:
        if not 0 < len(specs) <= 20:
            raise FieldError(("legs",), "must hold from 1 to 20 legs. Correct the list.")
        legs, sides = [], [spec.side for spec in specs]
        for n, spec in enumerate(specs):
            name = (
                spec.side if sides.count(spec.side) == 1 else f"{spec.side}{sides[: n + 1].count(spec.side)}"
            )
            with at_field("legs", n):
                legs.append(self.leg(name, sign if spec.side == "receive" else -sign, spec))
        return tuple(legs)

    def exercises(self, spec: written.Exercise, legs: tuple[Leg, ...], enters: bool) -> tuple[Exercise, ...]:
        by_leg = [{period.opens for period in leg.periods} for leg in legs]
        last = max(leg.periods[-1].closes for leg in legs)
        boundaries = {last}.union(*by_leg)

        def snapped(day: date) -> date:
            nearest = min(boundaries, key=lambda boundary: (abs((boundary - day).days), boundary))
            return nearest if abs((nearest - day).days) <= _SAME_DATE else self.rolled(day)

        if (spec.first is None) == (spec.dates is None) or (spec.dates is not None and spec.every):
            raise InputError("give either first (and perhaps every) or dates.")
        if spec.dates is not None:
            days = [
                self.rolled(when) if isinstance(when, date) else snapped(self.day(when))
                for when in spec.dates
            ]
            days = days[:-1] if len(days) > 1 and days[-1] == last else days
        else:
            first, every = spec.first, spec.every
            assert first is not None
            days = [self.rolled(first) if isinstance(first, date) else snapped(self.day(first))]
            if every:
                later = (
                    every.after(first, n)
                    if isinstance(first, date)
                    else self.day(Tenor(first.months + n * every.months, first.days + n * every.days))
                    for n in count(1)
                )
                snap = snapped if every.years * YEAR > 2 * _SAME_DATE else self.rolled
                days += takewhile(lambda day: day < last, map(snap, later))
            elif not enters:
                shared = [day for day in set.intersection(*by_leg) if day >= days[0]]
                days = shared + days if isinstance(first, date) or not shared else shared
        days = sorted(set(days))
        latest = min(max(opens) for opens in by_leg) if enters else date.fromordinal(last.toordinal() - 1)
        days = [day for day in days if day <= latest or day == days[0] or not spec.every]
        if not days or len(days) > MAX_PERIODS:
            raise InputError(f"must have from 1 to {MAX_PERIODS:,} dates. Correct it.")
        if days[-1] > latest:
            raise InputError(f"nothing of the trade is left after {days[-1]}. Use dates up to {latest}.")
        if not enters and days[0] < min(boundaries):
            raise InputError(f"{days[0]} is before the start, {min(boundaries)}. Use a later date.")
        for day in days if enters else ():
            firsts = [min(start for start in opens if start >= day) for opens in by_leg]
            if (max(firsts) - min(firsts)).days > 2 * _SAME_DATE:
                self.warnings.append(
                    f"enters one leg from {min(firsts)} and another from {max(firsts)} "
                    f"if exercised on {day}. "
                    "Check exercise and stub."
                )
                break
        prices = [float(isinstance(spec, written.NoteCall))] * len(days)
        if isinstance(spec, written.NoteCall) and spec.price:
            steps = self.stepped(
                "price",
                spec.price,
                days,
                lambda text: Formula("number", value=_price(text, self.terms.params)),
            )
            prices = [step.value for step in steps]
        return tuple(
            Exercise(self.calendar.advance(day, -spec.notice), day, price)
            for day, price in zip(days, prices, strict=True)
        )

    def target(self, spec: written.Target, legs: tuple[Leg, ...]) -> Target:
        def funding(leg: Leg) -> bool:
            shapes = [linear(formula) for formula in leg.formulas]
            return all(shape and list(shape.weights.values()) == [1.0] for shape in shapes)

        with at_field("total"):
            total = _constant(spec.total, self.names())
            if total <= 0:
                raise InputError("must be above zero. Correct it.")
        candidates = [n for n, leg in enumerate(legs) if len(legs) == 1 or not funding(leg)]
        floating = [n for n in candidates if any(formula.underlyings for formula in legs[n].formulas)]
        candidates = [spec.leg - 1] if spec.leg else floating or candidates
        if len(candidates) != 1 or candidates[0] >= len(legs):
            raise FieldError(
                ("leg",), f"say whose coupons count towards the target: a leg from 1 to {len(legs)}."
            )
        return Target(total, candidates[0], spec.cap_last_coupon, spec.top_up_at_maturity)

    def ended(self, contract: Contract, given: date) -> Contract:
        """What is left of the contract once its right has been exercised."""
        if not contract.exercises:
            raise InputError("is the date of a call, and this trade has none. Remove it.")
        chosen = min(contract.exercises, key=lambda exercise: abs((exercise.day - self.rolled(given)).days))
        if self.rolled(given) != chosen.day and given != chosen.notice:
            raise InputError(f"{given} is not an exercise date. The nearest is {chosen.day}.")
        if (chosen.notice - self.asof).days > _LONGEST_NOTICE:
            self.warnings.append(
                f"ends on {given}, which could not be known on {self.asof}. It is priced as live."
            )
            return contract
        day, legs = chosen.day, []
        for leg in contract.legs:
            if contract.enters:
                periods = [period for period in leg.periods if period.opens >= day]
                if leg.recursive[len(leg.periods) - len(periods)]:
                    raise InputError(
                        "the swap entered starts from a previous rate. Book it as a swap with that rate."
                    )
            else:
                periods = [p if p.closes <= day else leg.cut(p, day) for p in leg.periods if p.opens < day]
            legs.append(replace(leg, periods=tuple(periods)))
        if not all(leg.periods for leg in legs):
            raise InputError("the trade ended before its first period. Remove it from the book.")
        target = contract.target and replace(contract.target, top_up_at_maturity=False)
        return replace(
            contract, legs=tuple(legs), exercises=(), enters=False, redemption=chosen.price, target=target
        )

    def finish(self, contract: Contract) -> Contract:
        return replace(contract, warnings=tuple(f"{contract.id} {text}" for text in self.warnings))


def _bond_option(terms: written.BondOption, asof: date) -> BondOption:
    def day(moment: float | date | Tenor) -> float:
        if isinstance(moment, float):
            return asof.toordinal() + moment * YEAR
        return (moment if isinstance(moment, date) else moment.after(asof)).toordinal()

    if day(terms.maturity) <= day(terms.expiry):
        raise FieldError(("maturity",), "the bond must mature after the option's expiry. Correct one.")
    with at_field("strike"):
        strike = _price(terms.strike, terms.params)
    return BondOption(
        terms.kind == "call", terms.style == "american", day(terms.expiry), day(terms.maturity), strike
    )


def resolve(terms: written.Terms, conventions: Conventions, asof: date, main_index: Index) -> Contract:
    """`asof` settles `start: spot`, and `main_index` what CMS means."""
    sign = -1 if isinstance(terms, written.Sided) and terms.side == "short" else 1
    contract = Contract(terms.id, terms.type, terms.currency, terms.notional, chooser=sign)
    if isinstance(terms, written.BondOption):
        return replace(contract, bond_option=_bond_option(terms, asof), enters=True)
    assert isinstance(terms, written.Scheduled)
    resolver = _Resolver(terms, conventions, asof, main_index)
    if isinstance(terms, written.CapFloor):
        return resolver.finish(replace(contract, legs=(resolver.leg(terms.type, sign, terms),)))
    assert isinstance(terms, written.Note | written.Swap | written.Swaption)
    if isinstance(terms, written.Note):
        with at_field("coupon"):
            contract = replace(contract, legs=(resolver.leg("coupon", sign, terms.coupon),), principal=sign)
    else:
        contract = replace(contract, legs=resolver.swap_legs(terms.legs, sign))
    if isinstance(terms, written.Swaption):
        with at_field("exercise"):
            contract = replace(
                contract, exercises=resolver.exercises(terms.exercise, contract.legs, True), enters=True
            )
    else:
        if terms.call:
            with at_field("call"):
                chooser = sign if terms.call.by in ("holder", "us") else -sign
                contract = replace(
                    contract, exercises=resolver.exercises(terms.call, contract.legs, False), chooser=chooser
                )
        if terms.target:
            with at_field("target"):
                contract = replace(contract, target=resolver.target(terms.target, contract.legs))
    if terms.ended_on:
        with at_field("ended_on"):
            contract = resolver.ended(contract, terms.ended_on)
    return resolver.finish(contract)
