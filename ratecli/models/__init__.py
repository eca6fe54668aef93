"""Dynamics: how rates move, and what follows in closed form."""
