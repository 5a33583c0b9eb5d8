"""The distribution of a year's largest claim, which is 0 in a year without any.

Given the factors of parameter risk the parts are independent, so P(largest <= x) is the product of their chances of no
claim above x. For a collective model that is the count's generating function at P(claim <= x). The factors are
integrated out over their normal scores, and a second rule gives the error of that. Premiums are integrals of sf.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy import special

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.piece import gauss_legendre
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.engines.base import just_above
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, bisect, complement, distinct, normal_density
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEAST_ERROR, VALUES, Estimate

# The factors' scores reach so far. They are this far apart, or the last number where a factor moves an atom.
_FARTHEST, _STEP, _STEP_FOR_ATOMS = 8.0, 1 / 3, 1 / 64
# The integrals' panels end at the percentiles with these tails, and none ends at more than twice its start.
_TAILS = np.concatenate(
    [1 - np.geomspace(1e-12, 0.3, 14), np.geomspace(0.5, 1e-12, 30), np.geomspace(1e-14, 1e-60, 12)]
)
_FINE, _COARSE = gauss_legendre(10), gauss_legendre(6)
_AT_ONCE, _LEAST_LOG, _LARGEST = 1 << 18, -1e3, 1e150
# The relative error of a claim's own probabilities.
_ROUNDING = 1e-10


def _sf(severity: Severity, y: Array) -> Array:
    above = np.append(severity.probabilities[::-1].cumsum()[::-1], 0.0)[severity.amounts.searchsorted(y, "right")]
    for piece in severity.pieces:
        inside = ((y - piece.shift) / piece.scale).clip(piece.low, piece.high)
        beyond, end = (piece.law.sf, piece.high) if piece.scale > 0 else (piece.law.cdf, piece.low)
        above = above + piece.weight * (beyond(inside) - (beyond(np.array([end]))[0] if end < inf else 0.0)).clip(0)
    return above.clip(max=1)


def _log_none_of_policies(policies: Policies, y: Array) -> Array:
    """From the top down, each cause takes its probability off that of its policy's having no such claim."""
    order = np.argsort(-policies.amounts, axis=1)
    chances = np.take_along_axis(policies.probabilities, order, axis=1).cumsum(axis=1).clip(max=1)
    steps = policies.counts[:, None] * np.diff(np.log1p(-chances).clip(_LEAST_LOG), axis=1, prepend=0)
    amounts = np.take_along_axis(policies.amounts, order, axis=1).ravel()
    rising = np.argsort(amounts)
    return np.append(steps.ravel()[rising][::-1].cumsum()[::-1], 0.0)[amounts[rising].searchsorted(y, "right")]


def _log_none_above(part: KnownPart, y: Array, frequencies: Array) -> Array:
    """For each factor on frequency, the logarithm of the chance of no claim above y."""
    scaled = [part if factor == 1 else part.more_often(factor) for factor in frequencies.tolist()]
    if isinstance(part, Policies):
        return np.array([_log_none_of_policies(policies, y) for policies in scaled if isinstance(policies, Policies)])
    logs = np.log1p(-_sf(part.severity, y.ravel())).clip(_LEAST_LOG)
    return np.array([one.claim_number.cgf(logs).reshape(y.shape) for one in scaled if isinstance(one, Compound)])


def _before_terms(part: KnownPart) -> KnownPart:
    if isinstance(part, Policies):
        return Policies(part.probabilities, part.gross, part.counts)
    return Compound(part.claim_number, part.losses or part.severity)


def _last_loss_paying(terms: Payment, x: Array) -> Array:
    """The largest loss on which terms that never fall pay at most x."""
    losses = np.zeros(x.shape)
    for stretch, end in terms.with_ends():
        within = np.minimum(stretch.start + (x - stretch.value) / stretch.slope, end) if stretch.slope else end
        losses = np.where(x >= stretch.value, within, losses)
    return np.minimum(losses, _LARGEST)


def _listed(part: KnownPart) -> Array:
    return part.amounts.ravel() if isinstance(part, Policies) else part.severity.amounts


@dataclass(frozen=True)
class _FactorRule:
    """Values of the factor on frequency, and of the one on severity or on the total, with their weights."""

    frequencies: Array
    frequency_weights: Array
    scales: Array
    scale_weights: Array


def _rule(risk: Uncertainty, frequency_step: float, scale_step: float, shift: float = 0.0) -> _FactorRule:
    def scores(step: float, variance: float) -> tuple[Array, Array]:
        nodes = np.arange(-_FARTHEST, _FARTHEST + step / 2, step) if variance else np.zeros(1)
        return nodes, normal_density(nodes) / normal_density(nodes).sum()

    of_frequency, frequency_weights = scores(frequency_step, risk.frequency)
    of_scale, scale_weights = scores(scale_step, risk.severity or risk.total)
    scales = risk.severity_at(of_scale + shift)
    if risk.total:
        scales = (risk.total_shape - 1) / special.gammaincinv(risk.total_shape, special.ndtr(-of_scale - shift))
    frequencies = risk.frequency_at(of_frequency) if risk.frequency else np.ones(1)
    return _FactorRule(frequencies, frequency_weights, scales, scale_weights)


class LargestClaim(Distribution):
    """There may be a factor on severity or one on the total, but not both."""

    floor, keeps_no_claim, name = 0.0, True, "OEP"

    def __init__(self, parts: list[KnownPart], risk: Uncertainty, tail_index: float, tolerance: float) -> None:
        self.parts, self.risk, self.tail_index, self.tolerance = parts, risk, tail_index, tolerance
        self.scaled_parts = list(map(_before_terms, parts)) if risk.severity else parts
        self.rules = [_rule(risk, _STEP, _STEP), *([_rule(risk, 2 * _STEP, 2 * _STEP)] if risk else [])]
        if (risk.severity or risk.total) and any(_listed(part).any() for part in self.scaled_parts):
            # A factor that moves an atom makes a staircase. The rules with all scores half a step out enclose it.
            shifts = (0.0, -_STEP_FOR_ATOMS / 2, _STEP_FOR_ATOMS / 2)
            self.rules, self.promise = [_rule(risk, 2 * _STEP, _STEP_FOR_ATOMS, shift) for shift in shifts], 1e-3

    def _sf(self, rule: _FactorRule, x: Array) -> Array:
        chances = []
        for some in np.array_split(x, 1 + x.size * rule.scales.size * rule.frequencies.size // _AT_ONCE):
            logs = np.zeros(1)
            for part, scaled in zip(self.parts, self.scaled_parts, strict=True):
                y = just_above(some.clip(0))
                y = _last_loss_paying(part.terms, y) if self.risk.severity and part.terms else y
                logs = logs + _log_none_above(scaled, y[:, None] / rule.scales, rule.frequencies)
            chances.append(rule.frequency_weights @ (-np.expm1(logs) @ rule.scale_weights))
        return np.where(x < 0, 1.0, np.concatenate(chances))

    def _by_the_rules(self, figure: Callable[[_FactorRule], Array]) -> Estimate:
        values, *others = map(figure, self.rules)
        errors = np.abs(np.array([values, *others]) - values).max(axis=0)
        return Estimate(values, errors + _ROUNDING * np.abs(values))

    @cached_property
    def _atoms(self) -> Array:
        """The amounts that may have a probability of their own."""
        if self.risk.severity:
            paid = [[stretch.value for stretch in part.terms.stretches] for part in self.parts if part.terms]
            return distinct(np.concatenate([[0.0], *paid]))
        return distinct(np.concatenate([[0.0], *([] if self.risk.total else map(_listed, self.parts))]).clip(0))

    def _isf(self, rule: _FactorRule, tail: Array) -> Array:
        def is_past(x: Array) -> Array:
            return self._sf(rule, x) <= tail * (1 + LEAST_ERROR)

        ends = np.full(tail.size, np.log(_LARGEST))
        amounts = np.exp(bisect(lambda logs: is_past(np.exp(logs)), -ends, ends, 56))
        atoms = self._atoms[self._atoms.searchsorted(amounts * (1 + LEAST_ERROR), "right") - 1]
        return np.where(is_past(atoms) | (atoms > amounts), atoms, amounts)

    @cached_property
    def _edges(self) -> Array:
        percentiles = self._isf(self.rules[-1], _TAILS * self._sf(self.rules[0], np.zeros(1))[0])
        if not (top := percentiles.max()):
            return np.zeros(1)
        lowest = max(percentiles[percentiles > 0].min(), 1e-15 * np.median(percentiles))
        pieces = [piece for part in self.parts if isinstance(part, Compound) for piece in part.severity.pieces]
        doubling = top / 2.0 ** np.arange(np.log2(top / lowest))
        edges = np.concatenate([percentiles, doubling, self._atoms, [end for piece in pieces for end in piece.ends]])
        return distinct(edges.clip(0, top))

    def _integral(self, starts: Array, order: int) -> Estimate:
        """That of order x^(order - 1) sf(x), from each start upwards. Past the last edge the tail is a power."""
        if self.tail_index <= order:
            return Estimate(np.full(starts.size, inf), np.zeros(starts.size))
        edges = distinct(np.concatenate([self._edges, starts]))
        edges = edges[edges.searchsorted(starts.min()) :]

        def by(rule: _FactorRule, nodes: tuple[Array, Array] = _FINE) -> Array:
            x = edges[:-1, None] + np.diff(edges)[:, None] * nodes[0]
            areas = (order * x ** (order - 1) * self._sf(rule, x.ravel()).reshape(x.shape)) @ nodes[1] * np.diff(edges)
            beyond = order * edges[-1] ** order * self._sf(rule, edges[-1:]) / (self.tail_index - order)
            return np.append(areas, beyond)[::-1].cumsum()[::-1][edges.searchsorted(starts)]

        integral = self._by_the_rules(by)
        return integral + Estimate(0.0, np.abs(by(self.rules[0], _COARSE) - integral.value))

    def _premiums(self, x: Array) -> Estimate:
        return self._integral(x.clip(0), 1) + Estimate((-x).clip(0))

    def mean_and_variance(self) -> tuple[Estimate, Estimate]:
        integrals = (self._integral(np.zeros(1), order) for order in (1, 2))
        mean, square = (Estimate(float(integral.value[0]), float(integral.error[0])) for integral in integrals)
        return mean, square - mean.times(mean) if square.value < inf else square

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        values, sf = np.zeros(x.size, VALUES), self._by_the_rules(lambda rule: self._sf(rule, x))
        values["sf"], values["cdf"], values["sf_error"] = sf.value, 1 - sf.value, sf.error
        if accuracy.premium:
            premiums = self._premiums(x)
            values["premium"], values["premium_error"] = premiums.value, premiums.error
        return values

    def sf(self, x: Array) -> Array:
        return self._sf(self.rules[0], x)

    def premium(self, x: Array) -> Array:
        return self._premiums(x).value

    def isf(self, tail: Array) -> Array:
        return self._isf(self.rules[0], tail)

    def amount_exceeded(self, tail: Array) -> Estimate:
        return self._by_the_rules(lambda rule: self._isf(rule, tail))

    def value_at_risk(self, levels: Array) -> Estimate:
        return self.amount_exceeded(complement(levels))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        """The VaR's own error is of second order in it."""
        tail = complement(levels)
        var = self.isf(tail)
        premiums = self._premiums(var)
        return Estimate(var + premiums.value / tail, premiums.error / tail + _ROUNDING * var)
