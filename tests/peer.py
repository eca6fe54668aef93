"""QuantLib's own curves and instruments, built from the same quotes: the independent check."""

import csv
from datetime import date

import QuantLib as ql

BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def day(own):
    own = date.fromisoformat(own) if isinstance(own, str) else own
    return ql.Date(own.day, own.month, own.year)


def curve_of(market):
    """For a snapshot that is quoted as discount factors."""
    ql.Settings.instance().evaluationDate = day(market.asof)
    quotes = market.snapshot.quotes
    days, values = [day(market.asof), *(day(q.term) for q in quotes)], [1.0, *(q.value for q in quotes)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(days, values, ql.Actual365Fixed()))


def schedule(start, tenor, frequency, calendar):
    roll = ql.ModifiedFollowing
    end = day(start) + ql.Period(tenor)
    return ql.Schedule(
        day(start), end, ql.Period(frequency), calendar, roll, roll, ql.DateGeneration.Backward, False
    )


def euribor_swap(start, tenor, strike, index, notional=1e7, side=ql.Swap.Receiver):
    fixed, floating = (schedule(start, tenor, every, ql.TARGET()) for every in ("1Y", "6M"))
    return ql.VanillaSwap(side, notional, fixed, strike, BOND_BASIS, floating, index, 0.0, ql.Actual360())


def bermudan_swaption(curve):
    """The sample of that name."""
    swap = euribor_swap("2006-10-02", "10Y", 0.034, ql.Euribor6M(curve))
    notices = [ql.TARGET().advance(start, -2, ql.Days) for start in list(swap.fixedSchedule())[:-1]]
    return ql.Swaption(swap, ql.BermudanExercise(notices))


def _rows(folder, index):
    with (folder / "curve.csv").open() as file:
        rows = [
            row for row in csv.DictReader(line for line in file if line[0] != "#") if row["index"] == index
        ]
    return [(row["instrument"], row["term"], float(row["quote"][:-1]) / 100) for row in rows]


def _bootstrapped(folder, helpers):
    return ql.YieldTermStructureHandle(
        ql.PiecewiseLogLinearDiscount(day(folder.name), helpers, ql.Actual365Fixed())
    )


def overnight_curve(folder, name):
    ql.Settings.instance().evaluationDate = day(folder.name)
    index, lag = {"SOFR": (ql.Sofr(), 2), "EONIA": (ql.Eonia(), 1)}[name]
    helpers = [
        ql.DepositRateHelper(rate, index)
        if instrument == "deposit"
        else ql.OISRateHelper(2, ql.Period(term), rate, index, paymentLag=lag, telescopicValueDates=True)
        for instrument, term, rate in _rows(folder, name)
    ]
    return _bootstrapped(folder, helpers)


def euribor_curve(folder, discounting):
    def helper(instrument, term, rate):
        if instrument == "swap":
            terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, BOND_BASIS, ql.Euribor6M()
            return ql.SwapRateHelper(
                rate, ql.Period(term), *terms, ql.QuoteHandle(), ql.Period(0, ql.Days), discounting
            )
        return ql.FraRateHelper(
            rate, int(term.partition("x")[0]) if instrument == "fra" else 0, ql.Euribor6M()
        )

    return _bootstrapped(folder, [helper(*row) for row in _rows(folder, "EURIBOR6M")])
