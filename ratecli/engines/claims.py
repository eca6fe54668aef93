"""A contract as forwards, calls and rights to enter a swap, where it is no more than that."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np

from ratecli.dates.tenor import YEAR
from ratecli.engines.readings import Reader, Reading, observations
from ratecli.market.conventions import Underlying
from ratecli.market.market import Market
from ratecli.market.rates import NEAR, Legs, Rate, net_bonds
from ratecli.numerics.arrays import AnyArray, FloatArray
from ratecli.trades.contract import BondOption, Contract, Exercise, Leg, Period
from ratecli.trades.evaluate import Replication, at_levels, replicate
from ratecli.trades.formula import Formula

Parts = list[tuple[Rate, Replication]]


@dataclass(frozen=True, slots=True)
class Claim:
    """A period's rate is constant + parts. With a range, that is its share of days, times `coupon`."""

    leg: Leg
    period: Period
    constant: float
    parts: Parts
    coupon: float = 1.0

    @property
    def size(self) -> float:
        return self.leg.sign * self.period.accrual * self.coupon

    @property
    def linear(self) -> bool:
        """Whether it is worth the same in every model."""
        pay = self.period.pay.toordinal()
        return all(rate.paid_at_end(pay) and not part.calls for rate, part in self.parts)


def _expand(
    formula: Formula, readings: dict[Underlying, Reading], weight: float
) -> tuple[float, Parts] | None:
    if not any(reading.rate for reading in readings.values()):
        return weight * at_levels(formula, {u: reading.known for u, reading in readings.items()}), []
    replicated = replicate(formula)
    if replicated is None:
        return None
    constant, parts = replicated[0], []
    for underlying, own in replicated[1].items():
        known, share, rate = readings[underlying].known, readings[underlying].share, readings[underlying].rate
        constant += own.gearing * known
        if rate:
            calls = tuple(((strike - known) / share, amount * share * weight) for strike, amount in own.calls)
            parts.append((rate, Replication(own.gearing * share * weight, calls)))
    return constant * weight, parts


def _claim(reader: Reader, leg: Leg, period: Period) -> Claim | None:
    rate = _expand(period.rate, {u: reader.for_period(leg, period, u) for u in period.rate.underlyings}, 1.0)
    if rate is None or period.condition is None or period.end <= period.start:
        return rate and Claim(leg, period, *rate)
    if rate[1]:
        return None
    constant, parts, underlyings = 0.0, [], period.condition.underlyings
    for days, count in observations(leg, period, underlyings):
        readings = {u: reader.on_day(u, day) for u, day in zip(underlyings, days, strict=True)}
        held = _expand(period.condition, readings, count / (period.end - period.start).days)
        if held is None:
            return None
        constant += held[0]
        parts += held[1]
    return Claim(leg, period, constant, parts, rate[0])


def claims(contract: Contract, market: Market, ranges: bool = False) -> list[Claim] | None:
    """The payments still to come, if none depends on another. A range is a claim on each of its days."""
    live = [(leg, period) for leg in contract.legs for period in leg.periods if period.pay > market.asof]
    if contract.path_dependent or (not ranges and any(period.condition for _, period in live)):
        return None
    reader, found = Reader(market.fixings, market), []
    for leg, period in live:
        if (claim := _claim(reader, leg, period)) is None:
            return None
        found.append(claim)
    return found


@dataclass(frozen=True, slots=True)
class Right:
    """Exercise gives us `bonds`: size × annuity × (rate − strike), plus the payments in `rest`.

    Those are worth nothing today. They come from stepped coupons, spreads and call premiums.
    `regular` says that the rate is like a quoted swap's, so that swaption vols describe it.
    """

    rate: Rate
    strike: float
    size: float
    bonds: tuple[AnyArray, FloatArray]
    rest: tuple[tuple[float, float], ...] = ()  # days and amounts
    regular: bool = True


def _bond_right(option: BondOption, market: Market, day: float, side: int) -> Right:
    years = (option.maturity - day) / YEAR
    rate = market.rate(day, Legs.single(day, option.maturity, years), "term", None)
    size = side * (-1 if option.call else 1)
    bonds = np.array([day, option.maturity]), size * np.array([option.strike, -1.0])
    return Right(rate, (1 / option.strike - 1) / years, size * option.strike, bonds)


def _swap_right(contract: Contract, market: Market, found: list[Claim], exercise: Exercise) -> Right | None:
    day, sign = exercise.day, 1 if contract.enters else -1
    later = [claim for claim in found if claim.period.opens >= day]
    if not contract.enters and any(claim.period.opens < day < claim.period.closes for claim in found):
        return None
    floating = [(c, rate, sign * c.size * part.gearing) for c in later for rate, part in c.parts]
    legs = {claim.leg for claim, _, _ in floating}
    if not later or len(legs) != (not contract.principal) or len({rate.index for _, rate, _ in floating}) > 1:
        return None
    if any(rate.day < exercise.notice.toordinal() - NEAR for _, rate, _ in floating):
        return None
    paying = next((claim.leg for claim in later if claim.leg not in legs), later[0].leg)
    coupons = [claim for claim in later if claim.leg is paying]
    fixed = (
        np.array([c.period.pay.toordinal() for c in coupons]),
        np.array([c.period.accrual for c in coupons]),
    )
    cash = [
        (claim.period.pay.toordinal(), sign * claim.size * claim.constant)
        for claim in later
        if claim.constant
    ]
    if floating:
        size = floating[0][2] / floating[0][0].period.accrual
        days = np.array(
            [(rate.legs.starts[0], rate.legs.ends[0], c.period.pay.toordinal()) for c, rate, _ in floating]
        )
        gearings = np.array([amount / size / rate.legs.accruals[0] for _, rate, amount in floating])
        swap, index = (
            Legs(days[:, 0], days[:, 1], days[:, 2], *fixed, gearings),
            market.conventions.indices[floating[0][1].index],
        )
        even = len(floating) == len(later) - len(coupons) * (paying not in legs)
        even = even and len({claim.parts[0][1].gearing for claim, _, _ in floating}) == 1
    else:
        size, index, even = contract.principal, None, True
        swap = Legs(np.array([day.toordinal()]), fixed[0][-1:], fixed[0][-1:], *fixed)
        cash.append((day.toordinal(), size * (exercise.price - 1)))
    rate = market.rate(exercise.notice.toordinal(), swap, "swap", index)
    pays, amounts = np.array([pay for pay, _ in cash], np.int64), np.array([amount for _, amount in cash])
    strike = -float(amounts @ market.discounting.discount(pays)) / size / rate.annuity
    rest = net_bonds(np.append(pays, fixed[0]), np.append(amounts, size * strike * fixed[1]))
    together = abs(coupons[0].period.opens.toordinal() - rate.start) <= NEAR
    return Right(
        rate,
        strike,
        size,
        (np.append(rate.floating[0], pays), np.append(size * rate.floating[1], amounts)),
        tuple((day, amount) for day, amount in np.transpose(rest).tolist() if abs(amount) > 1e-13),
        even and together and fixed[1].max() < 2,
    )


def rights(
    contract: Contract, market: Market, found: list[Claim] | None, american_days: int
) -> list[Right] | None:
    """Each open exercise as a right to a plain swap; None if they are not that."""
    if option := contract.bond_option:
        first = min(market.origin, option.expiry)
        days = (
            np.linspace(first, option.expiry, american_days + 1).tolist()
            if option.american
            else [option.expiry]
        )
        return [_bond_right(option, market, day, contract.chooser) for day in dict.fromkeys(days)]
    exercises = contract.open_exercises(market.asof)
    if not exercises:
        return []
    if found is None or not all(claim.linear and not claim.period.condition for claim in found):
        return None
    own = [_swap_right(contract, market, found, exercise) for exercise in exercises]
    return [right for right in own if right] if all(own) else None


def principal_value(contract: Contract, market: Market) -> float:
    if not contract.principal:
        return 0.0
    return contract.principal * contract.redemption * float(market.discounting.discount(contract.last_day))


def forward_value(contract: Contract, market: Market, found: list[Claim]) -> float:
    """Per unit of notional, with no exercise and leaving out the claims' calls."""
    if contract.enters:
        return 0.0
    amounts = [
        c.size * (c.constant + sum(part.gearing * rate.value for rate, part in c.parts)) for c in found
    ]
    bonds = market.discounting.discount(np.array([claim.period.pay.toordinal() for claim in found], np.int64))
    return float(bonds @ amounts) + principal_value(contract, market)


def depends_on_curve_alone(contract: Contract, market: Market) -> bool:
    found = None if contract.bond_option or contract.open_exercises(market.asof) else claims(contract, market)
    return found is not None and all(claim.linear for claim in found)


def as_date(day: float) -> date:
    return date.fromordinal(int(day))
