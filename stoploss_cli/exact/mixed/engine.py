"""The exact engine under parameter risk: the sums over the factors, one inside the other."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stoploss_cli.exact.fft.engine import FftEngine
from stoploss_cli.exact.fft.goals import GoalEngine
from stoploss_cli.exact.fft.inverse import Goal, invert_exact
from stoploss_cli.exact.fft.spikes import NO_ATOMS
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.mixed.counts import LEFT_OUT, as_negative_binomial, mixed_count
from stoploss_cli.exact.mixed.scaled import LogFactor, Scaled
from stoploss_cli.exact.mixed.scenarios import Scenarios
from stoploss_cli.exact.mixed.sums import Source
from stoploss_cli.model.compound import Compound
from stoploss_cli.model.estimate import LEAST_ERROR, Estimate
from stoploss_cli.model.moments import Moments
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import KnownPart
from stoploss_cli.model.uncertainty import Uncertainty, more_often, trended

# No factor is taken to lie beyond this normal score, or that depth, where a floor of the total is sought.
_EXTREME_SCORE, _EXTREME_DEPTH = 9.0, 45.0


class _MixedTotal(Total):
    """What the search for a percentile must know of the mixed total."""

    def __init__(
        self, parts: Sequence[KnownPart], risk: Uncertainty, moments: Moments, scales: list[LogFactor]
    ) -> None:
        extreme = [trended(part, risk.severity_at(_EXTREME_SCORE)) for part in parts] if risk.severity else parts
        extreme = [more_often(p, risk.frequency_at(_EXTREME_SCORE)) for p in extreme] if risk.frequency else extreme
        super().__init__([p if p.log_p0 < 0 else far for p, far in zip(parts, extreme, strict=True)])
        self.moments, self.log_p0 = moments, float(np.log(moments.p0))
        self.keeps_atoms = not (risk.severity or risk.total)
        self.least = 0.0
        if self.least_claim < 0:
            stretch = np.exp(sum(scale.reach(1, _EXTREME_DEPTH) for scale in scales))
            self.least = 2 * float(stretch) * min(Total(extreme).floor, self.least_claim)
        if self.parts:
            self.lowest, self.highest = (-inf if self.least else 0.0), inf
        if not self.keeps_atoms:
            self.atom_step = None

    @property
    def floor(self) -> float:
        return self.least

    @property
    def may_ripple(self) -> bool:
        return False


class MixedEngine(GoalEngine):
    is_dear = True

    def __init__(
        self, parts: Sequence[KnownPart], risk: Uncertainty, moments: Moments, tolerance: float, remarks: list[str]
    ) -> None:
        self.risk, self.tolerance, self.remarks = risk, tolerance, remarks
        # Without terms that bend, a factor on each loss is a factor on the total.
        is_scale = all(not part.terms or part.terms.is_proportional for part in parts)
        self.scales = [LogFactor.lognormal(risk.severity_sdlog)] if risk.severity and is_scale else []
        self.scales += [LogFactor.inverse_gamma(risk.total_shape)] if risk.total else []
        self.total = total = _MixedTotal(parts, risk, moments, self.scales)
        self.floor, self.lattice = total.floor, total.lattice
        self.is_discrete = total.keeps_atoms and not total.pieces
        self.count = mixed_count(parts, risk) if risk.frequency else None
        self.source: Source
        if is_scale or not risk.severity:
            self.source = self._over_frequency(parts)
        else:
            self.source = Scenarios(
                lambda z: self._over_frequency([trended(p, risk.severity_at(z)) for p in parts]), tolerance
            )

    def _over_frequency(self, parts: Sequence[KnownPart]) -> Source:
        if not (variance := self.risk.frequency):
            return self._over_scales(parts)
        if self.count:
            return self._over_scales(
                [replace(part, claim_number=self.count) for part in parts if isinstance(part, Compound)]
            )
        if joined := as_negative_binomial(parts, variance):
            return self._over_scales(joined)
        return Scenarios(
            lambda z: self._over_scales([more_often(part, self.risk.frequency_at(z)) for part in parts]), self.tolerance
        )

    def _over_scales(self, parts: Sequence[KnownPart]) -> Source:
        source: Source = (engine := FftEngine(parts, self.tolerance))
        if engine.total.parts and self.scales:
            mean = engine.total.moments.mean
            bulk = max(engine.total.typical_claim, mean if mean < inf else 0.0)
            for scale in self.scales:
                source = Scaled(source, scale, bulk)
        return source

    def values_for(self, x: Array, goal: Goal) -> Array:
        with np.errstate(all="ignore"):
            values = self.source.values_for(x, goal)
        values["premium"], values["sf"] = np.maximum(values["premium"], 0), np.clip(values["sf"], 0, 1)
        values["cdf"] = np.where(1 - values["sf"] <= values["sf_error"], 0.0, 1 - values["sf"])
        values["premium_error"] += LEAST_ERROR * np.nan_to_num(values["premium"], posinf=np.inf)
        if self.count:
            values["sf_error"] += LEFT_OUT
            values["premium_error"] += 10 * LEFT_OUT * (abs(self.total.moments.mean) + self.total.spread)
        return values

    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate:
        with np.errstate(all="ignore"):
            # Each round asks every engine again, so digits beyond the tolerance are sought only to land on an atom.
            stops_early = bool(self.risk.severity or self.risk.total)
            return invert_exact(
                self.total,
                self.values_for,
                field,
                targets,
                tolerance,
                known_atoms=lambda: NO_ATOMS,
                stops_early=stops_early,
            )

    def notes(self, asked: Array, measure: str) -> list[str]:
        return self.remarks
