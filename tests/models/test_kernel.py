"""The compiled market-model kernel beside a plain NumPy twin in double precision, on the same numbers."""

import numpy as np
import pytest

from ratecli.models.market_model.paths import RATIO
from ratecli.models.market_model.simulator import Layout
from ratecli.numerics.arrays import TILE
from tests.support import calibrated

KNOTS = 40


def twin(model, shocks):
    """Each forward as it fixes, by the predictor-corrector scheme. `shocks` is (steps, factors, paths)."""
    grid, count = model.grid, KNOTS + 1
    accruals, start = grid.accruals[:count, None], grid.forwards[:count, None] + grid.shift
    shifted, fixed = start * np.ones(TILE), []
    for step, shock in enumerate(shocks):
        sigma = model.loadings(1, count, KNOTS)[:, step]
        covariance = sigma @ sigma.T * (grid.years[step + 1] - grid.years[step])
        links = np.tril(covariance) if model.measure == "spot" else -np.triu(covariance, 1)

        def drift(levels, links=links):
            return links @ (accruals * levels / (1 + accruals * (levels - grid.shift)))

        diffusion = sigma @ shock - covariance.diagonal()[:, None] / 2
        predicted = shifted * np.exp(drift(shifted) + diffusion)
        shifted = shifted * np.exp((drift(shifted) + drift(predicted)) / 2 + diffusion)
        fixed.append(shifted[step + 1] / start[step + 1])
    return np.array(fixed)


@pytest.mark.parametrize("settings", [{}, {"measure": "terminal"}, {"factors": 8, "shift": "2%"}], ids=str)
def test_the_kernel_follows_its_twin(settings):
    model = calibrated({"name": "lmm"} | settings, "USD", "2005-07-14").model
    roots = np.sqrt(np.diff(model.grid.years[: KNOTS + 1]))[:, None, None]
    shocks = np.random.default_rng(1).normal(size=(KNOTS, model.factors, TILE)) * roots
    noise = np.cumsum([0 * shocks[0], *shocks], axis=0).reshape(1, -1, TILE).astype(np.float32)
    names, states = [(knot, RATIO, 1, 1) for knot in range(1, KNOTS + 1)], np.zeros((1, KNOTS, TILE))
    model.simulator(Layout(KNOTS, 1, 1, (KNOTS + 1) * (model.measure != "spot")), names).run(noise, states)
    errors = states[0] / twin(model, shocks) - 1
    # On a rate of 5% these are 0.005bp at worst, and 0.0005bp of bias.
    assert np.abs(errors).max() < 1e-5 and abs(errors.mean()) < 1e-6
