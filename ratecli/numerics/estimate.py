"""A Monte Carlo mean that remembers its groups of paths, so that differences get honest errors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ratecli.numerics.arrays import FloatArray


@dataclass(frozen=True, slots=True)
class Estimate:
    """`errors` holds each independent group's share of the error; an exact number has none.

    Estimates on the same random numbers subtract group by group, which is how common noise cancels.
    """

    value: float
    errors: FloatArray = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def from_groups(cls, sums: FloatArray, counts: FloatArray) -> Estimate:
        paths, groups = counts.sum(), np.count_nonzero(counts)
        mean = float(sums.sum() / paths)
        return cls(mean, (sums - mean * counts) * (math.sqrt(groups / (groups - 1)) / paths))

    @property
    def std_error(self) -> float:
        return math.sqrt(float(self.errors @ self.errors))

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.value + other.value, self.errors + other.errors)

    def independent_sum(self, other: Estimate) -> Estimate:
        """For estimates on different random numbers."""
        return Estimate(self.value + other.value, np.append(self.errors, other.errors))

    def __sub__(self, other: Estimate) -> Estimate:
        return self + other * -1.0

    def __mul__(self, scale: float) -> Estimate:
        return Estimate(self.value * scale, self.errors * scale)

    def __truediv__(self, other: Estimate) -> Estimate:
        ratio = self.value / other.value
        return Estimate(ratio, (self.errors - ratio * other.errors) / other.value)
