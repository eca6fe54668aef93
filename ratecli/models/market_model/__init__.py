"""The GSMM, the LMM and SABR-LMM: one grid of shifted lognormal rates, one kernel."""
