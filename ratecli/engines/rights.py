"""A call or an option on linear payments: as portfolios of bonds for a tree, or as a right to a swap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ratecli.dates.tenor import YEAR
from ratecli.engines.claims import Claim
from ratecli.market.market import Market
from ratecli.market.rates import NEAR, Legs, Rate
from ratecli.trades.contract import BondOption, Contract, Exercise

Bonds = dict[float, float]
"""Amounts by day."""


@dataclass(frozen=True, slots=True)
class Right:
    """Exercise gives us size × annuity × (rate − strike), plus the payments in `rest`.

    Those are worth nothing today. They come from stepped coupons, spreads and call premiums.
    """

    rate: Rate
    strike: float
    size: float
    rest: tuple[tuple[float, float], ...] = ()


def _option_days(option: BondOption, market: Market, american_days: int) -> list[float]:
    first = min(market.origin, option.expiry) if option.american else option.expiry
    return list(dict.fromkeys(np.linspace(first, option.expiry, american_days + 1).tolist()))


def _switched(
    contract: Contract, market: Market, found: list[Claim] | None
) -> dict[Exercise, list[Claim]] | None:
    """The claims that each open exercise starts or ends; None unless they are whole, linear and unfixed."""
    exercises = contract.open_exercises(market.asof)
    if exercises and (
        found is None or not all(claim.linear and not claim.period.condition for claim in found)
    ):
        return None
    switched = {}
    for exercise in exercises:
        day, earliest = exercise.day, exercise.notice.toordinal() - NEAR
        later = switched[exercise] = [claim for claim in found or () if claim.period.opens >= day]
        split = not contract.enters and any(c.period.opens < day < c.period.closes for c in found or ())
        if split or not later or any(rate.day < earliest for claim in later for rate, _ in claim.parts):
            return None
    return switched


def _netted(payments: list[tuple[float, float]]) -> Bonds:
    """As `net_bonds`, without NumPy's overhead, which on lists this short would outweigh a small tree."""
    bonds: Bonds = {}
    for day, amount in payments:
        bonds[day] = bonds.get(day, 0.0) + amount
    return {day: amount for day, amount in bonds.items() if abs(amount) > 1e-13}


def portfolios(
    contract: Contract, market: Market, found: list[Claim], american_days: int
) -> list[tuple[float, Bonds]] | None:
    """The day of each open choice, and the bonds that the chooser gains by exercising on it."""
    if option := contract.bond_option:
        side = 1 if option.call else -1
        days = _option_days(option, market, american_days)
        return [(day, {day: -side * option.strike, option.maturity: side}) for day in days]
    switched, sign = _switched(contract, market, found), contract.chooser * (1 if contract.enters else -1)
    if not switched:
        return None if switched is None else []
    pays = [claim.period.pay.toordinal() for claim in found]
    payments: dict[int, list[tuple[float, float]]] = {}
    for claim, pay, bond in zip(found, pays, market.discounting.discount(pays).tolist(), strict=True):
        own = payments[id(claim)] = [(pay, sign * claim.size * claim.constant)]
        for rate, part in claim.parts:
            scale, (when, amounts) = sign * claim.size * part.gearing * bond / rate.annuity, rate.floating
            own += zip(when.tolist(), (scale * amounts).tolist(), strict=True)
    result: list[tuple[float, Bonds]] = []
    for exercise, later in switched.items():
        repaid = [(contract.last_day, contract.redemption), (exercise.day.toordinal(), -exercise.price)]
        gained = [(day, sign * contract.principal * amount) for day, amount in repaid]
        gained += [payment for claim in later for payment in payments[id(claim)]]
        result.append((exercise.notice.toordinal(), _netted(gained)))
    return result


def _swap_right(contract: Contract, market: Market, exercise: Exercise, later: list[Claim]) -> Right | None:
    """None unless the rate is like a quoted swap's, so that swaption vols describe it."""
    day, sign = exercise.day.toordinal(), 1 if contract.enters else -1
    floating = [(claim, rate, part.gearing) for claim in later for rate, part in claim.parts]
    legs = {claim.leg for claim, _, _ in floating}
    if (
        len(legs) != (not contract.principal)
        or len({(rate.index, gearing) for _, rate, gearing in floating}) > 1
    ):
        return None
    paying = next((claim.leg for claim in later if claim.leg not in legs), later[0].leg)
    coupons = [claim.period for claim in later if claim.leg is paying]
    fixed = np.array([period.pay.toordinal() for period in coupons]), np.array([p.accrual for p in coupons])
    cash = [(c.period.pay.toordinal(), sign * c.size * c.constant) for c in later if c.constant]
    if floating:
        size, index = sign * floating[0][0].leg.sign * floating[0][2], floating[0][1].index
        days = np.array(
            [(r.legs.starts[0], r.legs.ends[0], c.period.pay.toordinal()) for c, r, _ in floating]
        )
        gearings = np.array([claim.period.accrual / rate.legs.accruals[0] for claim, rate, _ in floating])
        swap = Legs(days[:, 0], days[:, 1], days[:, 2], *fixed, gearings)
    else:
        size, index, swap = (
            contract.principal,
            "",
            Legs(np.array([day]), fixed[0][-1:], fixed[0][-1:], *fixed),
        )
        cash.append((day, size * (exercise.price - 1)))
    gaps = len(floating) < sum(claim.leg in legs for claim in later)
    if gaps or abs(coupons[0].opens.toordinal() - swap.starts[0]) > NEAR or fixed[1].max() >= 2:
        return None
    rate = market.rate(exercise.notice.toordinal(), swap, "swap", market.conventions.indices.get(index))
    bonds = market.discounting.discount(np.array([pay for pay, _ in cash], np.int64))
    strike = -float(bonds @ np.array([amount for _, amount in cash])) / size / rate.annuity
    rest = _netted([*cash, *zip(fixed[0].tolist(), (size * strike * fixed[1]).tolist(), strict=True)])
    return Right(rate, strike, size, tuple(rest.items()))


def rights(
    contract: Contract, market: Market, found: list[Claim] | None, american_days: int
) -> list[Right] | None:
    """Each open exercise as a right to a plain swap; None if they are not that."""
    if option := contract.bond_option:
        size, own = contract.chooser * (-1 if option.call else 1) * option.strike, []
        for day in _option_days(option, market, american_days):
            years = (option.maturity - day) / YEAR
            rate = market.rate(day, Legs.single(day, option.maturity, years), "term", None)
            own.append(Right(rate, (1 / option.strike - 1) / years, size))
        return own
    switched = _switched(contract, market, found)
    if switched is None:
        return None
    swaps = [_swap_right(contract, market, exercise, later) for exercise, later in switched.items()]
    return [right for right in swaps if right] if all(swaps) else None
