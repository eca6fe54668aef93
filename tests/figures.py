"""Figures from elsewhere. docs/validation.md says where each comes from."""

BRUTE_FORCE = {
    "spread_range_swap": ((391.4, 0.6), (201.9, 0.3)),
    "ratchet_note": ((9614.3, 1.0), (10195.0, 0.7)),
    "tarn": ((9189.2, 0.5), None),
    "spread_cap": ((70.59, 0.05), None),
}
"""PV and non-callable PV, each with its standard error."""

BANK = {
    "2020-09-28": {"3%": -34_972.35, "4%": -47_584.37},
    "2020-10-30": {"3%": -35_314.00, "4%": -48_220.61},
    "2020-11-30": {"3%": -34_635.37, "4%": -47_132.64},
    "2020-12-31": {"3%": -34_817.60, "4%": -47_533.90},
    "2021-01-21": {"3%": -34_918.72, "4%": -47_736.29},
}

_UNRATCHETED = {"coupon.rate": "{0Y: 7%, 3Y: 8%, 6Y: 9%, 9Y: 10%}"}
NOTE_RANGES = {
    "Ratchet note": ("ratchet_range_note", {}, (9_100, 9_400), 9_621.0),
    "… without the call": ("ratchet_range_note", {"call": "none"}, (11_300, 11_650), 9_699.6),
    "… without the ratchet": ("ratchet_range_note", _UNRATCHETED, (9_450, 9_720), None),
    "TARN": ("inverse_floater_tarn", {}, (9_050, 9_300), 9_820.4),
    "… fixed in advance": ("inverse_floater_tarn", {"coupon.fixing": "none"}, (9_620, 9_870), None),
}
"""The sample, its overrides, the range that a separate simulation gives, and the paper's price."""

INSTANTANEOUS_VOLS = {
    "2Y": [77.3218, 74.0286, 38.2667, 16.2872, 11.1049, 6.9791, 32.5376, 31.7293, 32.4838, 33.2395],
    "10Y": [64.0141, 47.7021, 40.1987, 33.7877, 31.7169, 33.2699, 35.2236, 35.7188, 37.2626, 38.5796],
}

BLOOMBERG = 217_667.85
