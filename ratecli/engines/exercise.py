"""Longstaff and Schwartz's exercise rule: fitted on paths of its own, then applied on a tape.

Each date regresses the whole remaining value. The default basis is fitted twice, the second time
weighted towards the exercise boundary, which is the only place where the fit matters.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ratecli.numerics import tape
from ratecli.numerics.arrays import AnyArray, FloatArray
from ratecli.numerics.tape import Num

_MOST_REGRESSORS = 6
_BLUR = 0.2
"""Of the typical gain or loss from exercising: the width over which a decision is smoothed for Greeks."""


@dataclass(frozen=True, slots=True)
class Choice:
    """One date, on the tape. Values are the chooser's."""

    gain: Num  # deflated, from exercising against never exercising
    unit: Num  # what the regression counts value in
    open: Num  # whether the trade is still there
    known: Num | None  # gain / unit, where the chooser can see it
    regressors: list[Num]

    @property
    def outputs(self) -> list[Num]:
        return [
            self.gain,
            self.unit,
            self.open,
            *([] if self.known is None else [self.known]),
            *self.regressors,
        ]


@cache
def _monomials(count: int, basis: str) -> tuple[tuple[int, ...], ...]:
    """Each is an earlier one times one regressor."""
    degree = {"linear": 1, "quadratic": 2}.get(basis) or {1: 5, 2: 4, 3: 3}.get(count, 2)
    terms = [term for d in range(1, degree + 1) for term in combinations_with_replacement(range(count), d)]
    if basis == "auto" and degree == 2:
        terms += [
            term
            for term in combinations_with_replacement(range(count), 3)
            if term[2] < 2 or term[0] == term[2]
        ]
    return tuple(terms)


def _features(scores: Sequence[Any], basis: str, exp: Callable[[Any], Any]) -> list[Any]:
    """Of arrays or of tape values alike."""
    if basis == "laguerre":
        shifted = [score * 0.5 + 2.5 for score in scores]
        return [exp(x * -0.5) * term for x in shifted for term in (1.0, 1 - x, 1 - 2 * x + x * x * 0.5)]
    products: dict[tuple[int, ...], Any] = {}
    for term in _monomials(len(scores), basis):
        products[term] = products[term[:-1]] * scores[term[-1]] if len(term) > 1 else scores[term[0]]
    return list(products.values())


@dataclass(frozen=True, slots=True)
class Decision:
    """Exercise where the score is positive. Where the gain is known, the regression is of waiting."""

    basis: str = "linear"
    regressors: tuple[tuple[int, float, float], ...] = ()  # position, mean, deviation
    coefficients: tuple[float, ...] = (-1.0,)
    width: float = 0.0

    def weight(self, choice: Choice, blur: float) -> Num:
        scores = [(choice.regressors[n] - mean) / deviation for n, mean, deviation in self.regressors]
        scores = [
            tape.squash(score / 4) * 4 if self.basis == "auto" else tape.clip(score, -5, 5)
            for score in scores
        ]
        score = tape.dot(self.coefficients[1:], _features(scores, self.basis, tape.exp), self.coefficients[0])
        if choice.known is not None:
            score = choice.known - tape.maximum(score, 0.0)
        return tape.step(score, blur * self.width)


def _independent(regressors: FloatArray) -> list[int]:
    """Those that vary, and that the earlier ones do not all but determine."""
    kept: list[int] = []
    covariance = np.atleast_2d(np.cov(regressors[:, :: max(regressors.shape[1] // 2048, 1)]))
    own = covariance.diagonal().copy()
    for n in range(len(regressors)):
        if own[n] > 1e-18 and covariance[n, n] > 2e-3 * own[n] and len(kept) < _MOST_REGRESSORS:
            kept.append(n)
            covariance = covariance - np.outer(covariance[n], covariance[n]) / covariance[n, n]
    return kept


def _solve(design: FloatArray, target: FloatArray) -> FloatArray:
    gram = design @ design.T
    gram[np.diag_indices_from(gram)] *= 1 + 1e-9
    return np.asarray(np.linalg.solve(gram + 1e-30 * np.eye(len(gram)), design @ target))


def _regress(
    regressors: FloatArray, target: FloatArray, known: FloatArray | None, basis: str
) -> tuple[Decision, FloatArray]:
    """The decision, and its score on these paths."""
    kept = _independent(regressors) if len(regressors) and len(target) > 2 else []
    basis = "linear" if basis == "auto" and len(target) < 300 else basis
    centred = regressors[kept] - (means := regressors[kept].mean(axis=1))[:, None]
    deviations = np.sqrt(np.einsum("ij,ij->i", centred, centred) / len(target))
    scores = centred / deviations[:, None]
    scores = scores / np.sqrt(1 + scores**2 / 16) if basis == "auto" else np.clip(scores, -5, 5)
    design = np.array([np.ones(len(target)), *_features(list(scores), basis, np.exp)])

    def score(coefficients: FloatArray) -> FloatArray:
        return coefficients @ design if known is None else known - np.maximum(coefficients @ design, 0.0)

    coefficients = _solve(design, target)
    size = np.abs(score(coefficients))
    typical = float(np.median(size[:: max(len(size) // 1024, 1)]))
    if basis == "auto" and typical > 0:
        weights = 1 / (1 + (size / typical) ** 2)
        coefficients = _solve(design * weights, target * weights)
    found = tuple(zip(kept, means.tolist(), deviations.tolist(), strict=True))
    return Decision(basis, found, tuple(coefficients.tolist()), _BLUR * typical), score(coefficients)


def fit(choices: Sequence[Choice], samples: AnyArray, basis: str) -> tuple[Decision, ...]:
    """`samples` holds every choice's outputs, by path. The rule never does worse than one date alone."""
    rule: list[Decision] = []
    best, end = np.zeros(samples.shape[1]), len(samples)
    for choice in reversed(choices):
        rows = np.nan_to_num(samples[end - len(choice.outputs) : end], posinf=0.0, neginf=0.0).astype(
            np.float64
        )
        end, visible = end - len(rows), choice.known is not None
        gain, unit = rows[0], rows[1]
        candidates = np.flatnonzero((rows[2] > 0.5) & (unit > 1e-12) & (rows[3] > 0 if visible else True))
        chosen = rows if len(candidates) == len(gain) else rows[:, candidates]
        never, always = (
            Decision(coefficients=(1e9 if visible else -1.0,)),
            Decision(coefficients=(0.0 if visible else 1.0,)),
        )
        decision, taken = never, candidates[:0]
        if len(candidates):
            target = (best[candidates] if visible else chosen[0] - best[candidates]) / chosen[1]
            fitted, score = _regress(chosen[3 + visible :], target, chosen[3] if visible else None, basis)
            improvement = float((gain - best)[candidates[score > 0]].sum())
            if improvement > 0:
                decision, taken = fitted, candidates[score > 0]
            if gain[candidates].sum() > best.sum() + max(improvement, 0.0):
                decision, taken = replace(always, width=fitted.width * visible), candidates
        best[taken] = gain[taken]
        rule.append(decision)
    return tuple(reversed(rule))
