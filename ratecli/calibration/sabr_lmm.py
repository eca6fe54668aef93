"""Fitting SABR-LMM to the whole smile, with the formula's bias measured by simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratecli.calibration.market_models import MarketModelProblem
from ratecli.calibration.problem import Calibration, Parameter, Unknown
from ratecli.calibration.simulated import simulated_vols
from ratecli.calibration.structure import lay_out
from ratecli.calibration.targets import Target, every_quote
from ratecli.errors import warning
from ratecli.models.market_model.model import MarketModel, Smile
from ratecli.numerics.arrays import FloatArray
from ratecli.numerics.least_squares import differences

_PRIOR = {"nu": 0.5, "nu_decay": 0.2, "rho": -0.2}
_RHO_ENDS = (12, 24, 60, 120, 180, 240, 360, 480, 720)
_CORRECTIONS = 2


class SabrLmmProblem(MarketModelProblem):
    default_structure = "full"
    tolerance = 1e-3

    def choose_targets(self) -> Sequence[Target]:
        return every_quote(self.market)

    def add_unknowns(self) -> None:
        spec, quotes = self.spec, [target.quote for target in self.targets]
        reach = max((q.tenor.months + (q.expiry.months if q.expiry else 0) for q in quotes), default=12)
        ends = {"maturity": [end for end in _RHO_ENDS if end < reach] + [reach]}
        self.first_smile = len(self.unknowns)
        self.rho = lay_out(spec, "rho", ["maturity"], ends, True, self.first_smile)
        added = [Unknown("rho", bucket, _PRIOR["rho"], "correlation", (-1, 1)) for bucket in self.rho.buckets]
        added.append(Unknown("nu", "", _PRIOR["nu"], limits=(0, 5)))
        if spec.nu == "decaying":
            added.append(Unknown("nu_decay", "", _PRIOR["nu_decay"], "any", (-1, 3)))
        self.unknowns = [*self.unknowns, *added]
        self.smiling = len({quote.node for quote in quotes}) < len(quotes)
        if not self.smiling and not {"nu", "rho"} <= set(spec.parameters):
            text = (
                f"{self.market.folder} has no smile quotes, so sabr-lmm takes nu near 0.5 and rho near -0.2"
            )
            self.notes.append(
                warning(f"{text} unless they are given. Add smiles, or give them as parameters.")
            )

    def model(self, values: FloatArray) -> MarketModel:
        nu, decay = (float(self.named(values, name).sum()) for name in ("nu", "nu_decay"))
        return replace(super().model(values), smile=Smile(self.spec.beta, nu, decay, self.rho.term(values)))

    def distances(self) -> FloatArray:
        """How many standard deviations each quote's strike is from the money."""
        basket, options = self.basket, self.basket.options
        levels = np.sqrt(np.abs((options.forwards + basket.shifts) * (options.strikes + basket.shifts)))
        deviations = basket.vols[basket.owner] * basket.roots * np.where(basket.normal, 1.0, levels)
        nearest = np.full(len(self.targets), np.inf)
        np.minimum.at(
            nearest, basket.owner, np.abs(options.strikes - options.forwards) / np.maximum(deviations, 1e-12)
        )
        return nearest

    def weigh(self) -> FloatArray:
        # Far wings carry next to no value, and Hagan's expansion is at its worst there.
        return np.asarray(super().weigh() / (1 + (self.distances() / 4) ** 4))

    def penalties(self, values: FloatArray) -> FloatArray:
        own = np.array([_PRIOR[unknown.name] for unknown in self.unknowns[self.first_smile :]])
        prior = (values[self.first_smile :] - own) * (1e-3 if self.smiling else 10.0)
        return np.concatenate([super().penalties(values), 0.05 * np.diff(values[self.rho.places]), prior])

    def jacobian(self, x: FloatArray) -> FloatArray:
        """The vols' columns leave out their slight effect on the effective ν and ρ."""
        slopes, count = super().jacobian(x), int(self.free[: self.first_smile].sum())
        slopes[:, count:] = differences(
            lambda tail: self.residuals(np.concatenate([x[:count], tail])), x[count:]
        )
        return slopes

    def exact_jacobian(self, x: FloatArray) -> FloatArray:
        return differences(self.residuals, x)

    def bias(self, values: FloatArray) -> FloatArray:
        """Simulated less formula vols, where enough paths reach the strike to tell."""
        model = self.model(values)
        if (
            not self.spec.correct_bias
            or not self.targets
            or (model.smile and not model.smile.nu and self.spec.beta == 1)
        ):
            return np.zeros(len(self.targets))
        vols, errors = simulated_vols(model, self.basket, checking=False)
        gaps = vols - self.formula_vols(values)
        return np.asarray(gaps / (1 + (errors / (0.02 * self.basket.vols)) ** 4))

    def solve(self) -> Calibration:
        calibration = super().solve()
        for _ in range(_CORRECTIONS if self.free.any() and not self.spec.calibration else 0):
            self.offsets = self.bias(calibration.values)
            calibration = Calibration(self, self.values(self.fit(self.solver_values(calibration.values))))
        # Scenarios keep each error as it was, so they need no offsets; nor then does a saved calibration.
        self.offsets = np.zeros(len(self.targets))
        return calibration

    def model_vols(self, values: FloatArray) -> FloatArray:
        return self.formula_vols(values) + self.bias(values)

    @property
    def fitted_exactly(self) -> bool:
        return False

    def derived(self) -> list[Parameter]:
        return [Parameter("beta", "", self.spec.beta), *super().derived()]

    def settled(self) -> dict[str, Any]:
        return super().settled() | {
            "beta": self.spec.beta,
            "nu": self.spec.nu,
            "correct_bias": self.spec.correct_bias,
        }
