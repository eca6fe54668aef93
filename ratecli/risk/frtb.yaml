# General interest-rate risk in the Basel Committee's standardised approach, with the paragraph of each figure.
tenors: [0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30] # MAR21.8
weights: [0.017, 0.017, 0.016, 0.013, 0.012, 0.011, 0.011, 0.011, 0.011, 0.011] # MAR21.42
major_currencies: [EUR, USD, GBP, AUD, JPY, SEK, CAD] # MAR21.44, with the reporting currency
across_curves: 0.999 # MAR21.45
tenor_decay: 0.03 # MAR21.46
tenor_floor: 0.4 # MAR21.46
across_currencies: 0.5 # MAR21.50
vega_tenors: [0.5, 1, 3, 5, 10] # MAR21.8
vega_weight: 1.0 # MAR21.92
vega_decay: 0.01 # MAR21.93
residual_weight: 0.001 # MAR23.8
