# Market conventions. A config's `conventions:` block has the same form, and adds to these or overrides them.
# An entry with `tenors` is a family: LIBOR gives LIBOR3M, LIBOR6M and so on.
# In `tickers`, a pattern's group is the term and {term} stands for it in the index's name.
USD:
  calendar: US
  spot_lag: 2
  main_index: LIBOR3M
  indices:
    LIBOR:
      tenors: [1W, 1M, 2M, 3M, 6M, 12M]
      day_count: ACT/360
      fixing_calendar: UK
      calendar: US+UK
      fixed_frequency: 6M
      fixed_day_count: 30/360
    SOFR: {tenor: 1D, day_count: ACT/360, calendar: US-SOFR, payment_lag: 2}
  tickers:
    'USSW(?:AP)?(\w+)': LIBOR3M swap
    'US00(\w+|O/N)': LIBOR{term} deposit
    'USOSFR(\w+)': SOFR swap
    'SOFRRATE': SOFR deposit
EUR:
  calendar: TARGET
  spot_lag: 2
  main_index: EURIBOR6M
  indices:
    EURIBOR: {tenors: [1W, 1M, 3M, 6M, 12M], day_count: ACT/360, fixed_day_count: 30/360}
    EONIA: {tenor: 1D, day_count: ACT/360, payment_lag: 1}
    ESTR: {tenor: 1D, day_count: ACT/360, payment_lag: 1}
  tickers:
    'EUSA(\w+)': EURIBOR6M swap
    'EUR0(\w+)': EURIBOR{term} deposit
    'EUSWE(\w+)': EONIA swap
    'EESWE(\w+)': ESTR swap
    'ESTRON': ESTR deposit
GBP:
  calendar: UK
  spot_lag: 0
  main_index: SONIA
  indices:
    SONIA: {tenor: 1D, day_count: ACT/365F}
  tickers:
    'BPSWS(\w+)': SONIA swap
    'SONIO/N': SONIA deposit
JPY:
  calendar: JP
  spot_lag: 2
  main_index: TONA
  indices:
    TONA: {tenor: 1D, day_count: ACT/365F, payment_lag: 2}
  tickers:
    'JYSO(\w+)': TONA swap
    'MUTKCALM': TONA deposit
TWD:
  calendar: TW
  spot_lag: 2
  main_index: TAIBOR3M
  indices:
    CP90D: {tenor: 3M, day_count: ACT/365F, fixed_frequency: 3M}
    TAIBOR: {tenors: [1W, 1M, 2M, 3M, 6M, 12M], day_count: ACT/365F, fixed_frequency: 3M}
