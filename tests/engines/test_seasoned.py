"""Trades in mid-life, on a made-up market whose curve is always flat and whose fixings meet it."""

import math
from datetime import date, timedelta
from itertools import pairwise

import pytest
import QuantLib as ql
from pytest import approx

from ratecli.errors import InputError
from tests import peer
from tests.support import flows, leg, price, trade

ZERO = 0.04
LIBOR = math.expm1(ZERO * 91 / 365) * 360 / 91
CALM = {"name": "hull-white", "parameters": {"a": 0.05, "sigma": 1e-6}}
DAYS = [date(2019, 1, 1) + timedelta(n) for n in range(800)]
WEEKDAYS = [day for day in DAYS if day.weekday() < 5]
DATED = {"start": "2019-01-15", "maturity": "2020-07-15"}


def lay_out(root, days, fixings):
    for day in days:
        (folder := root / "USD" / day).mkdir(parents=True)
        (folder / "curve.csv").write_text(
            "index,instrument,term,quote\nLIBOR3M,zero,1Y,4%\nLIBOR3M,zero,30Y,4%\n"
        )
    (root / "USD/fixings").mkdir()
    for name, rates in fixings.items():
        lines = [f"{day},{rate * 100:.10f}" for day, rate in rates.items()]
        (root / f"USD/fixings/{name}.csv").write_text("\n".join(["date,rate", *lines]))
    return (root,)


@pytest.mark.parametrize("engine", ["auto", "mc"])
def test_through_its_life_the_pv_moves_only_by_cash_and_carry(tmp_path, engine):
    before, on, after, middle, paying = "2019-04-10", "2019-04-11", "2019-04-12", "2019-06-03", "2019-07-15"
    days = ["2019-01-02", before, on, after, middle, paying, "2020-07-14", "2020-07-15", "2020-09-01"]
    fixings = dict.fromkeys(WEEKDAYS, LIBOR)
    for start, end in pairwise(date(2019 + n // 4, 1 + n % 4 * 3, 15) for n in range(7)):
        length = (end - start).days
        fixings |= {start - timedelta(n): math.expm1(ZERO * length / 365) * 360 / length for n in range(7)}
    roots = lay_out(tmp_path, days, {"LIBOR3M": fixings})
    coupon = leg({"0Y": "LIBOR3M + 1%", "3M": "previous + 0.1 * LIBOR3M"}, accrue_when="LIBOR3M < 6%")
    terms = trade("note", coupon=coupon, target={"total": "30%"}, **DATED)
    settings = {"model": CALM, "engine": engine, "paths": 256}
    results = {date.fromisoformat(day): price(terms, roots, asof=day, **settings) for day in days}
    paid = flows(terms, roots, asof=days[-1], **settings)
    assert len(paid) == 7 and {row.status for row in paid} == {"paid"}
    for first, last in pairwise(results):
        cash = sum(
            r.amount * math.exp(ZERO * (last - r.pay_date).days / 365)
            for r in paid
            if first < r.pay_date <= last
        )
        carried = results[first].pv * math.exp(ZERO * (last - first).days / 365)
        assert results[last].pv + cash == approx(carried, abs=1e-4)
    assert [own.status for own in results.values()] == ["ok"] * 7 + ["matured"] * 2


def test_days_accrued_previous_and_the_target_are_rebuilt_from_the_past(tmp_path):
    out = {
        day: 0.07
        for day in WEEKDAYS
        if date(2019, 2, 4) <= day < date(2019, 2, 22) or day == date(2019, 5, 3)
    }
    roots = lay_out(tmp_path, ["2019-06-03"], {"LIBOR3M": dict.fromkeys(WEEKDAYS, LIBOR) | out})
    coupon = leg({"0Y": "10%", "3M": "previous"}, None, "3M", "30/360", accrue_when="LIBOR3M < 6%")
    terms = trade("note", coupon=coupon, target={"total": "5%", "cap_last_coupon": True}, **DATED)
    rows = [
        row for row in flows(terms, roots, asof="2019-06-03", model=CALM, paths=64) if row.leg == "coupon"
    ]
    # Friday 3 May stands for the weekend and the London holiday after it.
    second = 200 * 87 / 91
    assert [row.days_in_range for row in rows[:2]] == approx([72, 87])
    assert [row.amount for row in rows[:3]] == approx([200, second, 300 - second], abs=1e-3)


def test_a_missing_fixing_names_its_index_date_and_file(tmp_path):
    known = {
        day: LIBOR for day in WEEKDAYS if day not in (date(2019, 4, 19), date(2019, 5, 6), date(2019, 5, 8))
    }
    roots = lay_out(tmp_path, ["2019-05-07", "2019-06-03"], {"LIBOR3M": known})
    terms = trade("note", coupon=leg("5%", accrue_when="LIBOR3M < 6%"), **DATED)
    assert price(terms, roots, asof="2019-05-07", model=CALM).status == "ok"
    with pytest.raises(
        InputError, match=r"t needs LIBOR3M for 2019-05-08; add it to .*USD/fixings/LIBOR3M.csv"
    ):
        price(terms, roots, asof="2019-06-03", model=CALM)


def test_a_called_trade_pays_up_to_its_call(tmp_path):
    roots = lay_out(tmp_path, ["2019-02-01", "2019-10-10", "2019-11-01"], {})
    call = {"by": "issuer", "first": "6M", "notice": 5, "price": "101%"}
    terms = trade("note", coupon=leg("6%", None, "3M", "30/360"), call=call, ended_on="2019-10-15", **DATED)
    assert price(terms, roots, asof="2019-10-10", model=CALM).pv == approx(10_250 * math.exp(-ZERO * 5 / 365))
    assert price(terms, roots, asof="2019-02-01", model=CALM).option_value < 0
    assert price(terms, roots, asof="2019-11-01", model=CALM).status == "matured"


@pytest.mark.parametrize(("asof", "lockout"), [("2019-06-03", 0), ("2019-07-12", 4)])
def test_a_part_fixed_sofr_coupon_matches_quantlib(tmp_path, asof, lockout):
    ql.Settings.instance().evaluationDate = today = peer.day(asof)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, ZERO, ql.Actual365Fixed()))
    index = ql.Sofr(curve)
    rates = {
        day: 0.02 + day.day / 2000
        for day in DAYS
        if str(day) < asof and index.isValidFixingDate(peer.day(day))
    }
    for day, rate in rates.items():
        index.addFixing(peer.day(day), rate)
    # QuantLib counts the days after the lockout date; ratecli counts that day too.
    theirs = ql.OvernightIndexedCoupon(
        peer.day("2019-07-15"),
        10_000,
        peer.day("2019-04-15"),
        peer.day("2019-07-15"),
        index,
        lockoutDays=max(lockout - 1, 0),
    ).amount()
    index.clearFixings()
    roots = lay_out(tmp_path, [asof], {"SOFR": rates})
    assert flows(trade("note", coupon=leg("SOFR", lockout=lockout), **DATED), roots, asof=asof)[
        1
    ].amount == approx(theirs, abs=1e-8)
