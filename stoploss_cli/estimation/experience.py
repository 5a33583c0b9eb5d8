"""The model that a loss run gives: its claims as observed, or with a fitted law above some amount."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.special import gammaincinv, ndtr

from stoploss_cli.estimation.draws import draw_points, even_scores
from stoploss_cli.estimation.families import Point
from stoploss_cli.estimation.fitted_law import severity_of
from stoploss_cli.estimation.likelihood import Fit, NoFit, fit
from stoploss_cli.estimation.loss_run import LossRun
from stoploss_cli.estimation.sample import Sample, condensed
from stoploss_cli.model.compound import Compound
from stoploss_cli.model.counts.negative_binomial import NegativeBinomial
from stoploss_cli.model.counts.poisson import Poisson
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.severity import Severity
from stoploss_cli.progress import tell


def _gamma_at(shape: float, scores: Array) -> Array:
    return gammaincinv(shape, ndtr(scores))


@dataclass(frozen=True, eq=False)
class Experience:
    run: LossRun
    name: str = ""
    # The claim number's size; inf is Poisson.
    size: float = inf
    # The law takes the claims that exceed this. Without it, it takes them all.
    above: float | None = None
    fit: Fit | None = None

    @property
    def start(self) -> float:
        return self.run.threshold if self.above is None else self.above

    @property
    def in_tail(self) -> Array:
        return self.run.amounts > (-inf if self.above is None else self.above)

    def sample(self) -> Sample:
        if not (tail := self.in_tail).any():
            raise NoFit(f"none of the {tail.size:,} claims exceeds {self.start:,.12g}")
        return Sample.of(self.run.amounts[tail], self.run.is_capped[tail], self.start)

    def fits(self, laws: Sequence[str]) -> dict[str, Fit | NoFit]:
        """Each law's fit or why it has none, least AIC first."""
        found: dict[str, Fit | NoFit] = {}
        sample = None
        for law in laws:
            tell(f"Fitting {law} above {self.start:,.6g}")
            try:
                sample = sample or self.sample()
                found[law] = fit(law, sample)
            except NoFit as reason:
                found[law] = reason
        return dict(sorted(found.items(), key=lambda pair: pair[1].aic if isinstance(pair[1], Fit) else inf))

    def _model(self, amounts: Array, rates: Array, tail_rate: float, point: Point) -> Compound:
        """`rates` are those of the observed `amounts` over the whole run, and `tail_rate` that of the law's claims."""
        parts, total = [Severity.of(amounts, rates)], float(rates.sum()) + tail_rate
        if self.fit:
            parts.append(severity_of(self.fit.family, point, self.fit.sample.unit, self.start))
        severity, mean = Severity.mixture([1 / total, tail_rate / total][: len(parts)], parts), total / self.run.worth
        return Compound(Poisson(mean) if self.size == inf else NegativeBinomial(mean, self.size), severity)

    @property
    def _observed(self) -> Array:
        return self.run.amounts[~self.in_tail] if self.fit else self.run.amounts

    def model(self) -> Compound:
        observed, fitted = self._observed, self.fit.sample.size if self.fit else 0
        return self._model(observed, np.ones(observed.size), fitted, self.fit.point if self.fit else ())

    def draws(self, count: int, random: np.random.Generator) -> Iterator[Compound]:
        """Models that the run leaves plausible. Each observed claim gets a rate of its own, as in Rubin's bootstrap."""
        scores = even_scores(count, 3 + (self.fit.point.size if self.fit else 0), random)
        amounts, claims = condensed(np.sort(self._observed), 0.0)
        points, tail_rates = np.empty((count, 0)), np.zeros(count)
        if self.fit:
            points = draw_points(self.fit, scores[:, :-3])
            # Half a claim more is Jeffreys's prior, whose intervals for a Poisson mean hold as often as they say.
            tail_rates = _gamma_at(self.fit.sample.size + 0.5, scores[:, -3])
        rates = _gamma_at(claims.sum() if self.fit else claims.sum() + 0.5, scores[:, -2])
        # Overdispersed years leave their mean less sure than the claims' number suggests.
        weights = self.run.observed.weights
        shape = self.size * weights.sum() ** 2 / (weights @ weights)
        shared = _gamma_at(shape, scores[:, -1]) / shape if shape < inf else np.ones(count)
        for point, rate, tail_rate, factor in zip(points, rates, tail_rates, shared, strict=True):
            shares = random.gamma(claims)
            yield self._model(amounts, factor * rate * shares / shares.sum(), factor * tail_rate, point)

    def with_tail(self, above: float | None, found: Fit | None = None) -> "Experience":
        return replace(self, above=above, fit=found)
