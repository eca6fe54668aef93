# 48 quarterly caplets, which read the 48 forwards of the path benchmark.
id: cap
type: cap
currency: USD
notional: 10_000
start: 2005-10-18
maturity: 12Y
underlying: LIBOR3M
strike: 5%
frequency: 3M
day_count: ACT/360
calendar: US+UK
pricing: {asof: 2005-07-14, model: lmm, engine: mc}
