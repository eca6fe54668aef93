"""Scenarios, Greeks, value at risk and FRTB."""
