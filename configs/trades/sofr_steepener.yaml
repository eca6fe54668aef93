# Callable steepener swap on SOFR swap rates, funded at compounded SOFR. Its snapshot is made up.
id: sofr-steepener
type: swap
currency: USD
notional: 10,000,000
start: spot
maturity: 10Y
params: {gearing: 6}
legs:
  - side: pay
    frequency: 3M
    day_count: 30/360
    rate:
      0Y: 6%
      1Y: min(8%, max(0%, gearing * (CMS10Y - CMS2Y)))
  - {side: receive, frequency: 3M, day_count: ACT/360, rate: SOFR, payment_lag: 2}
call: {by: us, first: 1Y, notice: 5}
pricing: {asof: 2025-06-30, model: gsmm}
