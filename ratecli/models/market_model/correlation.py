"""Factor loadings within each family of rates, and the mixing of factors across families."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ratecli.numerics.arrays import FloatArray, hat_weights
from ratecli.numerics.correlation import cholesky, unit_rows


@dataclass(frozen=True, eq=False)
class Correlation:
    """Given for a few anchor families (by length in periods); those between are interpolated."""

    within: Mapping[int, FloatArray]  # unit rows, by periods to fixing; the last row runs on
    across: FloatArray
    _tables: dict[tuple[int, int, int], FloatArray] = field(default_factory=dict, repr=False)

    @property
    def factors(self) -> int:
        return int(self.within[1].shape[1])

    @cached_property
    def _root(self) -> FloatArray:
        return cholesky(self.across)

    def mix(self, family: int) -> FloatArray:
        """The family's factors, as a unit combination of independent sets. The forwards are the first set."""
        lower, upper, share = (x[0] for x in hat_weights(np.log(list(self.within)), np.log([family])))
        return unit_rows((1 - share) * self._root[lower] + share * self._root[upper])

    def directions(self, family: int, rates: int, steps: int) -> FloatArray:
        """(rates, steps, factors); zero once a rate has fixed."""
        key = min(self.within, key=lambda anchor: abs(np.log(anchor / family))), rates, steps
        if key not in self._tables:
            rows, ahead = self.within[key[0]], np.arange(rates)[:, None] - np.arange(steps) - 1
            self._tables[key] = rows[np.clip(ahead, 0, len(rows) - 1)] * (ahead >= 0)[..., None]
        return self._tables[key]

    def __getstate__(self) -> dict[str, object]:
        return {"within": self.within, "across": self.across, "_tables": {}}
