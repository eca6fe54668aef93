"""Discount curves. Days are date ordinals, and may be fractional."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ratecli.dates.tenor import YEAR
from ratecli.numerics.arrays import FloatArray

Layer = Callable[[FloatArray], FloatArray]
"""One part of a curve: years from its date to a term of the log discount factor."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """Log discount factors, joined by lines or a monotone cubic. The last forward rate runs on."""

    years: FloatArray
    logs: FloatArray
    cubic: bool = False

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.years, self.logs)

    def __call__(self, years: FloatArray) -> FloatArray:
        inside = np.minimum(years, self.years[-1])
        slope = (self.logs[-1] - self.logs[-2]) / (self.years[-1] - self.years[-2])
        logs = self._spline(inside) if self.cubic else np.interp(inside, self.years, self.logs)
        return np.asarray(logs + slope * (years - inside))


@dataclass(frozen=True, slots=True)
class ZeroShift:
    """A move in continuously compounded zero rates: linear between its points, flat outside."""

    years: tuple[float, ...]
    sizes: tuple[float, ...]

    @staticmethod
    def parallel(size: float) -> ZeroShift:
        return ZeroShift((0.0,), (size,))

    def __call__(self, years: FloatArray) -> FloatArray:
        return np.asarray(-years * np.interp(years, self.years, self.sizes))


@dataclass(frozen=True, eq=False)
class Curve:
    """`elapsed` days after `day` the curve has rolled down its own forwards."""

    day: int
    last_day: int
    layers: tuple[Layer, ...]
    elapsed: float = 0.0

    def plus(self, layer: Layer) -> Curve:
        return replace(self, layers=(*self.layers, layer))

    @cached_property
    def node_days(self) -> list[int]:
        nodes = (layer.years for layer in self.layers if isinstance(layer, Nodes))
        return [self.day + round(years * YEAR) for own in nodes for years in own.tolist()]

    def log_discount(self, years: FloatArray) -> FloatArray:
        return np.asarray(sum(layer(years) for layer in self.layers))

    @cached_property
    def _rolled(self) -> float:
        return float(self.log_discount(np.array(self.elapsed / YEAR)))

    @cached_property
    def _daily(self) -> FloatArray:
        return self.discount(self.day + np.arange(62 * 366.0))

    def discount(self, days: Any) -> FloatArray:
        offsets = np.maximum(np.subtract(days, self.day), 0)
        # Pricing looks up thousands of short schedules, and a table is ten times quicker for them.
        if offsets.dtype.kind == "i" and offsets.max(initial=0) < len(self._daily):
            return np.asarray(self._daily[offsets])
        return np.asarray(np.exp(self.log_discount(offsets / YEAR) - self._rolled))
