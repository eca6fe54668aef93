"""The market models' predictor-corrector kernel, compiled for each number of factors.

The state is M = (X + s)/(X₀ + s) in single precision, for LANES paths at a time so that it stays in the
L1 cache. Loadings come scaled by √Δt, and a row of them ends with its squared length.
"""

from typing import Any

from ratecli.models.market_model.paths import ANNUITY, BANK, DENSITY, LEAST_RATIO, RATIO, VOL
from ratecli.numerics.arrays import LANES, TILE, AnyArray, FloatArray, IntArray
from ratecli.numerics.jit import inline, kernel
from ratecli.numerics.simd import Vector, double, load, maximum, registers, single, sqrt, store
from ratecli.numerics.simd_math import clip, exp, log


@inline
def _growth(work: AnyArray, growth: FloatArray, k: int) -> Vector:
    """1 + τₖFₖ."""
    return double(load(work, k * LANES)) * growth[k, 1] + growth[k, 0]


@inline
def _swap(work: AnyArray, growth: FloatArray, first: int, length: int, stride: int) -> tuple[Vector, Vector]:
    """One unit, and the fixed leg's accruals, each rolled up to the swap's end."""
    unit, fixed, accrued, left = double(1.0), double(0.0), 0.0, (length - 1) % stride
    for k in range(first, first + length):
        factor = _growth(work, growth, k)
        accrued += growth[k, 2]
        unit, fixed = unit * factor, fixed * factor + (accrued if left == 0 else 0.0)
        accrued, left = (0.0, stride - 1) if left == 0 else (accrued, left - 1)
    return unit, fixed


@inline
def _advance(
    work: AnyArray,
    template: Any,
    loadings: AnyArray,
    constants: AnyArray,
    shocks: Any,
    step: int,
    family: int,
    count: int,
    spot: bool,
    link: float,
    lends: bool,
    clock: Vector,
    exponent: float,
) -> None:
    """One step of one family.

    Under the spot measure the forwards' drift is a sum that runs up the curve, and a swap family borrows
    that sum, times `link`. Under the other measures each family's own sum runs down it.
    """
    factors, rates = len(template), work.shape[1]
    pushes, corrections = registers(template), registers(template)
    for f in range(factors):
        pushes[f], corrections[f] = shocks[f], single(0.0)
    sums = loadings.shape[1] * rates
    own, timed = (1.0, clock) if spot else (0.0, 0.0 - clock)
    for n in range(count - step - 1):
        k = step + 1 + n if spot else count - 1 - n
        at = (family * rates + k) * LANES
        if spot and family:
            for f in range(factors):
                pushes[f], corrections[f] = (
                    shocks[f] + load(work, (sums + f * rates + k) * LANES) * link,
                    single(0.0),
                )
        elif lends:
            for f in range(factors):
                store(work, (sums + f * rates + k) * LANES, pushes[f] - shocks[f] + corrections[f])
        ratio, variance, offset = load(work, at), loadings[step, family, k, factors], constants[family, k, 0]
        local = exp(log(maximum(ratio, LEAST_RATIO)) * exponent) if exponent else single(1.0)
        before = ratio / (ratio + offset)
        move = (before * own - 0.5) * (clock * local) * variance
        for f in range(factors):
            move += pushes[f] * loadings[step, family, k, f]
        predicted = ratio * exp(clip(move * local, -20.0, 20.0))
        change = (predicted / (predicted + offset) - before) * (timed * local) * 0.5
        before *= timed * local
        move = change * (variance * own)
        for f in range(factors):
            loading = loadings[step, family, k, f]
            move += corrections[f] * loading
            pushes[f], corrections[f] = pushes[f] + before * loading, corrections[f] + change * loading
        store(work, at, clip(predicted * maximum(move * local + 1.0, 0.5), 1e-20, constants[family, k, 1]))


@kernel
def evolve(
    noise: AnyArray,
    states: FloatArray,
    work: AnyArray,
    template: Any,
    counts: IntArray,
    loadings: AnyArray,
    constants: AnyArray,
    mixes: AnyArray,
    clocks: AnyArray,
    growth: FloatArray,
    requests: IntArray,
    scales: FloatArray,
    substeps: int,
    spot: bool,
    smile: bool,
    exponent: float,
    shift: float,
) -> None:
    factors, (families, sets), rates = len(template), mixes.shape, work.shape[1]
    shocks, slot = registers(template), sets * len(template) * TILE
    for group in range(len(noise) * (TILE // LANES)):
        tile, lane = group // (TILE // LANES), group % (TILE // LANES) * LANES
        for n in range(families * rates):
            store(work, n * LANES, 1.0)
        bank, vol, line, at = double(1.0), single(1.0), 0, tile * noise.shape[1] * TILE + lane
        for step in range(len(loadings)):
            for _ in range(substeps):
                for family in range(families):
                    for f in range(factors):
                        shock = single(0.0)
                        for s in range(sets):
                            row = at + (s * factors + f) * TILE
                            shock += (load(noise, row + slot) - load(noise, row)) * mixes[family, s]
                        shocks[f] = shock * clocks[step, 0]
                    clock = single(1.0)
                    if smile:
                        # ∫V dW₀ is exactly ΔV/ν. The other factors run on the clock ∫V² dt.
                        nu, start = clocks[step, 1], vol
                        change = exp((shocks[0] - nu * 0.5) * nu) - 1.0
                        vol = clip(start + start * change, 1e-6, 1e3)
                        clock = (start * start + vol * vol) * 0.5
                        shocks[0] = start * (change * (1 / nu) if nu > 1e-3 else shocks[0])
                        for f in range(1, factors):
                            shocks[f] = shocks[f] * sqrt(clock)
                    link, lends = mixes[family, 0], spot and families > 1
                    _advance(
                        work,
                        template,
                        loadings,
                        constants,
                        shocks,
                        step,
                        family,
                        counts[family],
                        spot,
                        link,
                        lends,
                        clock,
                        exponent,
                    )
                at += slot
            knot = step + 1
            bank = bank * (growth[knot, 0] + growth[knot, 1]) / _growth(work, growth, knot)
            while requests[line, 0] == knot:
                kind, length = requests[line, 1], requests[line, 2]
                if kind == RATIO:
                    value = double(load(work, (length * rates + knot) * LANES))
                elif kind == BANK:
                    value = bank
                elif kind == VOL:
                    value = double(vol)
                elif kind == DENSITY:
                    value = 1.0 / bank
                    for k in range(knot + 1, counts[0]):
                        value *= _growth(work, growth, k) * (1 / (growth[k, 0] + growth[k, 1]))
                else:
                    unit, fixed = _swap(work, growth, knot, length, requests[line, 3])
                    value = (fixed / unit if kind == ANNUITY else (unit - 1.0) / fixed + shift) * scales[line]
                store(states, (tile * states.shape[1] + requests[line, 4]) * TILE + lane, value)
                line += 1
