"""A position in terms of the bands of a claim.

    position = A + F(R)

F is a stop-loss on what the tower leaves, if there is one. Each of A and R is an amount for each claim, and a function
of each band's annual loss. All of these rise, so that a grid need hold nothing above the amount that is asked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position
from stoploss_cli.numerics.polyline import Polyline

# A band ends this many times beyond the last knot of its functions. One claim above that takes them past all knots.
_PAST_THE_KNOTS = 1.25
_SAME = 1e-11


@dataclass(frozen=True)
class Band:
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def terms(self) -> Payment:
        return Payment.step(deductible=self.low, limit=self.width)


@dataclass(frozen=True, kw_only=True)
class Coordinate:
    # Its value in a year without claims.
    origin: float
    # It is flat within the bands.
    per_claim: Payment
    # For each band, a function that starts from 0.
    annual: tuple[Polyline, ...]

    def plus(self, other: "Coordinate", factor: float) -> "Coordinate":
        return Coordinate(
            origin=self.origin + factor * other.origin,
            per_claim=Payment.sum_of([(1.0, self.per_claim), (factor, other.per_claim)]),
            annual=tuple(own + each * factor for own, each in zip(self.annual, other.annual, strict=True)),
        )

    @property
    def never_falls(self) -> bool:
        return self.per_claim.never_falls and all(own.never_falls for own in self.annual)

    @property
    def is_constant(self) -> bool:
        return self.per_claim.start == inf and not any(own.rises() for own in self.annual)

    def most_of(self, other: "Coordinate") -> float:
        """The largest multiple of the other that can be taken off before it falls anywhere."""
        starts = {each.start for own in (self, other) for each in own.per_claim.stretches}
        slopes = [(self.per_claim.slope_above(start), other.per_claim.slope_above(start)) for start in starts]
        for own, each in zip(self.annual, other.annual, strict=True):
            slopes += [(own.slope_above(knot), each.slope_above(knot)) for knot in (0.0, *own.knots, *each.knots)]
        return min((own / each for own, each in slopes if each > 0), default=0.0)


@dataclass(frozen=True, kw_only=True)
class Tower:
    # From the lowest up.
    bands: tuple[Band, ...]
    first: Coordinate
    second: Coordinate | None = None
    function: Polyline = Polyline.constant(0.0)

    @property
    def origin(self) -> float:
        return self.first.origin + (self.function.at(self.second.origin) if self.second else 0.0)


def _as_band(terms: Payment) -> tuple[Band, float] | None:
    """The band of which the terms pay a share, and that share."""
    rising = [(own, end) for own, end in terms.with_ends() if own.slope]
    if len(rising) != 1 or terms.jumps or terms.lasered:
        return None
    ((stretch, end),) = rising
    return Band(stretch.start, end), stretch.slope


def _coordinate(position: Position, bands: Sequence[Band]) -> Coordinate | None:
    per_claim, annual = position.per_claim, [Polyline.constant(0.0) for _ in bands]
    for terms, function in position.bent.items():
        assert isinstance(terms, Payment) and (found := _as_band(terms))
        (own, share), at = found, min(range(len(bands)), key=lambda at: abs(bands[at].low - found[0].low))
        annual[at] += function.of(Polyline() * share)
        if bands[at].high < own.high:
            beyond = Band(bands[at].high, own.high).terms
            per_claim = Payment.sum_of([(1.0, per_claim), (share * function.lines[-1].slope, beyond)])
    for at, band in enumerate(bands):
        inside = (band.low * (1 + _SAME) < each.start < band.high * (1 - _SAME) for each in per_claim.stretches)
        if any(inside) or per_claim.lasered:
            return None
        slope = per_claim.slope_above(band.low * (1 + _SAME))
        per_claim, annual[at] = (
            Payment.sum_of([(1.0, per_claim), (-slope, band.terms)]),
            annual[at] + Polyline() * slope,
        )
    if per_claim.lasered or per_claim.stretches[0].value:
        return None
    return Coordinate(
        origin=position.constant + sum(own.at(0.0) for own in annual),
        per_claim=per_claim,
        annual=tuple((own - Polyline.constant(own.at(0.0))).above(0.0) for own in annual),
    )


def _bands(positions: Sequence[Position]) -> list[Band] | None:
    """None if they overlap, or some sum is no band's."""
    reaches: dict[Band, float] = {}
    for terms, function in (pair for position in positions for pair in position.bent.items()):
        if not (isinstance(terms, Payment) and (found := _as_band(terms))):
            return None
        own, share = found
        same = (
            b
            for b in reaches
            if abs(b.low - own.low) <= _SAME * b.low and b.high * (1 - _SAME) <= own.high <= b.high * (1 + _SAME)
        )
        band = next(same, own)
        reaches[band] = max(reaches.get(band, 0.0), function.knots[-1] / share)
    whole = sorted(reaches, key=lambda band: band.low)
    if any(below.high > above.low * (1 + _SAME) for below, above in pairwise(whole)):
        return None
    found_bands = [Band(own.low, min(own.high, own.low + (_PAST_THE_KNOTS * reaches[own] or inf))) for own in whole]
    return None if any(own.high == inf for own in found_bands) else found_bands


def _readings(position: Position) -> Iterator[tuple[Position, Position | None, Polyline]]:
    """The ways to write it as A + F(R), the simplest first."""
    yield position, None, Polyline.constant(0.0)
    for key, function in position.bent.items():
        if key is not None and not isinstance(key, InOrder):
            rest = position - Position(((key, function),))
            yield rest, key if isinstance(key, Position) else Position.total(key), function


def tower_of(position: Position) -> Tower | None:
    for rest, inner, function in _readings(position):
        if (bands := _bands([rest, inner] if inner else [rest])) is None or not (first := _coordinate(rest, bands)):
            continue
        if not inner:
            if first.never_falls:
                return Tower(bands=tuple(bands), first=first)
            continue
        if not ((second := _coordinate(inner, bands)) and second.never_falls):
            continue
        share = first.most_of(second)
        first, function = first.plus(second, -share), function + Polyline() * share
        if first.never_falls and function.never_falls:
            return Tower(bands=tuple(bands), first=first, second=second, function=function)
    return None


def around_a_total(position: Position) -> tuple[Position, Polyline]:
    """The position as a function of a simpler one, if it is that; otherwise as it is."""
    for key, function in position.bent.items():
        rest = position - Position(((key, function),))
        if isinstance(key, Position) and (bands := _bands([rest, key])) is not None:
            first, second = _coordinate(rest, bands), _coordinate(key, bands)
            if first and second and (left := first.plus(second, -(share := first.most_of(second)))).is_constant:
                inner, own = around_a_total(key)
                return inner, (function + Polyline() * share + Polyline.constant(left.origin)).of(own)
    return position, Polyline()
