# A right each year to receive fixed until the end of a ten-year swap.
id: bermudan
type: swaption
currency: USD
notional: 10_000
start: 2006-07-18
maturity: 10Y
calendar: US+UK
legs:
  - {side: receive, frequency: 3M, day_count: ACT/360, rate: 4.5%}
  - {side: pay, frequency: 3M, day_count: ACT/360, rate: LIBOR3M}
exercise: {first: 0Y, every: 1Y, notice: 2}
pricing: {asof: 2005-07-14, model: lmm}
