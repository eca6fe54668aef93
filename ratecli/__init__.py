"""A pricer for structured interest-rate trades.

The five functions below are the library's public face; every other name is private.
"""

from typing import Any

__version__ = "1.0.0"
__all__ = ["InputError", "calibrate", "greeks", "load_market", "load_trades", "price"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `ratecli --help` does not pay for NumPy.
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("ratecli.api.library"), name)
    raise AttributeError(f"module 'ratecli' has no attribute {name!r}")
