"""Moments under parameter risk: those of each value of the factors on frequency and severity, mixed.

The factor on frequency is summed by the trapezoid rule in its normal score. The moments bend or jump in the factor on
severity wherever a listed loss crosses a deductible or a limit, so that one has Gauss panels which end at those places.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import nan, sqrt

import numpy as np

from stoploss_cli.claims.compound import Compound, Outline
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.moments import (
    Moments,
    compound_cumulants,
    first_infinite,
    independent_sum,
    infinite_from,
    mixture,
    mixture_of_cumulants,
)
from stoploss_cli.claims.part import Part, TotalMoments
from stoploss_cli.claims.piece import gauss_legendre
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.trend import PartialMoments, clauses_of
from stoploss_cli.claims.uncertainty import Uncertainty, crossings
from stoploss_cli.numerics.arrays import Array, normal_density

# The factors are followed out to this normal score, in steps and in panels of these widths.
_REACH, _STEP, _PANEL = 8.4, 0.4, 0.5
# The second rule of each pair checks the first. Between close crossings, the smaller pair does.
_RULES, _SHORT_RULES, _SHORT_PANEL = (5, 4), (3, 2), 0.03
# Panels end at so many crossings at the most, and at fewer in a census with more outcomes than the second number.
_MOST_CROSSINGS, _SMALL_CENSUS = 500, 500
# The two rules are compared on so many groups of panels, since one difference can vanish by chance.
_GROUPS = 8
_ORDERS = np.arange(1, 5)[:, None]


@dataclass(frozen=True)
class MixedTotal:
    """The moments of the total, and the absolute errors that the sum over the factors adds to three of them."""

    moments: Moments
    mean_error: float = 0.0
    variance_error: float = 0.0
    p0_error: float = 0.0


def _term(*factors: Array | float) -> Array:
    """A product in which zero wins over an unknown factor."""
    is_zero = reduce(np.logical_or, (np.equal(factor, 0) for factor in factors))
    return np.where(is_zero, 0.0, reduce(np.multiply, factors))


def _cumulants(raw: Array) -> Array:
    m1, m2, m3, m4 = raw
    fourth = m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4
    return np.array([m1, m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3, fourth], float)


class Mixing:
    """Arrays have a row for each factor on frequency, and a column for each on severity."""

    def __init__(self, parts: Sequence[Part], risk: Uncertainty) -> None:
        self.parts, self.risk = parts, risk
        self.frequencies, self.frequency_weights = np.ones(1), np.ones(1)
        self.trends, self.trend_weights, self.checks = np.ones(1), np.ones(1), np.zeros((1, 1))
        if risk.frequency:
            step, further = _STEP / (1 + 2 * risk.frequency), 2 * sqrt(risk.frequency)
            scores = step * np.arange(-int(_REACH / step), int((_REACH + further) / step) + 1)
            self.frequencies, weights = risk.frequency_at(scores), normal_density(scores)
            self.frequency_weights = weights / weights.sum()
        if risk.severity:
            self._lay_panels()

    def _lay_panels(self) -> None:
        outcomes = sum(part.amounts.size for part in self.parts if isinstance(part, Policies) and part.bends)
        most = _MOST_CROSSINGS * _SMALL_CENSUS // max(outcomes, _SMALL_CENSUS)
        even = np.arange(-_REACH, _REACH + 4 * self.risk.severity_sdlog + _PANEL, _PANEL)
        edges = np.union1d(even, crossings(self.parts, self.risk, _REACH, most))
        starts, widths = edges[:-1], np.diff(edges)
        scores, weights, checks, groups = [], [], [], []
        for panels, orders in ((widths >= _SHORT_PANEL, _RULES), (widths < _SHORT_PANEL, _SHORT_RULES)):
            for order, (in_value, in_check) in zip(orders, ((1, 1), (0, -1)), strict=True):
                nodes, shares = gauss_legendre(order)
                scores.append((starts[panels, None] + widths[panels, None] * nodes).ravel())
                own = np.outer(widths[panels], shares).ravel() * normal_density(scores[-1])
                weights.append(in_value * own)
                checks.append(in_check * own)
                groups.append(np.repeat(np.flatnonzero(panels) % _GROUPS, order))
        self.trends, self.trend_weights = self.risk.severity_at(np.concatenate(scores)), np.concatenate(weights)
        self.trend_weights /= self.trend_weights.sum()
        self.checks = np.where(np.concatenate(groups) == np.arange(_GROUPS)[:, None], np.concatenate(checks), 0.0)

    def _claim(self, part: Compound | Outline) -> tuple[Array, Array]:
        """A claim's cumulants, and the chance that it is paid."""
        if self.risk.severity and part.bends and part.losses:
            paid, *raw = PartialMoments(part.losses, 4).of_payment(clauses_of(part.terms), self.trends)
            return _cumulants(np.array(raw)), np.minimum(paid.astype(float), 1)
        paid = part.severity.paid_chance if isinstance(part.severity, Severity) else 1.0
        return np.array(part.claim_moments.cumulants)[:, None] * self.trends**_ORDERS, np.full(self.trends.size, paid)

    @cached_property
    def _claims(self) -> dict[int, tuple[Array, Array]]:
        return {at: self._claim(part) for at, part in enumerate(self.parts) if isinstance(part, Compound | Outline)}

    def _at_each_frequency(self, part: Compound | Outline) -> list[Compound | Outline]:
        return [part.more_often(factor) for factor in self.frequencies.tolist()] if self.risk.frequency else [part]

    def _of_collective(self, part: Compound | Outline, claim: Array, paid: Array) -> tuple[Array, Array]:
        counts = [each.claim_number for each in self._at_each_frequency(part)]
        of_counts = np.array([count.moments.cumulants for count in counts]).T[..., None]
        log_unpaid = np.log1p(-paid)
        log_p0 = [
            count.cgf(log_unpaid)
            if isinstance(count, ClaimNumber)
            else np.where(paid == 1, np.log(count.moments.p0), nan)
            for count in counts
        ]
        return np.array(compound_cumulants(of_counts, claim, _term)), np.array(log_p0)

    def _payments(self, part: Policies) -> Array:
        """For each factor on severity, or for one alone if it only scales them."""
        if self.risk.severity and part.bends and part.terms:
            return part.terms.pay(self.trends[:, None, None] * part.gross)
        return part.amounts[None]

    def _odds_factors(self, part: Policies) -> Array:
        """The factor on each policy's probabilities, which stop at 1 in all."""
        return np.minimum(self.frequencies[:, None], 1 / part.probabilities.sum(axis=1))

    def _of_policies(self, part: Policies) -> tuple[Array, Array]:
        """Under a factor g, a policy's raw moments are g m_k, so its cumulants are polynomials in g."""
        amounts, factors = self._payments(part), self._odds_factors(part)
        weighted, raw = part.probabilities * amounts, []
        for _ in range(4):
            raw.append(weighted.sum(axis=2).T)
            weighted = weighted * amounts
        m1, m2, m3, m4 = raw
        g1, g2, g3, g4 = (part.counts * factors**power for power in range(1, 5))
        square = m1 * m1
        cumulants = np.array(
            [
                g1 @ m1,
                g1 @ m2 - g2 @ square,
                g1 @ m3 - 3 * g2 @ (m1 * m2) + 2 * g3 @ (square * m1),
                g1 @ m4 - g2 @ (4 * m1 * m3 + 3 * m2 * m2) + 12 * g3 @ (square * m2) - 6 * g4 @ (square * square),
            ]
        )
        # Which causes pay changes with the trend, but only between a few sets.
        bits, log_p0 = 1 << np.arange(part.amounts.shape[1]), np.zeros((factors.shape[0], len(amounts)))
        codes = (amounts != 0) @ bits
        for code in np.flatnonzero(np.bincount(codes.ravel())).tolist():
            paid = factors * part.probabilities[:, (code & bits) > 0].sum(axis=1)
            log_p0 += (part.counts * np.fmax(np.log1p(-np.minimum(paid, 1)), -1e4)) @ (codes == code).T.astype(float)
        return cumulants * (self.trends**_ORDERS)[:, None] if len(amounts) == 1 else cumulants, log_p0

    def _of_part(self, at: int, part: Part) -> tuple[Array, Array]:
        if isinstance(part, Policies):
            return self._of_policies(part)
        if isinstance(part, TotalMoments):
            return (np.array(part.moments.cumulants)[:, None] * self.trends**_ORDERS)[:, None], np.log(part.moments.p0)
        assert isinstance(part, Compound | Outline)
        return self._of_collective(part, *self._claims[at])

    @cached_property
    def total(self) -> MixedTotal:
        """Before the factor on the total."""
        weights = np.outer(self.frequency_weights, self.trend_weights)
        cumulants, log_p0 = np.zeros((4, *weights.shape)), np.zeros(weights.shape)
        for at, part in enumerate(self.parts):
            own, own_log_p0 = self._of_part(at, part)
            cumulants, log_p0 = cumulants + own, log_p0 + own_log_p0
        found = mixture_of_cumulants(weights.ravel(), cumulants.reshape(4, -1), np.exp(log_p0).ravel())
        means, variances = cumulants[:2]
        checked = (means, variances + (means - found.mean) ** 2, -np.expm1(log_p0))
        errors = (
            np.nan_to_num(np.abs(self.checks @ (self.frequency_weights @ each)).sum(), posinf=0) for each in checked
        )
        return MixedTotal(infinite_from(first_infinite([part.moments for part in self.parts]), found), *errors)

    def _counted(self) -> list[Compound | Outline | Policies]:
        return [part for part in self.parts if isinstance(part, Compound | Outline | Policies)]

    @property
    def count(self) -> Moments:
        """The number of claims of all parts."""
        if not self.risk.frequency:
            return independent_sum([part.count_moments for part in self._counted()])
        sums = [
            independent_sum([part.more_often(factor).count_moments for part in self._counted()])
            for factor in self.frequencies.tolist()
        ]
        return mixture(self.frequency_weights.tolist(), sums)

    @property
    def claim(self) -> Moments:
        """A claim drawn from all parts, before the factor on the total."""
        parts = [part for part in self._counted() if part.count_moments.mean] or self._counted()[:1]
        shares = np.array([part.count_moments.mean or 1 for part in parts])
        if not self.risk.severity:
            own = [part.claim_moments for part in parts]
            return mixture((shares / shares.sum()).tolist(), own) if own[1:] else own[0]
        cumulants, paid = zip(
            *(self._claim(p.collective() if isinstance(p, Policies) else p) for p in parts), strict=True
        )
        unpaid = [np.where(np.isnan(p.claim_moments.p0), nan, 1 - own) for p, own in zip(parts, paid, strict=True)]
        weights = np.outer(shares / shares.sum(), self.trend_weights).ravel()
        found = mixture_of_cumulants(weights, np.hstack(cumulants), np.hstack(unpaid))
        return infinite_from(first_infinite([part.claim_moments for part in parts]), found)

    @property
    def paid_claims(self) -> float:
        """The expected number of claims on which something is paid."""
        found = 0.0
        for at, part in enumerate(self.parts):
            if isinstance(part, TotalMoments):
                return nan
            if isinstance(part, Policies):
                chances = np.where(self._payments(part) != 0, part.probabilities, 0.0).sum(axis=2)
                paid = chances @ (part.counts * (self.frequency_weights @ self._odds_factors(part)))
            else:
                assert isinstance(part, Compound | Outline)
                means = [each.count_moments.mean for each in self._at_each_frequency(part)]
                paid = self.frequency_weights @ means * self._claims[at][1]
            found += float(np.broadcast_to(paid, self.trends.shape) @ self.trend_weights)
        return found
