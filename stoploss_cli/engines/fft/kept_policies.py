"""The individual model for the engine: a whole census as one signed measure (De Pril, Kornya).

With r the odds of a claim, log(1 + r z) = r z - r^2 z^2 / 2 + ..., so the policies together act like a compound
Poisson sum whose claims have positive and negative weights. Policies with high odds are multiplied in one by one.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from math import lgamma

import numpy as np
from scipy.special import gammaln

from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.policies import Policies
from stoploss_cli.engines.fft.kept import KeptPart, large_claim_mean, sketch
from stoploss_cli.engines.fft.spikes import Atoms
from stoploss_cli.engines.fft.summand import Summand
from stoploss_cli.numerics.arrays import Array, merge_atoms

# The highest odds at which the series stays short, by number of causes.
_SERIES_ODDS = {1: 0.9, 2: 0.5, 3: 0.2, 4: 0.08, 5: 0.03}
_NEGLIGIBLE = 1e-15
_PLANNED_SINGLY = 500
# For listing atoms: so many policies with odds above the second number are multiplied out. Of the others, the years
# with one claim are listed, and those with two among the likeliest few.
_LISTED_SINGLY, _HIGH_ODDS, _LISTED_ALONE, _LISTED_IN_PAIRS = 24, 0.03, 20_000, 200
# In a large census with so many claims, the years with one or two weigh nothing.
_TOO_MANY_CLAIMS = 50
# Sorting more terms than this costs more than their transform.
_MOST_MERGED = 100_000


class KeptPolicies(KeptPart):
    def __init__(self, policies: Policies, cap: float) -> None:
        large = policies.amounts > cap
        small, dropped = policies.paying * ~large, policies.paying * large
        self.counts, self.atoms = policies.counts, policies.amounts[small > 0]
        self.lost = np.minimum(dropped.sum(axis=1), 1)
        # Column 0 is the outcome that pays nothing.
        self.chances = np.column_stack([policies.no_payment, small])
        self.amounts = np.column_stack([np.zeros(self.counts.size), policies.amounts * ~large])
        log_masses = np.log1p(-self.lost)
        self.log_mass = float(self.counts @ log_masses)
        means = ((chances * policies.amounts).sum(axis=1) for chances in (small, dropped))
        self.small_mean, self.large_mean = large_claim_mean(log_masses, next(means), next(means), self.counts)

    def _row_cgfs(self, t: Array, rows: Array | slice) -> Array:
        exponents = np.multiply.outer(t, self.amounts[rows])
        growth = (np.expm1(np.minimum(exponents, 600)) * self.chances[rows]).sum(axis=-1) - self.lost[rows]
        result = np.log1p(np.maximum(growth, -0.5))
        far = (growth < -0.5) | (growth > 1e100)
        if far.any():
            logs = exponents[far] + np.log(np.broadcast_to(self.chances[rows], exponents.shape)[far])
            result[far] = np.logaddexp.reduce(logs, axis=-1)
        return result

    @cached_property
    def _plan(self) -> tuple[Array, tuple[Array, Array], float]:
        """Rows to take as they are, and the others as Poisson claims, which can only raise the generating function."""
        singly = self.chances[:, 0] < 0.8
        singly[np.argsort(np.abs(self.amounts).max(axis=1))[-_PLANNED_SINGLY:]] = True
        rates = (self.chances[~singly, 1:] * self.counts[~singly, None]).ravel()
        pooled = sketch(self.amounts[~singly, 1:].ravel()[rates > 0], rates[rates > 0])
        return np.flatnonzero(singly), pooled, float(self.counts[~singly] @ self.lost[~singly])

    def cgf(self, t: Array) -> Array:
        rows, (amounts, rates), lost = self._plan
        total = np.expm1(np.minimum(np.multiply.outer(t, amounts), 600)) @ rates - lost
        for block in np.array_split(rows, 1 + rows.size // 10_000):
            total += self._row_cgfs(t, block) @ self.counts[block]
        return total

    def cgfs_below(self, t: Array) -> tuple[Array, Array]:
        return self.cgf(t), -t * self.amounts.max(where=self.chances > 0, initial=0.0)

    def tilted(self, tilt: float, panel_width: float) -> tuple[float, list[Summand]]:
        cgf = float(self._row_cgfs(np.array([tilt]), slice(None))[0] @ self.counts)
        return cgf, self._summands(tilt) if cgf > -np.inf else []

    def _departures(self, tilt: float) -> tuple[float, Array, Array]:
        """Each policy's likeliest outcome is taken as sure: their sum, and the others' distances and odds."""
        logs = np.log(self.chances) + tilt * self.amounts
        likeliest = logs.argmax(axis=1)[:, None]
        others = np.arange(logs.shape[1]) != likeliest
        sure = np.take_along_axis(self.amounts, likeliest, 1)
        odds = np.exp(logs - np.take_along_axis(logs, likeliest, 1))[others].reshape(len(logs), -1)
        return float(self.counts @ sure[:, 0]), (self.amounts - sure)[others].reshape(odds.shape), odds

    def _singly(self, rows: Array, departures: Array, odds: Array) -> list[Summand]:
        return [Summand(Fixed(int(self.counts[r])), departures[r], odds[r] / (1 + odds[r].sum())) for r in rows]

    def heaviest(self, tilt: float, summands: list[Summand]) -> list[Summand | Atoms]:
        if not summands or (
            self.counts.size > _LISTED_ALONE / 10 and sum(f.paid_claims for f in summands) > _TOO_MANY_CLAIMS
        ):
            return []
        shift, departures, odds = self._departures(tilt)
        total_odds, expected = odds.sum(axis=1), odds * self.counts[:, None]
        rows = np.argsort(-expected.sum(axis=1))[:_LISTED_SINGLY]
        rows = rows[expected[rows].sum(axis=1) > _HIGH_ODDS]
        expected[rows] = total_odds[rows] = 0
        order = np.argsort(-expected.ravel())[:_LISTED_ALONE]
        amounts, weights, owners = departures.ravel()[order], expected.ravel()[order], order // odds.shape[1]
        first, second = np.triu_indices(min(order.size, _LISTED_IN_PAIRS), 1)
        pairs = weights[first] * weights[second] * (owners[first] != owners[second])
        sums = np.concatenate([[0.0], amounts, amounts[first] + amounts[second]])
        chances = np.concatenate([[1.0], weights, pairs]) * np.exp(-self.counts @ np.log1p(total_odds))
        return [*self._singly(rows, departures, odds), (shift + sums, chances)]

    def _summands(self, tilt: float) -> list[Summand]:
        shift, departures, odds = self._departures(tilt)
        singly = odds.sum(axis=1) > series_odds(odds.shape[1])
        summands = self._singly(np.flatnonzero(singly), departures, odds)
        if shift:
            summands.append(Summand(Fixed(1), np.array([shift]), np.ones(1)))
        amounts, weights = _signed_claims(odds[~singly], departures[~singly], self.counts[~singly])
        if rate := float(np.abs(weights).sum()):
            summands.append(Summand(Poisson(rate), amounts, weights / rate))
        return summands


def series_odds(causes: int) -> float:
    return _SERIES_ODDS.get(causes, 0.003)


def log_series(odds: Array, counts: Array, negligible: float) -> tuple[Array, Array, Array]:
    """The terms of the sum over rows of count * log(1 + sum over causes of odds * z).

    For each term: its row, how many times each cause's z enters, and its coefficient.
    """
    causes, rows = odds.shape[1], np.arange(counts.size)
    least = negligible * min(1.0, float(counts @ odds.sum(axis=1))) / max(counts.size, 1)
    owners, powers, coefficients = [np.empty(0, int)], [np.empty((0, causes))], [np.empty(0)]
    order = 1
    while (active := counts * odds.sum(axis=1) ** order > least).any():
        odds, counts, rows = odds[active], counts[active], rows[active]
        choices = combinations_with_replacement(range(causes), order)
        times = np.array([np.bincount(choice, minlength=causes) for choice in choices], float)
        logs = np.log(np.maximum(odds, 1e-300)) @ times.T + (lgamma(order) - gammaln(times + 1).sum(axis=1))
        terms = counts[:, None] * np.exp(logs)
        row, choice = np.nonzero(terms > least / len(times))
        owners.append(rows[row])
        powers.append(times[choice])
        coefficients.append((-1) ** (order + 1) * terms[row, choice])
        order += 1
    return np.concatenate(owners), np.concatenate(powers), np.concatenate(coefficients)


def _signed_claims(odds: Array, amounts: Array, counts: Array) -> tuple[Array, Array]:
    rows, times, weights = log_series(odds, counts, _NEGLIGIBLE)
    merged = np.einsum("ij,ij->i", amounts[rows], times)
    if merged.size < _MOST_MERGED:
        merged, weights = merge_atoms(merged, weights)
    return merged[merged != 0], weights[merged != 0]
