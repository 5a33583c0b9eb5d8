"""`matched`, `matched-low` and `matched-high`."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from stoploss_cli.approximations.matched.canonical import only_law
from stoploss_cli.approximations.matched.claim_law import atoms_of, claim_law
from stoploss_cli.approximations.matched.known import MatchedPart, matched_parts
from stoploss_cli.approximations.matched.over_claims import Extremes, OverClaims, extreme_claims
from stoploss_cli.approximations.matched.over_totals import OverTotals
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.choice import EngineSettings, exact_engine
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution

_ONLY_LAW = "the only distribution that has them"
_NOTHING = Severity(np.zeros(1), np.ones(1))
# The extreme laws' atoms reach to this many standard deviations above the expected total.
_FAR = 40
# A value may have this relative error, or this share of that far amount.
_ROUGHEST, _NEXT_TO_NOTHING = 1e-3, 1e-12


def _part(part: MatchedPart, claim: Severity) -> Compound:
    return Compound(part.claim_number, Severity.mixture([part.p0, 1 - part.p0], [_NOTHING, claim]))


def _law(part: MatchedPart) -> tuple[str, Severity]:
    if not (known := part.known):
        return _ONLY_LAW, Severity(np.array([part.mean]), np.ones(1))
    return (_ONLY_LAW, atoms_of(known, *only_law(edge))) if (edge := known.edge()) else claim_law(known)


@dataclass(frozen=True, eq=False)
class Matched(Distribution):
    parts: Sequence[MatchedPart]
    tolerance: float = field()
    far: float

    @cached_property
    def laws(self) -> list[tuple[str, Severity]]:
        return list(map(_law, self.parts))

    @cached_property
    def engine(self) -> Distribution:
        parts = [_part(part, law) for part, (_, law) in zip(self.parts, self.laws, strict=True)]
        return exact_engine(parts, EngineSettings(self.tolerance))

    @cached_property
    def extremes(self) -> Extremes:
        options = []
        for part, (kind, law) in zip(self.parts, self.laws, strict=True):
            others = extreme_claims(part.known, self.far) if part.known and kind != _ONLY_LAW else []
            options.append([_part(part, claim) for claim in (law, *others)])
        return Extremes(options, self.tolerance, self.engine)

    def _if_known(self, values: Array, errors: Array) -> Array:
        """A method's column has no error beside it, so a value that the engine could not settle is left out."""
        allowed = max(_ROUGHEST, 2 * self.tolerance) * np.abs(values)
        return np.where(errors <= allowed + _NEXT_TO_NOTHING * self.far, values, np.nan)

    def sf(self, x: Array) -> Array:
        return self.engine.values(x, Accuracy.of_chances(self.engine.tolerance))["sf"]

    def premium(self, x: Array) -> Array:
        values = self.engine.values(x, Accuracy.of_premiums(self.engine.tolerance))
        return self._if_known(values["premium"], values["premium_error"])

    def isf(self, tail: Array) -> Array:
        return self._if_known(*astuple(self.engine.amount_exceeded(tail)))

    def tvar(self, levels: Array) -> Array:
        return self._if_known(*astuple(self.engine.tail_value_at_risk(levels)))

    def law_for_layer(self, start: float, end: float) -> Distribution:
        return self.engine

    def parameters(self) -> dict[str, float]:
        """Only its atoms: the rest is a density without a formula of its own."""
        atoms: dict[str, float] = {}
        for number, (_, law) in enumerate(self.laws, 1):
            prefix = f"part_{number}_" if len(self.laws) > 1 else ""
            atoms |= {f"{prefix}amount_{n}": float(amount) for n, amount in enumerate(law.amounts, 1)}
            atoms |= {f"{prefix}probability_{n}": float(chance) for n, chance in enumerate(law.probabilities, 1)}
        return atoms

    def notes(self, asked: Array, measure: str) -> list[str]:
        notes = []
        for part, (kind, _) in zip(self.parts, self.laws, strict=True):
            if known := part.known:
                whose = "the total's" if part.claim_number == Fixed(1) else "a claim's"
                extras = " and max" if known.largest < inf else ""
                if part.p0:
                    extras += " and p0"
                notes.append(f"from {whose} {known.count} moments{extras}: {kind}")
        return notes


@lru_cache(maxsize=1)
def _matched(claims: Claims, tolerance: float, moments: str | None) -> Matched:
    """The three methods of one table share the law."""
    total = claims.moments
    return Matched(matched_parts(claims, int(moments) if moments else None), tolerance, total.mean + _FAR * total.sd)


def matched(claims: Claims, tolerance: float, moments: str | None = None) -> Matched:
    return _matched(claims, tolerance, moments)


def _range(middle: Matched, side: int) -> Distribution:
    first = middle.parts[0]
    if len(middle.parts) == 1 and first.claim_number == Fixed(1) and first.known and not first.known.edge():
        return OverTotals(first.known, first.p0, side, middle.tolerance)
    if all(kind == _ONLY_LAW for kind, _ in middle.laws):
        return middle
    return OverClaims(middle.extremes, side)


def matched_low(claims: Claims, tolerance: float, moments: str | None = None) -> Distribution:
    return _range(_matched(claims, tolerance, moments), -1)


def matched_high(claims: Claims, tolerance: float, moments: str | None = None) -> Distribution:
    return _range(_matched(claims, tolerance, moments), 1)
