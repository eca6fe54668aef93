# The 1Y x 5Y receiver that Bloomberg priced. Yearly exercise and the standard SOFR legs are assumed.
id: bloomberg-bermudan
type: swaption
currency: USD
notional: 10,000,000
start: 2027-03-22
maturity: 2032-03-22
calendar: US-SOFR
legs:
  - {side: receive, frequency: 1Y, day_count: ACT/360, rate: 3.575639%, payment_lag: 2}
  - {side: pay, frequency: 1Y, day_count: ACT/360, rate: SOFR, payment_lag: 2}
exercise: {first: 0Y, every: 1Y, notice: 2}
pricing: {asof: 2026-03-18, model: hull-white}
