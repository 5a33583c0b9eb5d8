"""The model that a loss run gives: its claims as observed, or with a fitted law above some amount."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from typing import ClassVar

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.drawn_claims import count_of
from stoploss_cli.claims.severity import Severity
from stoploss_cli.estimation.chain_ladder import Development
from stoploss_cli.estimation.draws import draw_points, gamma_at
from stoploss_cli.estimation.families import Point
from stoploss_cli.estimation.fitted_law import severity_of
from stoploss_cli.estimation.likelihood import Fit, NoFit, fit
from stoploss_cli.estimation.loss_run import LossRun
from stoploss_cli.estimation.sample import Sample
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.progress import tell

# A threshold that is tried leaves at least so many claims above it.
_FEWEST_ABOVE = 12


def _held(law: Severity, limits: Array, shares: Array) -> Severity:
    """The lesser of a claim and a limit that is drawn with these shares."""
    if limits[0] == inf:
        return law
    bands = [law.between(low, high) for low, high in pairwise([-inf, *limits.tolist()])]
    finite = limits[limits < inf]
    at_limits = Severity.of(finite, shares[: finite.size] * [law.between(limit, inf).mass for limit in finite.tolist()])
    return Severity.mixture([*shares[::-1].cumsum()[::-1].tolist(), 1.0], [*bands, at_limits])


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """For each observed year, after trend and development."""

    premiums: Array | None
    losses: Array | None
    # Each year's total over the premium that is priced; without one, the total itself.
    ratios: Array
    premium: float | None


@dataclass(frozen=True, eq=False)
class Experience:
    run: LossRun
    name: str = ""
    # The claim number's size; inf is Poisson.
    size: float = inf
    # The law takes the claims that exceed this. Without it, it takes them all.
    above: float | None = None
    fit: Fit | None = None
    # If the file holds each claim's valuations over the years.
    development: Development | None = None

    # In words: the data, one row of them, those that a distribution is fitted to, and what is estimated.
    source: ClassVar[str] = "loss run"
    observations: ClassVar[str] = "claims"
    fitted_observations: ClassVar[str] = "claims"
    estimated: ClassVar[str] = "frequency and severity"
    usual_laws: ClassVar[Sequence[str]] = FITTED_LAWS
    has_single_claims: ClassVar[bool] = True

    @property
    def results(self) -> Results | None:
        """The table of annual results, if that is what was observed."""
        return None

    @property
    def premium(self) -> float | None:
        """The premium that is priced, if the observations are loss ratios."""
        return None

    def with_weight(self, weight: float) -> "Experience":
        """A weight on the number of claims is one on the priced exposure."""
        observed = replace(self.run.observed, priced_exposure=weight * self.run.observed.priced_exposure)
        return replace(self, run=replace(self.run, observed=observed))

    @property
    def start(self) -> float:
        return self.run.threshold if self.above is None else self.above

    @property
    def in_tail(self) -> Array:
        return self.run.amounts > (-inf if self.above is None else self.above)

    def sample(self) -> Sample:
        if not (tail := self.in_tail).any():
            raise NoFit(f"none of the {tail.size:,} claims exceeds {brief(self.start, 12)}")
        return Sample.of(self.run.amounts[tail], self.run.is_capped[tail], self.start)

    def fits(self, laws: Sequence[str], *, is_rough: bool = False) -> dict[str, Fit | NoFit]:
        """Each law's fit or why it has none, least AIC first."""
        by_law: dict[str, Fit | NoFit] = {}
        sample = None
        for law in laws:
            tell(f"Fitting {law} above {brief(self.start, 6)}")
            try:
                sample = sample or self.sample()
                by_law[law] = fit(law, sample, is_rough=is_rough)
            except NoFit as reason:
                by_law[law] = reason
        return dict(sorted(by_law.items(), key=lambda pair: pair[1].aic if isinstance(pair[1], Fit) else inf))

    def model_with(self, amounts: Array, rates: Array, tail_rate: float, point: Point) -> Compound:
        """`rates` are those of the observed `amounts` over the whole run, and `tail_rate` that of the law's claims."""
        parts, total = [Severity.of(amounts, rates)], float(rates.sum()) + tail_rate
        if self.fit:
            parts.append(
                _held(severity_of(self.fit.family, point, self.fit.sample.unit, self.start), *self.run.limit_shares)
            )
        severity, mean = Severity.mixture([1 / total, tail_rate / total][: len(parts)], parts), total / self.run.worth
        return Compound(count_of(mean, self.size), severity)

    @property
    def observed_amounts(self) -> Array:
        return self.run.payable[~self.in_tail] if self.fit else self.run.payable

    def model(self) -> Compound:
        observed, fitted = self.observed_amounts, self.fit.sample.size if self.fit else 0
        return self.model_with(observed, np.ones(observed.size), fitted, self.fit.point if self.fit else ())

    def with_tail(self, above: float | None, fitted: Fit | None = None) -> "Experience":
        return replace(self, above=above, fit=fitted)

    def thresholds_to_try(self, most: int) -> list[float | None]:
        """Rising thresholds, over which the price of a fit should be stable."""
        amounts = np.sort(self.run.amounts)
        counts = np.unique(np.geomspace(min(_FEWEST_ABOVE, amounts.size), amounts.size, most).astype(int))
        return [float(amounts[-n - 1]) if n < amounts.size else self.run.threshold or None for n in counts[::-1]]

    def plausible_points(self, fitted: Fit, scores: Array) -> Array:
        """The fitted distribution's coordinates for each row of normal scores."""
        return draw_points(fitted, scores)

    def plausible_factors(self, scores: Array, counts: Array) -> Array:
        """A factor on each of the `counts` that were drawn as Poisson means for the whole run.

        Overdispersed years leave their mean less sure than the claims' number suggests.
        """
        weights = self.run.observed.weights
        shape = self.size * weights.sum() ** 2 / (weights @ weights)
        return gamma_at(shape, scores) / shape if shape < inf else np.ones(scores.size)

    @property
    def close_amounts(self) -> Array:
        """Where the observations lie so close together that the fitted distribution needs finer cells."""
        return np.empty(0)
