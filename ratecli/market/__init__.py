"""Curves, volatility quotes, fixings, indices and conventions."""
