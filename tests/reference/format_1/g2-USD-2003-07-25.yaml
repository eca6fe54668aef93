name: g2
calibration:
  format: 1
  currency: USD
  asof: 2003-07-25
  fitted: [a, sigma, b, eta, rho]
interpolation: log_linear
parameters:
  a: 1.0033783784410653
  sigma: 0.03568689504373956
  b: 0.14686952450781104
  eta: 0.027408512309431136
  rho: -0.996859985234224
