"""Quotes and history into model parameters."""
