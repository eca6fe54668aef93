"""A few trades on one calibration: the unit of work for a thread or a Dask worker."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from ratecli import __version__
from ratecli.batch.order import Request, Result, explain
from ratecli.calibration.calibrate import to_coterminals
from ratecli.calibration.problem import Calibration
from ratecli.dates.tenor import Tenor
from ratecli.engines import analytic
from ratecli.engines.job import Job, Valuation
from ratecli.engines.pricing import advice, value_all
from ratecli.errors import InputError, warning
from ratecli.models.model import SimulatedModel
from ratecli.risk import buckets, frtb, greeks, var
from ratecli.risk.options import Move
from ratecli.risk.scenario import Revaluer, moved
from ratecli.trades.contract import Contract

Swaps = tuple[tuple[Tenor, Tenor], ...]


@dataclass(frozen=True, slots=True)
class Task:
    jobs: tuple[Job, ...]
    request: Request
    model: str
    move: Move
    has_vega: bool  # false for trades that depend on the curve alone
    coterminals: Swaps = ()
    threads: int = 1
    version: str = __version__

    def alone(self) -> list[Task]:
        return [replace(self, jobs=(job,)) for job in self.jobs]


@cache
def limit_blas() -> None:
    """Its own threads would fight ours, and change the last digits."""
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def coterminal_swaps(contract: Contract, calibration: Calibration) -> Swaps:
    """The expiry and tenor behind each date of a Bermudan right on a plain swap or note."""
    asof, exercises = calibration.market.asof, contract.open_exercises(calibration.market.asof)
    exotic = (
        contract.path_dependent
        or any(u.swap_tenor for u in contract.underlyings)
        or any(p.condition for leg in contract.legs for p in leg.periods)
    )
    if calibration.spec.name != "hull-white" or len(exercises) < 2 or exotic:
        return ()
    swaps: list[tuple[Tenor, Tenor]] = []
    for exercise in exercises:
        days = (exercise.notice - asof).days
        if days > (swaps[-1][0].days + 80 if swaps else 7):
            swaps.append(
                (Tenor(days=days), Tenor(max(round((contract.maturity - exercise.day).days / 30.4375), 1)))
            )
    return tuple(swaps)


def _priced(job: Job, valuation: Valuation, calibration: Calibration, task: Task) -> Result:
    contract, pv, dual = job.contract, valuation.pv, valuation.dual
    result = Result(
        contract.id,
        "ok",
        calibration.market.asof,
        contract.currency,
        task.model,
        valuation.engine,
        pv.value + 0.0,
        pv.std_error,
        valuation.noncallable.value + 0.0,
        pv.value - valuation.noncallable.value,
        dual.value if dual else None,
        valuation.paths,
        job.settings.seed if valuation.paths else None,
        notional=contract.notional,
        dual_std_error=dual.std_error if dual else None,
        errors=greeks.stream_errors(pv),
        notes=[*calibration.notes, *advice(contract, calibration.model, task.model)],
    )
    if task.request.closed_form and (exact := analytic.value(job, calibration.model, approximate=False)):
        result.closed_form = exact.pv.value
    if task.request.greeks and task.request.greeks.bartlett and task.model != "sabr-lmm":
        result.notes.append(
            warning(
                f"{task.model} has no stochastic vol, so Bartlett's Greeks are the plain ones. Use sabr-lmm."
            )
        )
    return result


def _add_flows(
    task: Task,
    revaluer: Callable[[], Revaluer],
    calibration: Calibration,
    prices: list[Valuation],
    results: list[Result],
) -> None:
    from ratecli.engines.expected_flows import paid_flows, reconciled

    market = calibration.model.market
    for job, price, result in zip(task.jobs, prices, results, strict=True):
        if (
            isinstance(calibration.model, SimulatedModel)
            and not price.paths
            and (job.contract.exercises or not price.flows)
        ):
            # A tree, or a swaption's formula, gives a price but not the payments behind it.
            simulated = replace(job, settings=job.settings.model_copy(update={"engine": "mc"}))
            price = value_all([simulated], calibration.model, task.threads)[0]
        paid, notes = paid_flows(job.contract, market.fixings, market)
        rows = paid + reconciled(price.flows, result.pv or 0.0)
        result.flows, result.notes = (
            sorted(rows, key=lambda flow: (flow.pay_date, flow.leg == "principal")),
            result.notes + notes,
        )


def _add_greeks(
    task: Task,
    revaluer: Callable[[], Revaluer],
    calibration: Calibration,
    prices: list[Valuation],
    results: list[Result],
) -> None:
    options = task.request.greeks
    assert options is not None
    parts = [greeks.parallel(revaluer(), [price.pv for price in prices], options, task.has_vega)]
    if options.buckets:
        light = revaluer().lighter()
        parts.append(buckets.par_deltas(light, options.recalibrate and not options.bartlett))
        parts += [buckets.bucket_vegas(light)] if task.has_vega else []
    for n, result in enumerate(results):
        result.greeks = [greek for part in parts for greek in part[n]]


def _add_var(
    task: Task,
    revaluer: Callable[[], Revaluer],
    calibration: Calibration,
    prices: list[Valuation],
    results: list[Result],
) -> None:
    assert task.request.var is not None
    days, moves = var.history_moves(calibration.market, task.request.var)
    for result, own in zip(
        results, var.profits(revaluer().lighter(), moves, task.request.var.method).T, strict=True
    ):
        result.profits = dict(zip(days, own.tolist(), strict=True))


def _add_frtb(
    task: Task,
    revaluer: Callable[[], Revaluer],
    calibration: Calibration,
    prices: list[Valuation],
    results: list[Result],
) -> None:
    assert task.request.frtb is not None
    for result, own in zip(
        results, frtb.sensitivities(revaluer().lighter(), task.request.frtb, task.has_vega), strict=True
    ):
        result.sensitivities = own


def _run(task: Task, base: Calibration) -> list[Result]:
    if task.version != __version__:
        raise InputError(
            f"a worker runs ratecli {__version__}, and this is {task.version}. Install the same on both."
        )
    calibration = moved(
        to_coterminals(base, task.coterminals) if task.coterminals else base,
        task.move if task.has_vega else Move(task.move.curve),
    )
    prices = value_all(task.jobs, calibration.model, task.threads)
    results = [_priced(job, price, calibration, task) for job, price in zip(task.jobs, prices, strict=True)]
    revaluer, request = (
        cache(partial(Revaluer.around, calibration, task.jobs, prices, task.threads)),
        task.request,
    )
    for wanted, add in (
        (request.flows, _add_flows),
        (request.greeks, _add_greeks),
        (request.var, _add_var),
        (request.frtb, _add_frtb),
    ):
        try:
            if wanted:
                add(task, revaluer, calibration, prices, results)
        except Exception as error:
            if len(results) > 1 or os.environ.get("RATECLI_DEBUG"):
                raise
            results[0].incomplete, results[0].message = True, f"{results[0].message} {explain(error)}".strip()
    return results


def failure(task: Task, calibration: Calibration, message: str) -> Result:
    contract = task.jobs[0].contract
    return Result(
        contract.id, "failed", calibration.market.asof, contract.currency, task.model, message=message
    )


def run(task: Task, calibration: Calibration) -> list[Result]:
    """Never raises. After a failure each trade is tried alone, so that only the bad one is lost."""
    limit_blas()
    try:
        return _run(task, calibration)
    except Exception as error:
        if os.environ.get("RATECLI_DEBUG"):
            raise
        if len(task.jobs) == 1:
            return [failure(task, calibration, explain(error))]
    return [result for own in task.alone() for result in run(own, calibration)]
