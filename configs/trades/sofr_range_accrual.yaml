# Callable note that accrues on the days when SOFR is in range. Its snapshot is made up.
id: sofr-range-accrual
type: note
currency: USD
notional: 10,000,000
start: spot
maturity: 7Y
params: {rate: 6%, ceiling: 5%}
coupon:
  frequency: 3M
  day_count: 30/360
  rate: rate
  accrue_when: 0% <= SOFR <= ceiling
  lockout: 5
call: {by: issuer, first: 1Y, notice: 5}
pricing: {asof: 2025-06-30, model: lmm}
