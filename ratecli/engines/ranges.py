"""Days in range without daily steps.

The quantity observed is simulated on a few anchor days. Between two of them it is a Brownian bridge, so
each day's chance of being in range has a formula, and two Gaussian quadrature points sum a run of days.
"""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np

from ratecli.dates.tenor import YEAR
from ratecli.market.rates import NEAR, Rate
from ratecli.models.model import Paths
from ratecli.numerics.tape import Num, clip, dot, normal_cdf, root, step
from ratecli.trades.contract import Contract
from ratecli.trades.evaluate import Range

Days = tuple[tuple[int, int], ...]
"""Fixing days as ordinals, each with the number of calendar days that read it."""


def anchor_days(contract: Contract, asof: date) -> list[date]:
    """Notice days, then period ends, then enough between them.

    Where a coupon feeds later ones its own scatter matters, so anchors are monthly and not quarterly.
    """
    longest, closest = (35, 3) if contract.path_dependent else (100, NEAR)
    ends = sorted(
        {day for leg in contract.legs for p in leg.periods if p.condition for day in (p.start, p.end)}
    )
    chosen = sorted(
        {asof, *(day for day in (ends[-1], *(e.notice for e in contract.exercises)) if day > asof)}
    )
    for day in ends:
        place = bisect_left(chosen, day)
        if day > asof and all(
            abs((day - other).days) > closest for other in chosen[max(place - 1, 0) : place + 1]
        ):
            insort(chosen, day)
    for a, b in pairwise(list(chosen)):
        parts = math.ceil((b - a).days / longest) if b > ends[0] + timedelta(closest) else 1
        chosen += [a + timedelta((b - a).days * n // parts) for n in range(1, parts)]
    return sorted(chosen)


@lru_cache(maxsize=1 << 14)
def _quadrature(days: Days) -> tuple[tuple[float, float, int], ...]:
    """Points with the days' own first three moments: each with its weight and the nearest of the days."""
    if len(days) <= 2:
        return tuple((day, count, day) for day, count in days)
    times, counts = np.array(days, float).T
    mean = np.average(times, weights=counts)
    spread = math.sqrt(np.average((times - mean) ** 2, weights=counts))
    half_skew = np.average((times - mean) ** 3, weights=counts) / spread**3 / 2
    low, high = half_skew - math.hypot(1, half_skew), half_skew + math.hypot(1, half_skew)
    points = (mean + spread * low, high / (high - low)), (mean + spread * high, low / (low - high))
    return tuple(
        (float(t), float(w * counts.sum()), int(times[np.abs(times - t).argmin()])) for t, w in points
    )


def _runs(days: Days, today: int) -> Iterator[Days]:
    """Chances change fastest just after today, so a run reaches only four times as far as it starts."""
    first = 0
    for n, (day, _) in enumerate(days):
        if day - today > 4 * (days[first][0] - today):
            yield days[first:n]
            first = n
    yield days[first:]


class BridgedRanges:
    def __init__(self, contract: Contract, paths: Paths, blur: float) -> None:
        self.contract, self.paths, self.market, self.blur = contract, paths, paths.market, blur
        self._anchors: dict[object, list[int]] = {}
        self._counts: dict[object, Num] = {}
        self._today = self.market.asof.toordinal()

    def _rates(self, shape: Range, day: int) -> list[Rate]:
        when = date.fromordinal(day)
        return [self.market.fixing(u, u.calendar.adjust(when, "preceding")) for u, _ in shape.weights]

    def _forward(self, shape: Range, day: int) -> float:
        return sum(
            weight * rate.value
            for (_, weight), rate in zip(shape.weights, self._rates(shape, day), strict=True)
        )

    def groups(self, shape: Range, days: Days) -> Iterator[tuple[int, int, Days]]:
        """The days between each two anchors."""
        calendar = shape.weights[0][0].calendar
        if calendar not in self._anchors:
            rolled = [
                calendar.adjust(day, "preceding").toordinal()
                for day in anchor_days(self.contract, self.market.asof)
            ]
            self._anchors[calendar] = sorted({max(day, self._today) for day in rolled})
        anchors = self._anchors[calendar]
        for place, group in groupby(days, lambda entry: bisect_left(anchors, entry[0])):
            members = tuple(group)
            yield anchors[place - 1], anchors[place] if place < len(anchors) else members[-1][0], members

    def count(self, shape: Range, first: int, last: int, days: Days) -> Num:
        """The expected number of `days` in range, given the quantity on the anchors `first` and `last`."""
        key = (shape, first, last, days)
        if key not in self._counts:
            self._counts[key] = self._count(shape, first, last, days)
        return self._counts[key]

    def _count(self, shape: Range, first: int, last: int, days: Days) -> Num:
        paths, weights = self.paths, [weight for _, weight in shape.weights]
        ends = [self._rates(shape, day) for day in (first, last)]
        forwards = [self._forward(shape, day) for day in (first, last)]
        values = [dot(weights, [paths.rate(rate) for rate in rates]) for rates in ends]
        start = min(max(first, self.market.origin), last - 1e-6)
        before, after = ([paths.exposure(rate, (start + last) / 2) for rate in rates] for rates in ends)
        levels = [a[0] + b[0] for a, b in zip(before, after, strict=True)]
        loadings = np.array([w * (a[1] + b[1]) / 4 for w, a, b in zip(weights, before, after, strict=True)])
        covariance = loadings @ loadings.T
        pairs = [(i, j) for i in range(len(levels)) for j in range(i + 1)]
        variance = dot(
            [covariance[i, j] * (1 + (i != j)) for i, j in pairs], [levels[i] * levels[j] for i, j in pairs]
        )
        sharpness = 1 / root(clip(variance, 1e-24, math.inf))
        # With little vol the forward's own passage through a barrier decides, and every day counts.
        scatter = 2 * math.sqrt(max(float(covariance.sum()), 0.0) * (last - self._today) / YEAR)
        calm = scatter < 1e-3 or scatter < abs(forwards[1] - forwards[0]) / 2
        runs = [(entry,) for entry in days] if calm else _runs(days, self._today)
        amounts, chances = [], []
        for time, count, nearest in (point for run in runs for point in _quadrature(run)):
            share = max(time - start, 0.0) / (last - start)
            bend = (
                self._forward(shape, nearest)
                - forwards[0]
                - (forwards[1] - forwards[0]) * max(nearest - start, 0.0) / (last - start)
            )
            width = math.sqrt(share * (1 - share) * (last - start) / YEAR)
            for barrier, jump in shape.barriers:
                gap = dot((1 - share, share), values, bend - barrier)
                amounts.append(count * jump)
                chances.append(normal_cdf(gap * sharpness / width) if width else step(gap, self.blur))
        return dot(amounts, chances, shape.below * sum(count for _, count in days))
