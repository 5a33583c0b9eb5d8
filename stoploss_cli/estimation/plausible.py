"""The models that a loss run leaves plausible. Each observed claim gets a rate of its own, as in Rubin's bootstrap."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.drawn_claims import DrawnClaims
from stoploss_cli.estimation.draws import even_scores, gamma_at
from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.sample import condensed
from stoploss_cli.numerics.arrays import Array

# The edges of a fitted law's cells, as multiples of its typical excess. They grow by 2%, and far out by 10%.
_EDGES = 0.1 * np.sinh(np.concatenate([np.arange(0, 10, 0.02), np.arange(10, 24, 0.1)]))


class PlausibleModels:
    def __init__(self, experience: Experience, count: int, random: np.random.Generator) -> None:
        self.experience, fit = experience, experience.fit
        scores = even_scores(count, 3 + (fit.point.size if fit else 0), random)
        self.amounts, claims = condensed(np.sort(experience.observed_amounts), 0.0)
        self.points, tail_rates = np.empty((count, 0)), np.zeros(count)
        if fit:
            self.points = experience.plausible_points(fit, scores[:, :-3])
            # Half a claim more is Jeffreys's prior, whose intervals for a Poisson mean hold as often as they say.
            tail_rates = gamma_at(fit.sample.size + 0.5, scores[:, -3])
        rates = gamma_at(claims.sum() if fit else claims.sum() + 0.5, scores[:, -2])
        shared = experience.plausible_factors(scores[:, -1], tail_rates if fit else rates)
        shares = random.gamma(claims, size=(count, claims.size))
        # Over the whole run.
        self.rates = (shared * rates)[:, None] * shares / shares.sum(axis=1, keepdims=True)
        self.tail_rates = shared * tail_rates

    def one_by_one(self) -> Iterator[Compound]:
        for rates, tail_rate, point in zip(self.rates, self.tail_rates, self.points, strict=True):
            yield self.experience.model_with(self.amounts, rates, tail_rate, point)

    def _tails(self, fit: Fit, bends: Sequence[float]) -> tuple[Array, Array, Array]:
        """The fitted claims at the middles of cells: the losses, each model's chances, and its mean excess beyond."""
        start, unit = self.experience.start, fit.sample.unit
        limits, shares = self.experience.run.limit_shares
        amounts = self.experience.run.amounts[self.experience.in_tail]
        edges = start + (float(np.median(amounts)) - start or unit) * _EDGES
        edges = np.union1d(edges, self.experience.close_amounts)
        edges = np.union1d(edges, [bend for bend in (*bends, *limits.tolist()) if edges[0] < bend < edges[-1]])
        logs = np.array([fit.family.log_tail(point, edges[1:] / unit) for point in self.points])
        logs = np.pad(np.nan_to_num(logs, nan=-inf, neginf=-inf).clip(max=0), ((0, 0), (1, 0)))
        sf = np.exp(logs)
        # Beyond the last edge the tail goes on as the power that it has there.
        power = (logs[:, -2] - logs[:, -1]) / np.log(edges[-1] / edges[-2])
        has_mean = np.array([fit.family.tail_index(point) > 1 for point in self.points]) & ~(power <= 1)
        beyond = np.where(has_mean, np.nan_to_num(sf[:, -1] * edges[-1] / (power - 1)), inf)
        middles, is_held = np.append((edges[:-1] + edges[1:]) / 2, edges[-1]), limits < edges[-1]
        passing = np.append(shares[::-1].cumsum()[::-1], 0)[limits.searchsorted(middles)]
        at_limits = sf[:, edges.searchsorted(limits[is_held])] * shares[is_held]
        chances = np.hstack([-np.diff(sf, append=0) * passing, at_limits])
        return np.append(middles, limits[is_held]), chances, beyond * passing[-1] if passing[-1] else np.zeros(len(sf))

    def on_common_losses(self, bends: Sequence[float]) -> DrawnClaims:
        """No cell of a fitted law lies across one of the `bends`."""
        losses, rates, beyond = self.amounts, self.rates, np.zeros(len(self.rates))
        if fit := self.experience.fit:
            middles, chances, excess = self._tails(fit, bends)
            losses, rates = np.append(losses, middles), np.hstack([rates, self.tail_rates[:, None] * chances])
            beyond = self.tail_rates * excess
        worth = self.experience.run.worth
        return DrawnClaims(losses=losses, rates=rates / worth, beyond=beyond / worth, size=self.experience.size)
