"""Parameter risk: three independent factors of mean 1, each drawn once for the whole portfolio and the whole year.

A gamma factor multiplies the frequency, a lognormal one each loss before its terms, and an inverse gamma one the sum of
the payments (Heckman and Meyers 1983).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb, inf, isinf, log1p, sqrt
from typing import TypeVar

import numpy as np
from scipy import special

from stoploss_cli.model.compound import Compound, Outline
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.counts.negative_binomial import NegativeBinomial
from stoploss_cli.model.counts.poisson import Poisson
from stoploss_cli.model.moments import Moments, MomentsOnly, infinite_from
from stoploss_cli.model.numerics import Array, merge_atoms, normal_density
from stoploss_cli.model.policies import Policies
from stoploss_cli.model.severity import Severity

AnyPart = Compound | Policies | Outline | MomentsOnly
Kind = TypeVar("Kind", bound=AnyPart)


@dataclass(frozen=True)
class Uncertainty:
    """The variance of each factor."""

    frequency: float = 0.0
    severity: float = 0.0
    total: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.frequency or self.severity or self.total)

    def frequency_at(self, scores: Array) -> Array:
        """The factors that are as rare as these normal scores."""
        shape, tails = 1 / self.frequency, special.ndtr(-np.abs(scores))
        quantiles = np.where(scores > 0, special.gammainccinv(shape, tails), special.gammaincinv(shape, tails))
        return np.maximum(quantiles * self.frequency, 1e-100)

    @property
    def severity_sdlog(self) -> float:
        return sqrt(log1p(self.severity))

    def severity_at(self, scores: Array) -> Array:
        return np.exp(self.severity_sdlog * (scores - self.severity_sdlog / 2))

    @property
    def total_shape(self) -> float:
        return 2 + 1 / self.total if self.total else inf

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


def bends(part: AnyPart) -> bool:
    """Whether its terms make a factor on each loss more than a factor on each payment."""
    return not isinstance(part, MomentsOnly) and part.terms is not None and not part.terms.is_proportional


def _marked_losses(part: Compound | Outline | Policies) -> tuple[Array, Array]:
    """The listed losses and the ends of the continuous ones, each with about the expected number of claims there."""
    if isinstance(part, Policies):
        return part.gross.ravel(), (part.probabilities * part.counts[:, None]).ravel()
    assert part.losses
    pieces = part.losses.pieces
    amounts = np.concatenate([part.losses.amounts, [end for piece in pieces for end in piece.ends]])
    chances = np.concatenate([part.losses.probabilities, np.repeat([piece.mass for piece in pieces], 2)])
    return amounts, part.count_moments.mean * chances


def crossings(
    parts: Sequence[AnyPart], risk: Uncertainty, reach: float, most: int, *, jumps_only: bool = False
) -> Array:
    """The normal scores of the factor on severity at which a marked loss meets a bend of its terms; the `most` weighty.

    With `jumps_only`, just those at which a payment jumps, as at a franchise.
    """
    scores, weights, sdlog = [np.empty(0)], [np.empty(0)], risk.severity_sdlog
    for part in parts:
        if isinstance(part, MomentsOnly) or not part.terms:
            continue
        amounts, claims = _marked_losses(part)
        for start in part.terms.jumps if jumps_only else [each.start for each in part.terms.stretches[1:]]:
            own = np.log(start / amounts) / sdlog + sdlog / 2
            scores.append(own[np.abs(own) < reach])
            weights.append(claims[np.abs(own) < reach])
    places, claims = merge_atoms(np.round(np.concatenate(scores), 12), np.concatenate(weights))
    return np.sort(places[np.argsort(-claims * normal_density(places))[:most]])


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


def as_negative_binomial(parts: Sequence[AnyPart], variance: float) -> list[Compound] | None:
    """Poisson parts under one gamma factor are one negative binomial part."""
    own = [part for part in parts if isinstance(part, Compound) and isinstance(part.claim_number, Poisson)]
    if len(own) < len(parts):
        return None
    means = np.array([part.count_moments.mean for part in own])
    severity = (
        Severity.mixture((means / means.sum()).tolist(), [p.severity for p in own]) if own[1:] else own[0].severity
    )
    return [Compound(NegativeBinomial(float(means.sum()), 1 / variance), severity)]


def trended(part: Compound | Policies, factor: float) -> Compound | Policies:
    """The part with every loss times this factor, before its terms."""
    if isinstance(part, Policies):
        losses = factor * part.gross
        return replace(part, amounts=part.terms.pay(losses) if part.terms else losses, losses=losses)
    gross = (part.losses or part.severity).moved(factor)
    return replace(part, severity=part.terms.apply(gross) if part.terms else gross, losses=gross)
