"""Moments under parameter risk: those of each value of the factors on frequency and severity, mixed.

The factor on frequency is summed by the trapezoid rule in its normal score. The moments bend or jump in the factor on
severity wherever a listed loss crosses a deductible or a limit, so that one has Gauss panels which end at those places.
So has the factor on frequency, if it takes probabilities up to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan, sqrt

import numpy as np
from scipy import special

from stoploss_cli.claims.moments import (
    Moments,
    first_infinite,
    independent_sum,
    infinite_from,
    mixture,
    mixture_of_cumulants,
)
from stoploss_cli.claims.part import Factors, Part
from stoploss_cli.claims.piece import gauss_legendre
from stoploss_cli.claims.uncertainty import Uncertainty, crossings
from stoploss_cli.numerics.arrays import Array, merge_atoms, normal_density

# The factors are followed out to this normal score, in steps and in panels of these widths.
_REACH, _STEP, _PANEL = 8.4, 0.4, 0.5
# The second rule of each pair checks the first. Between close crossings, the smaller pair does.
_RULES, _SHORT_RULES, _SHORT_PANEL = (5, 4), (3, 2), 0.03
# Panels end at so many crossings at the most, and at fewer in a census with more outcomes than the second number.
_MOST_CROSSINGS, _SMALL_CENSUS = 500, 500
# Where probabilities reach 1, the factor on frequency has panels of this width, which end at so many of those bends.
_FREQUENCY_PANEL, _MOST_BENDS, _NO_BEND = 0.7, 24, 1e-9
# The two rules are compared on so many groups of panels, since one difference can vanish by chance.
_GROUPS = 8


@dataclass(frozen=True)
class MixedTotal:
    """The moments of the total, and the absolute errors that the sum over the factors adds to three of them."""

    moments: Moments
    mean_error: float = 0.0
    variance_error: float = 0.0
    p0_error: float = 0.0


class Mixing:
    """Arrays have a row for each factor on frequency, and a column for each on severity."""

    def __init__(self, parts: Sequence[Part], risk: Uncertainty) -> None:
        self.parts, self.risk = parts, risk
        self.frequencies, self.frequency_weights = np.ones(1), np.ones(1)
        self.trends, self.trend_weights, self.checks = np.ones(1), np.ones(1), np.zeros((1, 1))
        # The share of the claims by which bends in the factor on frequency may put the sum out.
        self.unfollowed = 0.0
        if risk.frequency:
            self._lay_frequencies()
        if risk.severity:
            self._lay_panels()
        self.factors = Factors(self.frequencies, self.trends)

    def _bends(self) -> tuple[Array, Array]:
        """The normal scores at which a probability reaches 1, and the bend there as a share of the expected claims."""
        chances, trials = map(np.concatenate, zip(*(part.trial_chances for part in self.parts), strict=True))
        shape, claims = 1 / self.risk.frequency, sum(part.count_moments.mean for part in self.parts) or 1.0
        chances, trials = merge_atoms(chances, trials * (chances > 0))
        scores = -special.ndtri(special.gammaincc(shape, shape / chances))
        return scores, trials * normal_density(scores) / claims

    def _lay_frequencies(self) -> None:
        narrowing, end = 1 + 2 * self.risk.frequency, _REACH + 2 * sqrt(self.risk.frequency)
        places, bends = self._bends()
        if bends.sum() < _NO_BEND:
            step = _STEP / narrowing
            scores, widths = step * np.arange(-int(_REACH / step), int(end / step) + 1), np.ones(1)
        else:
            order, panel = np.argsort(-bends), _FREQUENCY_PANEL / narrowing
            followed = order[:_MOST_BENDS][bends[order[:_MOST_BENDS]] > 0]
            edges = np.union1d(np.arange(-_REACH, end + panel, panel), places[followed].clip(-_REACH, end))
            nodes, shares = gauss_legendre(_RULES[0])
            scores = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
            widths = np.outer(np.diff(edges), shares).ravel()
            # Within a panel, Gauss's rule misses a kink by less than a hundredth of the squared width.
            self.unfollowed = float(bends[order[_MOST_BENDS:]].sum()) * sqrt(self.risk.frequency) * panel**2 / 100
        weights = widths * normal_density(scores)
        self.frequencies, self.frequency_weights = self.risk.frequency_at(scores), weights / weights.sum()

    def _lay_panels(self) -> None:
        outcomes = sum(part.outcomes_to_trend for part in self.parts)
        most = _MOST_CROSSINGS * _SMALL_CENSUS // max(outcomes, _SMALL_CENSUS)
        even = np.arange(-_REACH, _REACH + 4 * self.risk.severity_sdlog + _PANEL, _PANEL)
        edges = np.union1d(even, crossings(self.parts, self.risk, _REACH, most))
        starts, widths = edges[:-1], np.diff(edges)
        scores, weights, checks, groups = [], [], [], []
        for panels, orders in ((widths >= _SHORT_PANEL, _RULES), (widths < _SHORT_PANEL, _SHORT_RULES)):
            for order, (in_value, in_check) in zip(orders, ((1, 1), (0, -1)), strict=True):
                nodes, shares = gauss_legendre(order)
                scores.append((starts[panels, None] + widths[panels, None] * nodes).ravel())
                chances = np.outer(widths[panels], shares).ravel() * normal_density(scores[-1])
                weights.append(in_value * chances)
                checks.append(in_check * chances)
                groups.append(np.repeat(np.flatnonzero(panels) % _GROUPS, order))
        self.trends, self.trend_weights = self.risk.severity_at(np.concatenate(scores)), np.concatenate(weights)
        self.trend_weights /= self.trend_weights.sum()
        self.checks = np.where(np.concatenate(groups) == np.arange(_GROUPS)[:, None], np.concatenate(checks), 0.0)

    @cached_property
    def total(self) -> MixedTotal:
        """Before the factor on the total."""
        weights = np.outer(self.frequency_weights, self.trend_weights)
        cumulants, log_p0 = np.zeros((4, *weights.shape)), np.zeros(weights.shape)
        for part in self.parts:
            part_cumulants, part_log_p0 = part.total_under(self.factors)
            cumulants, log_p0 = cumulants + part_cumulants, log_p0 + part_log_p0
        mixed = mixture_of_cumulants(weights.ravel(), cumulants.reshape(4, -1), np.exp(log_p0).ravel())
        means, variances = cumulants[:2]
        errors = (
            np.nan_to_num(
                np.abs(self.checks @ (self.frequency_weights @ integrand)).sum()
                + self.unfollowed * (weights * np.abs(integrand)).sum(),
                posinf=0,
            )
            for integrand in (means, variances + (means - mixed.mean) ** 2, -np.expm1(log_p0))
        )
        return MixedTotal(infinite_from(first_infinite([part.moments for part in self.parts]), mixed), *errors)

    @property
    def count(self) -> Moments:
        """The number of claims of all parts."""
        counted = [part for part in self.parts if part.has_count]
        if not self.risk.frequency:
            return independent_sum([part.count_moments for part in counted])
        sums = [
            independent_sum([part.more_often(factor).count_moments for part in counted])
            for factor in self.frequencies.tolist()
        ]
        return mixture(self.frequency_weights.tolist(), sums)

    @property
    def claim(self) -> Moments:
        """A claim drawn from all parts, before the factor on the total."""
        counted = [part for part in self.parts if part.has_count]
        parts = [part for part in counted if part.count_moments.mean] or counted[:1]
        means, claims = np.array([part.count_moments.mean or 1 for part in parts]), [p.claim_moments for p in parts]
        if not self.risk.severity:
            return mixture((means / means.sum()).tolist(), claims) if len(claims) > 1 else claims[0]
        cumulants, paid = zip(*(part.claim_under(self.factors) for part in parts), strict=True)
        unpaid = [np.where(np.isnan(claim.p0), nan, 1 - chance) for claim, chance in zip(claims, paid, strict=True)]
        weights = np.outer(means / means.sum(), self.trend_weights).ravel()
        mixed = mixture_of_cumulants(weights, np.hstack(cumulants), np.hstack(unpaid))
        return infinite_from(first_infinite(claims), mixed)

    @property
    def paid_claims(self) -> float:
        """The expected number of claims on which something is paid."""
        weights = np.outer(self.frequency_weights, self.trend_weights)
        return sum(float((weights * part.paid_claims_under(self.factors)).sum()) for part in self.parts)
