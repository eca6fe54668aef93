"""Overnight discounting, normal vols and negative rates, beside QuantLib's own curves and pricers."""

import pytest
import QuantLib as ql
from pytest import approx

from tests import peer
from tests.support import (
    OWN,
    REAL,
    SAMPLES,
    VENDOR,
    cap,
    greeks,
    leg,
    market,
    needs_vendor_data,
    note,
    price,
    trade,
)

WITHIN = 0.1
"""Basis points of notional."""
SOFR_DAYS = [
    ("2025-06-30", SAMPLES, OWN),
    pytest.param("2024-03-19", VENDOR / "market_data", REAL, marks=needs_vendor_data),
]
SOFR = ql.UnitedStates(ql.UnitedStates.SOFR)


def quoted(own, bucket):
    return next(quote.vol for quote in own.vol_quotes if quote.bucket == bucket)


def bachelier(curve, vol):
    return ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(vol)), ql.Actual365Fixed())


@pytest.mark.parametrize(("asof", "root", "roots"), SOFR_DAYS)
def test_a_sofr_swap_and_its_swaption(asof, root, roots):
    curve = peer.overnight_curve(root / "USD" / asof, "SOFR")
    expiry = SOFR.advance(peer.day(asof), ql.Period("5Y"), ql.ModifiedFollowing)
    start = SOFR.advance(expiry, 2, ql.Days).ISO()

    def theirs(strike):
        dates = peer.schedule(start, "10Y", "1Y", SOFR)
        swap = ql.OvernightIndexedSwap(
            ql.Swap.Receiver, 10_000, dates, strike, ql.Actual360(), ql.Sofr(curve), 0.0, 2
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap

    def ours(strike, kind="swap", **terms):
        legs = [leg(strike, "receive", "1Y", payment_lag=2), leg("SOFR", "pay", "1Y", payment_lag=2)]
        whole = trade(kind, start=start, maturity="10Y", calendar="SOFR", legs=legs, **terms)
        return price(whole, roots, asof=asof, model="black").pv

    assert ours("5%") == approx(theirs(0.05).NPV(), abs=WITHIN)
    par = theirs(0.05).fairRate()
    swaption = ql.Swaption(theirs(par), ql.EuropeanExercise(expiry))
    swaption.setPricingEngine(
        bachelier(curve, quoted(market("USD", asof, roots), "SOFR swaption 5Yx10Y ATM"))
    )
    assert ours(par, "swaption", exercise={"first": "0Y", "notice": 2}) == approx(swaption.NPV(), abs=WITHIN)


@pytest.mark.parametrize(("asof", "root", "roots"), SOFR_DAYS)
def test_a_cap_on_compounded_sofr(asof, root, roots):
    curve, today = peer.overnight_curve(root / "USD" / asof, "SOFR"), peer.day(asof)
    dates = peer.schedule(SOFR.advance(today, 2, ql.Days).ISO(), "5Y", "3M", SOFR)
    coupons = [ql.as_floating_rate_coupon(own) for own in ql.OvernightLeg([10_000], dates, ql.Sofr(curve))]
    weights = [own.nominal() * own.accrualPeriod() * curve.discount(own.date()) for own in coupons]
    quote = [q for q in market("USD", asof, roots).vol_quotes if q.bucket.startswith("SOFR cap 5Y")][-1]
    strike = quote.strike.level(
        sum(w * own.rate() for w, own in zip(weights, coupons, strict=True)) / sum(weights)
    )
    theirs = sum(
        ql.bachelierBlackFormula(
            ql.Option.Call, strike, own.rate(), quote.vol * ((own.fixingDate() - today) / 365) ** 0.5, w
        )
        for w, own in zip(weights, coupons, strict=True)
    )
    assert price(cap(strike, "SOFR", calendar="SOFR"), roots, asof=asof, model="black").pv == approx(
        theirs, abs=WITHIN
    )


@needs_vendor_data
def test_a_euribor_swap_and_its_swaption_below_zero():
    folder = VENDOR / "market_data/EUR/2020-11-02"
    eonia = peer.overnight_curve(folder, "EONIA")
    eonia.enableExtrapolation()
    index = ql.Euribor6M(peer.euribor_curve(folder, eonia))

    def ours(strike, kind="swap", **terms):
        legs = [leg(strike, "receive", "1Y", "30/360"), leg("EURIBOR6M", "pay", "6M")]
        whole = trade(kind, currency="EUR", start="2022-11-04", legs=legs, **terms)
        return price(whole, REAL, asof="2020-11-02", model="black").pv

    swap = peer.euribor_swap("2022-11-04", "5Y", -0.001, index, 10_000)
    swap.setPricingEngine(ql.DiscountingSwapEngine(eonia))
    assert ours("-0.1%") == approx(swap.NPV(), abs=WITHIN)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(peer.day("2022-11-02")))
    swaption.setPricingEngine(
        bachelier(eonia, quoted(market("EUR", "2020-11-02", REAL), "EURIBOR6M swaption 2Yx5Y ATM"))
    )
    assert ours("-0.1%", "swaption", exercise={"first": "0Y", "notice": 2}) == approx(
        swaption.NPV(), abs=WITHIN
    )


@pytest.mark.parametrize(("vol", "kind", "shift"), [("40bp", "normal", 0.0), ("15%", "black", 0.03)])
def test_a_cap_quoted_by_a_negative_strike(tmp_path, vol, kind, shift):
    (folder := tmp_path / "EUR/2020-11-02").mkdir(parents=True)
    quotes = ["EONIA,deposit,ON,-0.5%", "EONIA,swap,2Y,-0.6%", "EONIA,swap,10Y,-0.3%"]
    quotes += ["EURIBOR6M,deposit,6M,-0.45%", "EURIBOR6M,fra,6x12,-0.5%", "EURIBOR6M,swap,10Y,-0.2%"]
    (folder / "curve.csv").write_text("\n".join(["index,instrument,term,quote", *quotes]))
    rows = [f"EURIBOR6M,{term},-0.25%,{kind},{vol},{shift}" for term in ("2Y", "7Y")]
    (folder / "caps.csv").write_text("\n".join(["index,term,strike,type,vol,shift", *rows]))
    eonia = peer.overnight_curve(folder, "EONIA")
    index = ql.Euribor6M(peer.euribor_curve(folder, eonia))
    theirs = ql.Cap(
        ql.IborLeg([10_000], peer.schedule("2021-11-04", "5Y", "6M", ql.TARGET()), index), [-0.0025]
    )
    level = ql.QuoteHandle(ql.SimpleQuote(0.15 if shift else 0.004))
    theirs.setPricingEngine(
        ql.BlackCapFloorEngine(eonia, level, ql.Actual365Fixed(), shift)
        if shift
        else ql.BachelierCapFloorEngine(eonia, level)
    )
    terms = cap("-0.25%", "EURIBOR6M", currency="EUR", start="2021-11-04", frequency="6M")
    assert price(terms, (tmp_path,), asof="2020-11-02", model="black").pv == approx(theirs.NPV(), abs=WITHIN)
    for model in ("lmm", "hull-white"):
        assert price(terms, (tmp_path,), asof="2020-11-02", model=model).pv == approx(theirs.NPV(), rel=0.02)


@pytest.mark.parametrize(
    ("currency", "asof", "roots"),
    [("USD", "2025-06-30", OWN), pytest.param("EUR", "2020-11-02", REAL, marks=needs_vendor_data)],
)
def test_a_callable_spread_note_has_like_prices_and_greeks_in_all_five_models(currency, asof, roots):
    terms = note(
        "max(0%, min(6%, 4 * (CMS10Y - CMS2Y)))", currency=currency, call={"by": "issuer", "first": "1Y"}
    )
    models = ["gsmm", "lmm", {"name": "sabr-lmm", "correct_bias": False}, "hull-white", "g2"]
    found = [price(terms, roots, asof=asof, model=model, paths=4096) for model in models]
    assert all(own.option_value < 1 and own.pv == approx(found[1].pv, rel=0.05) for own in found)
    assert all(
        -5 < greeks(terms, roots, asof=asof, model=model, paths=4096)["delta"].value < 0 for model in models
    )
