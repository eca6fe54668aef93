"""Arithmetic on all paths at once: written as ordinary Python, recorded, and run by one compiled loop.

A `Num` is a float where the value is already known (a past fixing) and a `Value` where it differs by
path. Floats are computed on the spot, so the code that prices a coupon also reports a paid one.
Repeated expressions are recorded once, and those no output needs are never run.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

(STATE, NOISE, AFFINE, ADD, MULTIPLY, DIVIDE, MINIMUM, MAXIMUM, CLIP, SELECT) = range(10)
(STEP, EXP, POWER, NORMAL_CDF, SQUASH, ROOT, DOT, EXP_SUM, CONSTANT, TOTAL, KEEP) = range(10, 21)

Node: TypeAlias = tuple[int, tuple[int, ...], tuple[Any, ...]]
"""An operation, the nodes it reads, and its constants (for an input, the row's name)."""


class Tape:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._seen: dict[Node, Value] = {}

    def record(self, operation: int, operands: tuple[int, ...], constants: tuple[Any, ...] = ()) -> Value:
        node = (operation, operands, constants)
        value = self._seen.get(node)
        if value is None:
            value = self._seen[node] = Value(self, len(self.nodes))
            self.nodes.append(node)
        return value

    def state(self, name: Hashable) -> Value:
        """A row that the model's kernel will fill."""
        return self.record(STATE, (), (name,))

    def noise(self, day: float, factor: int) -> Value:
        """One of the Brownian motions that drive the model."""
        return self.record(NOISE, (), (day, factor))

    def node(self, x: Num) -> int:
        return (x if isinstance(x, Value) else self.record(CONSTANT, (), (x,))).node


class Value:
    __slots__ = ("node", "tape")
    __array_ufunc__ = None  # a NumPy scalar on the left defers to the reflected operator

    def __init__(self, tape: Tape, node: int) -> None:
        self.tape, self.node = tape, node

    def _affine(self, scale: float, offset: float) -> Num:
        if scale == 0:
            return offset
        if scale == 1 and offset == 0:
            return self
        operation, operands, constants = self.tape.nodes[self.node]
        if operation == AFFINE:
            return self.tape.record(AFFINE, operands, (scale * constants[0], scale * constants[1] + offset))
        return self.tape.record(AFFINE, (self.node,), (scale, offset))

    def __add__(self, other: Num) -> Num:
        if isinstance(other, Value):
            return self.tape.record(ADD, (self.node, other.node))
        return self._affine(1.0, other)

    def __mul__(self, other: Num) -> Num:
        if isinstance(other, Value):
            return self.tape.record(MULTIPLY, (self.node, other.node))
        return self._affine(other, 0.0)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Num) -> Num:
        if isinstance(other, Value):
            return self.tape.record(DOT, (self.node, other.node), (0.0, 1.0, -1.0))
        return self._affine(1.0, -other)

    def __rsub__(self, other: float) -> Num:
        return self._affine(-1.0, other)

    def __neg__(self) -> Num:
        return self._affine(-1.0, 0.0)

    def __truediv__(self, other: Num) -> Num:
        if isinstance(other, Value):
            return self.tape.record(DIVIDE, (self.node, other.node))
        return self._affine(1 / other, 0.0)

    def __rtruediv__(self, other: float) -> Num:
        return self.tape.record(DIVIDE, (self.tape.node(other), self.node))


Num: TypeAlias = float | Value


def clip(x: Num, low: float, high: float) -> Num:
    return x.tape.record(CLIP, (x.node,), (low, high)) if isinstance(x, Value) else min(max(x, low), high)


def minimum(a: Num, b: Num) -> Num:
    if not isinstance(b, Value):
        return clip(a, -math.inf, b)
    return a.tape.record(MINIMUM, (a.node, b.node)) if isinstance(a, Value) else clip(b, -math.inf, a)


def maximum(a: Num, b: Num) -> Num:
    if not isinstance(b, Value):
        return clip(a, b, math.inf)
    return a.tape.record(MAXIMUM, (a.node, b.node)) if isinstance(a, Value) else clip(b, a, math.inf)


def normal_cdf(x: Num) -> Num:
    return x.tape.record(NORMAL_CDF, (x.node,)) if isinstance(x, Value) else math.erfc(-x / math.sqrt(2)) / 2


def step(x: Num, width: float = 0.0) -> Num:
    """1 where x > 0, else 0; blurred over `width` unless x is already known."""
    if not isinstance(x, Value):
        return float(x > 0)
    return normal_cdf(x / width) if width else x.tape.record(STEP, (x.node,))


def select(weight: Num, chosen: Num, other: Num) -> Num:
    """weight·chosen + (1 − weight)·other, where a branch with no weight may be undefined."""
    if not isinstance(weight, Value):
        return chosen if weight == 1 else other if weight == 0 else weight * chosen + (1 - weight) * other
    return weight.tape.record(SELECT, (weight.node, weight.tape.node(chosen), weight.tape.node(other)))


def exp(x: Num) -> Num:
    return x.tape.record(EXP, (x.node,)) if isinstance(x, Value) else math.exp(x)


def power(x: Num, exponent: float) -> Num:
    """For positive x, to single precision."""
    if exponent in (0, 1):
        return x if exponent else 1.0
    return x.tape.record(POWER, (x.node,), (exponent,)) if isinstance(x, Value) else math.pow(x, exponent)


def root(x: Num) -> Num:
    return x.tape.record(ROOT, (x.node,)) if isinstance(x, Value) else math.sqrt(x)


def squash(x: Num) -> Num:
    """x/√(1 + x²): a smooth clip to (−1, 1)."""
    return x.tape.record(SQUASH, (x.node,)) if isinstance(x, Value) else x / math.sqrt(1 + x * x)


def dot(weights: Iterable[float], values: Iterable[Num], constant: float = 0.0) -> Num:
    """constant + Σ weight·value."""
    kept, nodes, last = [], [], None
    for weight, value in zip(weights, values, strict=True):
        if not isinstance(value, Value):
            constant += weight * value
        elif weight:
            kept.append(weight)
            nodes.append(value.node)
            last = value
    if last is None:
        return constant
    if len(kept) == 1:
        return last._affine(kept[0], constant)
    return last.tape.record(DOT, tuple(nodes), (constant, *kept))


def total(values: Sequence[Num]) -> Num:
    return dot([1.0] * len(values), values)


def exp_sum(terms: Any, states: Sequence[Value]) -> Value:
    """Σ c·exp(a·x + b·y) over the rows (c, a) or (c, a, b) of an array: a portfolio of bonds."""
    return states[0].tape.record(EXP_SUM, tuple(x.node for x in states), tuple(terms.ravel().tolist()))
