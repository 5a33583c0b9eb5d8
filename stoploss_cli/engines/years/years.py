"""Simulated years of a portfolio, in batches, with the annual sums that its positions rest on."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.engines.years.claims import CollectiveClaims, PolicyClaims
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array

_SEED = 1
_BATCHES = 64
# With the usual effort so many claims are drawn, in between so many years; and never more than the last number.
_CLAIMS, _FEWEST_YEARS, _MOST_YEARS, _MOST_CLAIMS = 3e6, 4096, 1 << 18, 1e8
# The factor on severity is held within this normal score, which one year in 25 million passes.
_FARTHEST_SCORE = 5.5


def _straight_to(sums: Sequence[Sum]) -> float:
    """Up to this amount, each sum takes a fixed share of a claim."""
    if any(isinstance(key, InOrder) for key in sums):
        return 0.0
    return min((own.first_bend for key in sums if isinstance(key, Payment) for own in key.of_all_parts()), default=inf)


class SimulatedYears:
    def __init__(self, parts: Sequence[KnownPart], risk: Uncertainty, sums: Sequence[Sum], effort: float) -> None:
        self.risk, self.keys = risk, list(dict.fromkeys(sums))
        # Without a factor on each loss, the part's terms can be applied beforehand.
        self.terms = [part.terms if risk.severity else None for part in parts]
        self.parts = [self._claims(part, terms) for part, terms in zip(parts, self.terms, strict=True)]
        claims = max(sum(part.expected for part in self.parts), 1.0)
        if claims * _FEWEST_YEARS > _MOST_CLAIMS:
            raise InputError(
                f"the net needs a simulation, and {claims:,.0f} claims a year reach the terms, more than the limit of"
                f" {_MOST_CLAIMS / _FEWEST_YEARS:,.0f}"
            )
        batches = _BATCHES if effort >= 1 else 1
        years = int(np.clip(_CLAIMS / claims, _FEWEST_YEARS, _MOST_YEARS) * effort / batches) + 1
        drawn = [self._batch(np.random.default_rng([_SEED, batch]), years) for batch in range(batches)]
        self.weights = np.array([weights for weights, _ in drawn])
        self._sums = {key: np.concatenate([sums[key] for _, sums in drawn]) for key in self.keys}

    def _claims(self, part: KnownPart, terms: Payment | None) -> CollectiveClaims | PolicyClaims:
        if isinstance(part, Policies):
            return PolicyClaims(part, terms)
        straight_to = _straight_to(self.keys)
        if terms:
            slope = terms.stretches[0].slope
            straight_to = min(terms.first_bend, straight_to / slope if slope else inf)
        largest = float(self.risk.severity_at(np.array(_FARTHEST_SCORE))) if self.risk.severity else 1.0
        return CollectiveClaims(part, terms, straight_to / largest)

    def _batch(self, random: np.random.Generator, years: int) -> tuple[Array, dict[Sum, Array]]:
        risk = self.risk
        frequency = random.gamma(1 / risk.frequency, risk.frequency, years) if risk.frequency else None
        trend = risk.severity_at(random.standard_normal(years).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE))
        scale = (risk.total_shape - 1) / random.gamma(risk.total_shape, 1, years) if risk.total else np.ones(years)
        heavy = [place for place, part in enumerate(self.parts) if part.has_heavy_tail]
        further = np.array([*heavy, *(-1 for _ in heavy or [0])])[random.integers(2 * len(heavy) or 1, size=years)]
        drawn = [part.draw(random, frequency, further == place) for place, part in enumerate(self.parts)]
        amounts, small = [], {}
        for place, (own, terms) in enumerate(zip(drawn, self.terms, strict=True)):
            losses = own.losses * trend[own.year] if risk.severity else own.losses
            amounts.append(terms.pay(losses) if terms else losses)
            if np.any(own.small):
                small[place] = own.small * trend * scale * (terms.stretches[0].slope if terms else 1.0)
        year = np.concatenate([own.year for own in drawn])
        order = random.permutation(year.size) if any(isinstance(key, InOrder) for key in self.keys) else slice(None)
        claims = Years(
            amounts=np.concatenate(amounts)[order],
            year=year[order],
            part=np.repeat(np.arange(len(drawn)), [own.year.size for own in drawn])[order],
            weights=np.ones(years),
            scale=scale[year[order]] if risk.total else None,
            small_claims=small,
        )
        likelihood = sum((drawn[place].likelihood for place in heavy), np.zeros(years)) / len(heavy) if heavy else 1.0
        return 2 / (np.ones(years) + likelihood), {key: claims.sum_of(key) for key in self.keys}

    def values(self, position: Position) -> Array:
        """A row for each batch."""
        return position.value(self._sums.__getitem__, self.weights.size).reshape(self.weights.shape)
