"""Simulated years of independent parts under their common factors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Sum
from stoploss_cli.engines.years.bad_years import FARTHEST_SCORE, BadYears, DrawnFactors
from stoploss_cli.engines.years.part_draws import CollectiveDraws, DrawnLosses, PartDraws, PolicyDraws, TableDraws, Tilt
from stoploss_cli.engines.years.small_claims import largest_summed
from stoploss_cli.numerics.arrays import Array

# With more parts than this, Poisson parts that all terms treat alike are drawn as one.
_MANY_PARTS = 12
# To draw a part in one year takes about as long as so many of its claims.
_CLAIMS_PER_PART = 3
KINDS_OF_YEAR = 4
# A block of years has about so many claims.
CLAIMS_AT_ONCE = 3e5
_COUNTS_AT_ONCE = 1 << 18
# It keeps the square of a weight above 0.
_LARGEST_EXPONENT = 200


@dataclass(frozen=True)
class ClaimSource:
    """Parts that are drawn as one, under the place of the first; and the loss up to which their claims are summed."""

    places: tuple[int, ...]
    cut: float = -inf


def _later_terms(claims: Claims, place: int) -> Payment | None:
    """Without a factor on each loss, the part's terms are applied beforehand."""
    return claims.parts[place].terms if claims.uncertainty.severity else None


def _losses(claims: Claims, place: int) -> Severity:
    part = claims.parts[place]
    assert isinstance(part, Compound)
    return (part.losses if _later_terms(claims, place) else None) or part.severity


def _as_one(claims: Claims, places: Sequence[int]) -> KnownPart:
    """Before the later terms."""
    parts = [(claims.known_parts or ())[place] for place in places]
    if isinstance(parts[0], Policies):
        return parts[0]
    if len(parts) == 1:
        return Compound(parts[0].claim_number, _losses(claims, places[0]))
    means = np.array([part.count_moments.mean for part in parts])
    losses = Severity.mixture((means / means.sum()).tolist(), [_losses(claims, place) for place in places])
    return Compound(Poisson(float(means.sum())), losses)


def _cut(claims: Claims, places: Sequence[int], sums: Sequence[Sum]) -> float:
    part, terms, risk = _as_one(claims, places), _later_terms(claims, places[0]), claims.uncertainty
    if isinstance(part, Policies) or part.severity.lowest < 0:
        return -inf
    bends = (0.0 if isinstance(key, InOrder) else key.of_part(places[0]).first_bend for key in sums if key)
    straight_to = min(bends, default=inf)
    largest_factor = float(risk.severity_at(np.array(FARTHEST_SCORE)))
    if terms and not terms.stretches[0].slope:
        return terms.first_bend / largest_factor
    if terms:
        straight_to = min(terms.first_bend, straight_to / terms.stretches[0].slope)
    return largest_summed(part.severity, part.count_moments.mean, straight_to / largest_factor)


def sources_for(claims: Claims, sums: Sequence[Sum], groups: Sequence[range]) -> tuple[ClaimSource, ...]:
    """The quickest way to draw the parts of these groups, where only these annual sums of each group are asked for."""
    may_pool = sum(map(len, groups)) > _MANY_PARTS and not any(isinstance(key, InOrder) for key in sums)
    pools: dict[object, list[int]] = {}
    for group in groups:
        for place in (place for place in group if place not in claims.tables):
            part, terms = claims.parts[place], [key.of_part(place) for key in sums if isinstance(key, Payment)]
            is_pooled = may_pool and part.is_poisson and part.count_moments.mean
            pools.setdefault((group, _later_terms(claims, place), *terms) if is_pooled else place, []).append(place)
    sources = [ClaimSource(tuple(pool), _cut(claims, pool, sums)) for pool in pools.values()]
    if tables := tuple(place for group in groups for place in group if place in claims.tables):
        sources.append(ClaimSource(tables))
    return tuple(sources)


def every_claim(claims: Claims, places: range | None = None) -> tuple[ClaimSource, ...]:
    """A sum that depends on the order of the claims lets none be summed, and no parts be pooled."""
    return sources_for(claims, [InOrder((Payment(),))], [places or range(len(claims.parts))])


class Simulation:
    def __init__(self, claims: Claims, sources: Sequence[ClaimSource]) -> None:
        self.risk, self.places = claims.uncertainty, [source.places[0] for source in sources]
        self.tables = list(claims.tables)
        self.parts = [self._draws(claims, source) for source in sources]
        self.bad_years = BadYears(self.parts, self.risk)
        # The claims of a year that are drawn one by one, and what a year costs, in such claims.
        self.claims_a_year = sum(part.claims_a_year for part in self.parts)
        self.work_a_year = self.claims_a_year + _CLAIMS_PER_PART * len(self.parts)

    def _draws(self, claims: Claims, source: ClaimSource) -> PartDraws:
        if source.places[0] in claims.tables and claims.tabled_years:
            return TableDraws(claims.tabled_years)
        part, terms = _as_one(claims, source.places), _later_terms(claims, source.places[0])
        if isinstance(part, Policies):
            return PolicyDraws(part, terms, has_frequency_factor=bool(self.risk.frequency))
        return CollectiveDraws(part, terms, source.cut, has_frequency_factor=bool(self.risk.frequency))

    def plain_years(self, random: np.random.Generator, count: int) -> Iterator[Years]:
        """Equally likely ones, in blocks. The sources must be those of `every_claim`."""
        at_once = int(CLAIMS_AT_ONCE / self.work_a_year) + 1
        for first in range(0, count, _COUNTS_AT_ONCE):
            factors = DrawnFactors(random, self.risk, min(_COUNTS_AT_ONCE, count - first), Tilt())
            blocks = [slice(start, start + at_once) for start in range(0, factors.total.size, at_once)]
            by_part = (part.plain_blocks(random, factors.frequency, blocks) for part in self.parts)
            for block, *drawn in zip(blocks, *by_part, strict=True):
                yield self._years(factors.severity[block], factors.total[block], drawn, np.ones(drawn[0].counts.size))

    def weighted_years(self, random: np.random.Generator, count: int) -> Iterator[Years]:
        """So many years of each of the four kinds in `BadYears`. Their weights are 1 on average."""
        for kind, tilt in enumerate([Tilt(), *self.bad_years.tilts, Tilt()], 1):
            factors = DrawnFactors(random, self.risk, count, tilt)
            drawn = [part.draw(random, factors.frequency, tilt) for part in self.parts]
            if kind == KINDS_OF_YEAR:
                self._add_large_claims(random, drawn)
            yield self._years(factors.severity, factors.total, drawn, self._weights(factors, drawn))

    def _add_large_claims(self, random: np.random.Generator, drawn: list[DrawnLosses]) -> None:
        ends = np.cumsum([chances.sum() for _, _, chances in self.bad_years.large_claims])
        chosen = ends[:-1].searchsorted(random.random(drawn[0].counts.size))
        for number, (place, part, chances) in enumerate(self.bad_years.large_claims):
            drawn[place] = part.with_large_claim(random, drawn[place], np.flatnonzero(chosen == number), chances)

    def _weights(self, factors: DrawnFactors, drawn: Sequence[DrawnLosses]) -> Array:
        tilted = np.zeros(factors.total.size)
        for tilt in self.bad_years.tilts:
            of_parts = (part.log_likelihood(losses, tilt) for part, losses in zip(self.parts, drawn, strict=True))
            tilted += np.exp(sum(of_parts, factors.log_likelihood(tilt)).clip(max=_LARGEST_EXPONENT))
        with_large_claim = [
            chances.sum() * part.likelihood_with_large_claim(drawn[place], chances)
            for place, part, chances in self.bad_years.large_claims
        ]
        return KINDS_OF_YEAR / (1 + tilted + sum(with_large_claim or [1.0]))

    def _years(self, trend: Array, scale: Array, drawn: Sequence[DrawnLosses], weights: Array) -> Years:
        """`trend` and `scale` are the factors on severity and on the total."""
        pieces = []
        for place, part, of_part in zip(self.places, self.parts, drawn, strict=True):
            if isinstance(part, TableDraws):
                pieces.append(part.years_of(of_part))
                continue
            losses = of_part.losses * trend.take(of_part.year) if self.risk.severity else of_part.losses
            pieces.append(
                Years(
                    weights=weights,
                    amounts=part.terms.pay(losses) if part.terms else losses,
                    year=of_part.year,
                    part=np.full(losses.size, place, np.min_scalar_type(max(self.places))),
                    small_claims={} if of_part.small is None else {place: of_part.small * trend},
                )
            )
        years = Years.together(pieces, weights)
        return years.times(scale) if self.risk.total else years
