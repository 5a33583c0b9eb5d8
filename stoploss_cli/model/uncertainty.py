"""Parameter risk: three independent factors of mean 1, each drawn once for the whole portfolio and the whole year.

A gamma factor multiplies the frequency, a lognormal one each loss before its terms, and an inverse gamma one the sum of
the payments (Heckman and Meyers 1983).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import comb, inf, isinf, log1p, sqrt
from typing import TypeVar

import numpy as np
from scipy import special

from stoploss_cli.model.compound import Compound, Outline
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.moments import Moments, MomentsOnly, infinite_from, mixture
from stoploss_cli.model.numerics import Array, normal_density
from stoploss_cli.model.policies import Policies

AnyPart = Compound | Policies | Outline | MomentsOnly
Kind = TypeVar("Kind", bound=AnyPart)

# Moments are summed over normal scores this far apart, out to the second number. Where a listed loss crosses a
# deductible they are kinked in the factor, so the step is halved until they settle, or down to the third number.
_STEP, _REACH, _FINEST_STEP = 0.4, 8.4, 0.01
_SETTLED = 2e-8


@dataclass(frozen=True)
class Uncertainty:
    """The variance of each factor."""

    frequency: float = 0.0
    severity: float = 0.0
    total: float = 0.0

    def frequency_at(self, score: float) -> float:
        """The factor that is as rare as this normal score."""
        inverse = special.gammainccinv if score > 0 else special.gammaincinv
        return max(float(inverse(1 / self.frequency, special.ndtr(-abs(score))) * self.frequency), 1e-100)

    @property
    def severity_sdlog(self) -> float:
        return sqrt(log1p(self.severity))

    def severity_at(self, score: float) -> float:
        return float(np.exp(self.severity_sdlog * (score - self.severity_sdlog / 2)))

    @property
    def total_shape(self) -> float:
        return 2 + 1 / self.total if self.total else inf

    def _over_frequency(self, parts: Sequence[AnyPart], of: Callable[[Sequence[AnyPart]], Moments]) -> Moments:
        if not self.frequency:
            return of(parts)
        scores, weights = _scores(_STEP / (1 + 2 * self.frequency), 2 * sqrt(self.frequency))
        return mixture(weights, [of([more_often(part, self.frequency_at(z)) for part in parts]) for z in scores])

    def mix(self, parts: Sequence[AnyPart], of: Callable[[Sequence[AnyPart]], Moments]) -> tuple[Moments, float]:
        """Moments over the factors on frequency and severity, and the relative error of the variance."""
        if not self.severity:
            return self._over_frequency(parts, of), 0.0
        known: dict[float, Moments] = {}

        def summed(step: float) -> Moments:
            scores, weights = _scores(step, 4 * self.severity_sdlog)
            for z in set(scores) - known.keys():
                known[z] = self._over_frequency([trended(part, self.severity_at(z)) for part in parts], of)
            return mixture(weights, [known[z] for z in scores])

        step, coarse = _STEP, summed(2 * _STEP)
        while True:
            found = summed(step)
            changes = [
                abs(new / old - 1)
                for new, old in zip(found.cumulants[:2], coarse.cumulants, strict=False)
                if 0 < abs(old) < inf
            ]
            if (error := max(changes, default=0.0)) < _SETTLED or step / 2 < _FINEST_STEP * (
                1 + 3 * bool(self.frequency)
            ):
                return found, error
            step, coarse = step / 2, found

    def times_total(self, moments: Moments) -> Moments:
        """The moments of T S, from T S - m = m U + (1 + U) X with T = 1 + U and S = m + X."""
        if not (v := self.total) or isinf(moments.mean):
            return moments
        shape, m = self.total_shape, moments.mean
        third, fourth = (
            (4 * v * v / (1 - v), v * v * (3 + (30 * shape - 66) / ((shape - 3) * (shape - 4))))
            if shape > 4
            else (4 * v * v / (1 - v) if shape > 3 else 0.0, 0.0)
        )
        u, x = (
            (1, 0, v, third, fourth),
            (1, 0, moments.variance, moments.third, moments.fourth + 3 * moments.variance**2),
        )

        def central(k: int) -> float:
            return sum(
                comb(k, j) * m ** (k - j) * x[j] * comb(j, i) * u[k - j + i] for j in range(k + 1) for i in range(j + 1)
            )

        found = Moments(m, central(2), central(3), central(4) - 3 * central(2) ** 2, moments.p0)
        orders = [
            k for k, value in enumerate(moments.cumulants, 1) if isinf(value) or (k >= shape and x[2] + m * m > 0)
        ]
        return infinite_from(min(orders, default=5), found)


def _scores(step: float, further: float) -> tuple[list[float], list[float]]:
    scores = step * np.arange(-int(_REACH / step), int((_REACH + further) / step) + 1)
    weights: Array = normal_density(scores)
    return scores.tolist(), (weights / weights.sum()).tolist()


def can_be_scaled(part: AnyPart) -> bool:
    if isinstance(part, Policies | MomentsOnly):
        return isinstance(part, Policies)
    return isinstance(part.claim_number, ClaimNumber) and part.claim_number.scaled(1.0) is not None


def more_often(part: Kind, factor: float) -> Kind:
    """The part with its frequency times this factor. A policy's probabilities stop at 1 in all."""
    if isinstance(part, Policies):
        room = 1 / np.maximum(part.probabilities.sum(axis=1, keepdims=True), 1 / factor)
        return replace(part, probabilities=part.probabilities * room)
    assert isinstance(part, Compound | Outline) and isinstance(part.claim_number, ClaimNumber)
    return replace(part, claim_number=part.claim_number.scaled(factor))  # type: ignore[arg-type]


def _scaled(known: MomentsOnly, factor: float) -> MomentsOnly:
    first, second, third, fourth = (value * factor**k for k, value in enumerate(known.moments.cumulants, 1))
    return MomentsOnly(Moments(first, second, third, fourth, known.moments.p0), factor * known.highest)


def trended(part: Kind, factor: float) -> Kind:
    """The part with every loss times this factor, before its terms."""
    found: AnyPart
    if isinstance(part, MomentsOnly):
        found = _scaled(part, factor)
    elif isinstance(part, Policies):
        losses = factor * part.gross
        found = replace(part, amounts=part.terms.pay(losses) if part.terms else losses, losses=losses)
    elif isinstance(part.severity, MomentsOnly):
        found = Outline(part.claim_number, _scaled(part.severity, factor))
    else:
        gross = (part.losses or part.severity).moved(factor)
        found = replace(part, severity=part.terms.apply(gross) if part.terms else gross, losses=gross)
    return found  # type: ignore[return-value]
