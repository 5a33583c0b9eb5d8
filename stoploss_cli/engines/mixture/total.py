"""What a plan and a search must know of a total under parameter risk."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, inf

import numpy as np

from stoploss_cli.claims.counts.binomial import Binomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.counts.zero_modified import ZeroModified
from stoploss_cli.claims.mixing import MixedTotal
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.trend import split_at
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.engines.fft.kept import Kept
from stoploss_cli.engines.fft.total import Floors, Total
from stoploss_cli.engines.mixture.models import CollectiveLosses, Lives, Models
from stoploss_cli.engines.mixture.payments import Payments, Points
from stoploss_cli.numerics.arrays import Array, distinct

# At each attempt at a plan, the factors are followed out to this normal score.
_REACHES = (7.2, 9.0, 12.0, 17.0)
# No factor is taken to lie beyond this normal score where a floor of the total is sought.
_EXTREME_SCORE = 9.0
# A plan's sums over the factors have this step, and its claims so many amounts.
_SKETCH_STEP, _SKETCH_NODES = 1.0, 160
# Up to so many policies times models are planned one by one. More, and many rare binomial parts, count as Poisson.
_PLANNED_SINGLY, _FEW_PARTS, _RARE = 8000, 4, 0.2
# Below this logarithm of a claim's transform, a count with a changed p0 is slow, and its bound is small enough.
_LOWEST_FOR_P0 = -9.0
_LARGEST_EXPONENT = 690


class _Sketch:
    """Claims on few amounts. Each is split between its two neighbours, which can only raise E[exp(t X)]."""

    def __init__(self, points: Sequence[Points], rows: int) -> None:
        amounts = np.hstack([np.broadcast_to(each.amounts, each.weights.shape) for each in points])
        weights = np.hstack([each.weights for each in points])
        self.unpaid = (weights * (amounts == 0)).sum(axis=1)
        weights = weights * (amounts != 0)
        least, most = float(amounts.min(initial=0.0)), float(amounts.max(where=weights > 1e-280, initial=0.0))
        unit = (
            0.05 * float(np.exp((np.log(np.abs(amounts) + 1e-300) * weights).sum() / weights.sum()))
            if weights.any()
            else 1.0
        )
        first, last = np.arcsinh([least / unit, max(most / unit, least / unit + 1e-9)])
        self.nodes = unit * np.sinh(np.linspace(first, last, _SKETCH_NODES))
        cells = (self.nodes.searchsorted(amounts) - 1).clip(0, _SKETCH_NODES - 2)
        upper = weights * ((amounts - self.nodes[cells]) / np.diff(self.nodes)[cells]).clip(0, 1)
        cells += _SKETCH_NODES * np.arange(rows)[:, None]
        masses = np.bincount(cells.ravel(), (weights - upper).ravel(), rows * _SKETCH_NODES)
        masses += np.bincount(cells.ravel() + 1, upper.ravel(), rows * _SKETCH_NODES)
        self.masses = masses.reshape(rows, -1)

    def growth(self, t: Array) -> Array:
        """E[exp(t X)] - 1 in each row, and last what that comes to if only claims of zero count."""
        grown = self.masses @ np.expm1(np.minimum(np.outer(self.nodes, t), _LARGEST_EXPONENT))
        grown[:, np.maximum(t * self.nodes[0], t * self.nodes[-1]) > _LARGEST_EXPONENT] = inf
        return np.column_stack([grown, -self.masses.sum(axis=1)])

    def logs(self, t: Array) -> Array:
        """The logarithms of one more than `growth`, with their digits also where that is near zero."""
        growth = self.growth(t)
        small = np.column_stack(
            [self.masses @ np.exp(np.outer(self.nodes, t).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)), 0 * self.unpaid]
        )
        return np.where(growth > -0.5, np.log1p(growth), np.log(small + self.unpaid[:, None]))


class MixedKept(Kept):
    """No year is left out. A claim counts up to the cap, and what it has beyond adds its mean to every premium."""

    def __init__(self, total: "MixedModelsTotal", cap: float, reach: float) -> None:
        models, self.reach = total.models, reach
        self.models, self.parts, self.has_atoms, self.is_slow = models, [], False, True
        self.step, self.has_pieces = total.lattice, not total.lattice
        self.cap = ceil(cap / self.step) * self.step if self.step else cap
        self.large_chance = self.large_mean = 0.0
        over_frequency, self.frequencies = models.over_frequency(_SKETCH_STEP, reach)
        over_trend, self.trends = models.over_trend(_SKETCH_STEP, reach, corrects_jumps=False)
        self.log_weights = np.log(np.outer(over_frequency.weights[0], over_trend.weights[0]))[..., None]
        self.left_out = models.left_out(reach)
        self.claims = [(part, self._sketch(part)) for part in models.claims]
        self.lives = [(part, *self._of_lives(part)) for part in models.lives]

    def _sketch(self, part: CollectiveLosses) -> _Sketch:
        payments = Payments(part.losses, split_at(part.clauses, self.cap)[0], self.trends)
        return _Sketch(list(payments.points(self.trends)), self.trends.size)

    def _of_lives(self, part: Lives) -> tuple[Array, _Sketch | None]:
        amounts, policies = np.minimum(part.payments(self.trends), self.cap), part.policies
        if policies.counts.size * self.log_weights.size <= _PLANNED_SINGLY:
            return amounts, None
        rates = np.broadcast_to(policies.probabilities * policies.counts[:, None], amounts.shape)
        return amounts, _Sketch(
            [Points(amounts.reshape(len(amounts), -1), rates.reshape(len(amounts), -1))], len(amounts)
        )

    def _cgfs(self, t: Array) -> Array:
        """For each model, K at each t and last log P(nothing is paid)."""
        frequencies, risk = self.frequencies, self.models.risk
        cgfs, rates = (
            np.zeros((frequencies.size, self.trends.size, t.size + 1)),
            np.zeros((self.trends.size, t.size + 1)),
        )
        for part, sketch in self.claims:
            count = part.count
            is_rare = isinstance(count, Binomial) and count.prob * frequencies[-1] < _RARE
            if isinstance(count, Poisson) or (is_rare and frequencies.size > 1 and len(self.claims) > _FEW_PARTS):
                rates += count.moments.mean * sketch.growth(t)
                continue
            logs = sketch.logs(t)
            if isinstance(count, ZeroModified):
                logs[:, :-1] = np.maximum(logs[:, :-1], _LOWEST_FOR_P0)
            for row, factor in zip(cgfs, frequencies.tolist(), strict=True):
                row += (
                    ((count.scaled(factor) if risk.frequency else None) or count).cgf(logs.ravel()).reshape(logs.shape)
                )
        for lives, amounts, pooled in self.lives:
            policies = lives.policies
            if pooled:
                # A chance that stops at 1 grows by less than its factor, and never by less than 1.
                is_stopped = policies.probabilities.sum(axis=1).max() * frequencies > 1
                growth = pooled.growth(t)
                cgfs += np.where(is_stopped[:, None, None] & (growth < 0), 1, frequencies[:, None, None]) * growth
                continue
            grown = np.concatenate([np.expm1(amounts[..., None] * t), -1.0 * (amounts != 0)[..., None]], -1)
            growth = np.einsum("rlct,lc->rtl", grown, policies.probabilities)
            factors = np.minimum(frequencies[:, None], 1 / policies.probabilities.sum(axis=1))
            cgfs += np.log1p(np.maximum(factors[:, None, None] * growth, 1e-15 - 1)) @ policies.counts
        if risk.frequency and self.models.is_poisson:
            return -np.log1p(np.maximum(-risk.frequency * rates, -1))[None] / risk.frequency
        return cgfs + frequencies[:, None, None] * rates

    def cgf_and_log_p0(self, t: Array) -> tuple[Array, float]:
        logs = np.nan_to_num(self._cgfs(t), nan=inf, posinf=inf, neginf=-inf) + self.log_weights
        peak = logs.max(axis=(0, 1))
        mixed = np.where(np.isfinite(peak), peak + np.log(np.exp(logs - peak).sum(axis=(0, 1))), peak)
        return mixed[:-1], float(mixed[-1])


def _most_under_any_trend(part: KnownPart) -> float:
    claims = part.counts.sum() if isinstance(part, Policies) else part.claim_number.support[1]
    return float(claims * part.terms.largest) if part.terms else inf


class UncertainTotal(Total):
    def __init__(self, parts: Sequence[KnownPart], risk: Uncertainty, mixed: MixedTotal, stretch: float = 1.0) -> None:
        """A factor on the total may `stretch` it by up to so much."""
        score, self.risk, self._stretch = np.array(_EXTREME_SCORE), risk, stretch
        self._extreme = list(parts)
        if risk.severity:
            self._extreme = [part.trended(float(risk.severity_at(score))) for part in self._extreme]
        if risk.frequency:
            self._extreme = [part.more_often(float(risk.frequency_at(score))) for part in self._extreme]
        super().__init__([part if part.log_p0 < 0 else far for part, far in zip(parts, self._extreme, strict=True)])
        if not risk:
            return
        self.moments, self.log_p0 = mixed.moments, float(np.log(mixed.moments.p0))
        self.mean_error, self.p0_error = mixed.mean_error, mixed.p0_error
        if self.parts:
            self.lowest = -inf if self.least_claim < 0 else 0.0
            # More claims leave a bounded total's end where it is, unless a claim is negative.
            if risk.total or self.least_claim < 0:
                self.highest = inf
            elif risk.severity:
                self.highest = sum(map(_most_under_any_trend, self.parts))
        if risk.severity or risk.total:
            self.atom_step = None

    @property
    def is_discrete(self) -> bool:
        return not (self.pieces or self.risk.severity or self.risk.total)

    @property
    def may_ripple(self) -> bool:
        return False

    @cached_property
    def floors(self) -> Floors:
        if not self.risk:
            return super().floors
        if self.least_claim >= 0:
            return Floors(-inf, 0.0)
        least = 2 * self._stretch * min(Total(self._extreme).floor, self.least_claim)
        return Floors(least, least)


class MixedModelsTotal(UncertainTotal):
    """The total before any factor that only scales it."""

    def __init__(self, models: Models, mixed: MixedTotal) -> None:
        super().__init__(models.parts, models.risk, mixed)
        self.models = models
        if models.risk.severity and self.parts:
            self.atoms = models.fixed_atoms[0]
            # The density jumps only where the terms bend, since the factor blurs all else.
            bends = [
                clause.pay(np.array([clause.start, clause.end])) for part in models.claims for clause in part.clauses
            ]
            amounts = np.concatenate([self.atoms, *bends])
            self.sharp_amounts = distinct(amounts[np.isfinite(amounts) & (amounts > 1e-12 * self.typical_claim)])

    @property
    def fixed_pieces(self) -> list[Piece]:
        return [] if self.risk.severity else self.pieces

    def kept(self, cap: float, attempt: int = 0) -> MixedKept:
        return MixedKept(self, cap, _REACHES[attempt])
