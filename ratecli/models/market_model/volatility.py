"""Volatility structures: σ of rate k in step i, as a product of piecewise-constant terms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ratecli.numerics.arrays import FloatArray, IntArray

STRUCTURES: dict[str, dict[str, tuple[str, ...]]] = {
    "by_maturity": {"sigma": ("maturity",)},
    "by_time_to_maturity": {"sigma": ("time_to_maturity",)},
    "by_time": {"sigma": ("time",)},
    "full": {"sigma": ("time", "time_to_maturity")},
    "maturity_x_time": {"phi": ("maturity",), "psi": ("time",)},
    "maturity_x_time_to_maturity": {"phi": ("maturity",), "eta": ("time_to_maturity",)},
    "abcd": {"phi": ("maturity",)},
}
"""Each structure's terms, and what they vary with. The first term carries the level."""

Nodes = tuple[tuple[str, tuple[int, ...]], ...]
"""For each axis, the last period of each piece. The last piece runs on."""


@lru_cache(maxsize=256)
def pieces(nodes: Nodes, rates: int, steps: int) -> IntArray:
    """The piece that holds each rate and step."""
    k, i = np.arange(rates)[:, None], np.arange(steps)
    found = np.zeros((rates, steps), np.int64)
    for axis, ends in nodes:
        position = {"maturity": k, "time": i + 1, "time_to_maturity": k - i}[axis]
        found = found * len(ends) + np.minimum(np.searchsorted(ends, position), len(ends) - 1)
    return found


@dataclass(frozen=True, eq=False)
class Term:
    nodes: Nodes
    values: FloatArray

    def table(self, rates: int, steps: int) -> FloatArray:
        return self.values[pieces(self.nodes, rates, steps)]


def hump(abcd: FloatArray, years: FloatArray, rates: int, steps: int) -> FloatArray:
    """(a·u + d)e^(−b·u) + c, as its root mean square over each step."""
    a, b, c, d = abcd
    squares = np.zeros((rates, steps))
    for point in (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5):
        u = np.maximum(years[:rates, None] - years[:steps] - point * np.diff(years[: steps + 1]), 0.0)
        squares += ((a * u + d) * np.exp(-b * u) + c) ** 2 / 2
    return np.sqrt(squares + 1e-20)


@dataclass(frozen=True, eq=False)
class Volatility:
    terms: tuple[Term, ...]
    abcd: FloatArray | None = None

    def table(self, years: FloatArray, rates: int, steps: int) -> FloatArray:
        table = np.ones((rates, steps)) if self.abcd is None else hump(self.abcd, years, rates, steps)
        for term in self.terms:
            table = table * term.table(rates, steps)
        return table
