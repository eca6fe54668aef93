"""A formula's value on fixings or on paths, and its shape where that is simple."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ratecli.errors import InputError
from ratecli.market.conventions import Underlying
from ratecli.numerics.tape import Num, Value, maximum, minimum, select, step
from ratecli.trades.formula import COMPARISONS, Formula

_TIE = 1e-12
"""Rates this close are equal: 5.25% + 0.5% must meet a fixing of 5.75%."""


def evaluate(
    formula: Formula, read: Callable[[Underlying], Num], previous: Num = 0.0, blur: float = 0.0
) -> Num:
    """A condition is 1 or 0. With `blur`, comparisons of rates go from one to the other over that width."""

    def value(node: Formula) -> Num:
        kind = node.kind
        if not node.parts:
            return (
                read(node.underlying) if node.underlying else previous if kind == "previous" else node.value
            )
        a = value(node.parts[0])
        if kind == "not":
            return 1 - a
        if kind == "if":
            if not isinstance(a, Value) and a in (0, 1):
                return value(node.parts[1 if a else 2])
            return select(a, value(node.parts[1]), value(node.parts[2]))
        b = value(node.parts[1])
        if kind in COMPARISONS:
            # A floored rate or `previous` can sit exactly on the boundary, where a blur would halve it.
            width = blur if blur and linear(Formula("-", node.parts)) else 0.0
            if kind in ("==", "!="):
                equal = step(a - b + _TIE) * step(b - a + _TIE)
                return equal if kind == "==" else 1 - equal
            return step((a - b if kind[0] == ">" else b - a) + (_TIE if "=" in kind else -_TIE), width)
        if kind == "/":
            if not isinstance(b, Value) and b == 0:
                raise InputError("a formula divides by zero. Guard the division with if … else.")
            return a / b
        if kind in ("min", "max"):
            return minimum(a, b) if kind == "min" else maximum(a, b)
        return a + b if kind == "+" else a - b if kind == "-" else a + b - a * b if kind == "or" else a * b

    return value(formula)


def at_levels(formula: Formula, levels: dict[Underlying, float]) -> float:
    value = evaluate(formula, lambda underlying: levels.get(underlying, 0.0))
    assert not isinstance(value, Value)
    return value


@dataclass(frozen=True, slots=True)
class Linear:
    constant: float
    weights: dict[Underlying, float]


@lru_cache(maxsize=4096)
def linear(formula: Formula) -> Linear | None:
    if formula.uses_previous:
        return None
    if not formula.underlyings:
        return Linear(at_levels(formula, {}), {})
    if formula.underlying:
        return Linear(0.0, {formula.underlying: 1.0})
    if formula.kind not in ("+", "-", "*", "/"):
        return None
    a, b = map(linear, formula.parts)
    if (
        not a
        or not b
        or (formula.kind == "/" and b.weights)
        or (formula.kind == "*" and a.weights and b.weights)
    ):
        return None
    constant = at_levels(formula, {})
    if formula.kind in ("+", "-"):
        sign = 1 if formula.kind == "+" else -1
        weights = {u: a.weights.get(u, 0.0) + sign * b.weights.get(u, 0.0) for u in formula.underlyings}
    else:
        scale = 1 / b.constant if formula.kind == "/" else b.constant if a.weights else a.constant
        weights = {u: scale * w for u, w in (a.weights or b.weights).items()}
    return Linear(constant, {u: w for u, w in weights.items() if w})


def _inside(breaks: list[float]) -> list[tuple[float, float]]:
    """Two points inside each stretch between `breaks`."""
    edges = [breaks[0] - 3, *breaks, breaks[-1] + 3] if breaks else [-1.0, 2.0]
    return [(low + (high - low) / 3, high - (high - low) / 3) for low, high in pairwise(edges)]


@dataclass(frozen=True, slots=True)
class Range:
    """A condition on one linear quantity: `below` under the first barrier, then ±1 at each."""

    weights: tuple[tuple[Underlying, float], ...]
    below: float
    barriers: tuple[tuple[float, float], ...]


@lru_cache(maxsize=4096)
def as_range(condition: Formula) -> Range | None:
    direction: dict[Underlying, float] = {}
    levels = set()
    for node in condition.walk():
        if node.kind in COMPARISONS:
            gap = linear(Formula("-", node.parts))
            if gap is None:
                return None
            if gap.weights:
                lead = min(gap.weights, key=lambda underlying: underlying.name)
                scaled = {u: round(w / gap.weights[lead], 12) for u, w in gap.weights.items()}
                if direction and scaled != direction:
                    return None
                direction = scaled
                levels.add(round(-gap.constant / gap.weights[lead], 13))
    if not direction:
        return None
    lead, barriers = min(direction, key=lambda underlying: underlying.name), sorted(levels)
    held = [at_levels(condition, {lead: point}) for point, _ in _inside(barriers)]
    jumps = tuple((level, b - a) for level, (a, b) in zip(barriers, pairwise(held), strict=True) if a != b)
    return Range(tuple(sorted(direction.items(), key=lambda item: item[0].name)), held[0], jumps)


def _lines(formula: Formula, underlying: Underlying, breaks: list[float]) -> list[tuple[float, float]]:
    """The intercept and slope on each stretch."""
    lines = []
    for x, y in _inside(breaks):
        low, high = at_levels(formula, {underlying: x}), at_levels(formula, {underlying: y})
        slope = round((high - low) / (y - x), 11)
        lines.append((low - slope * x, slope))
    return lines


def _breaks(formula: Formula, underlying: Underlying) -> list[float] | None:
    found: set[float] = set()
    for part in formula.parts:
        inner = _breaks(part, underlying)
        if inner is None:
            return None
        found.update(inner)
    breaks = sorted(found)
    if formula.kind in ("*", "/"):
        sloped = [any(slope for _, slope in _lines(part, underlying, breaks)) for part in formula.parts]
        return None if sloped[1] and (sloped[0] or formula.kind == "/") else breaks
    if formula.kind in ("min", "max", *COMPARISONS):
        lines = _lines(Formula("-", formula.parts), underlying, breaks)
        for (intercept, slope), (low, high) in zip(lines, pairwise([-1e9, *breaks, 1e9]), strict=True):
            if slope and low + 1e-10 < -intercept / slope < high - 1e-10:
                found.add(round(-intercept / slope, 13))
    return sorted(found)


@dataclass(frozen=True, slots=True)
class Replication:
    """gearing·x + Σ amount·(x − strike)⁺. A digital is a tight spread of calls."""

    gearing: float
    calls: tuple[tuple[float, float], ...] = ()


@lru_cache(maxsize=4096)
def replicate(formula: Formula) -> tuple[float, dict[Underlying, Replication]] | None:
    """The formula as a constant plus forwards and calls, if it is that."""
    if straight := linear(formula):
        return straight.constant, {u: Replication(w) for u, w in straight.weights.items()}
    if formula.uses_previous or len(formula.underlyings) > 1:
        return None
    (underlying,) = formula.underlyings
    breaks = _breaks(formula, underlying)
    if breaks is None:
        return None
    lines, calls, half = _lines(formula, underlying, breaks), [], 1e-6
    for strike, (left, right) in zip(breaks, pairwise(lines), strict=True):
        bend = right[1] - left[1]
        jump = right[0] - left[0] + bend * strike
        calls += [(strike, bend)] if bend else []
        if abs(jump) > 1e-10:
            calls += [(strike - half, jump / half / 2), (strike + half, -jump / half / 2)]
    return lines[0][0], {underlying: Replication(lines[0][1], tuple(calls))}
