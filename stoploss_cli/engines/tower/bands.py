"""A position in terms of the bands of a claim.

    position = A + F(R)

F is a stop-loss on what the tower leaves, if there is one. Each of A and R is an amount for each claim, and a function
of each band's annual loss. All of these rise, so that a grid need hold nothing above the amount that is asked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isclose

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position
from stoploss_cli.numerics.polyline import Polyline

# A band ends this many times beyond the last knot of its functions. One claim above that takes them past all knots.
_PAST_THE_KNOTS = 1.25
_SAME = 1e-11


@dataclass(frozen=True)
class ClaimBand:
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def terms(self) -> Payment:
        return Payment.step(deductible=self.low, limit=self.width)

    def is_close_to(self, other: "ClaimBand") -> bool:
        return isclose(self.low, other.low, rel_tol=_SAME) and isclose(self.high, other.high, rel_tol=_SAME)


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
            annual=tuple(ours + theirs * factor for ours, theirs in zip(self.annual, other.annual, strict=True)),
        )

    @property
    def never_falls(self) -> bool:
        return self.per_claim.never_falls and all(function.never_falls for function in self.annual)

    @property
    def is_constant(self) -> bool:
        return self.per_claim.start == inf and not any(function.rises() for function in self.annual)

    def most_of(self, other: "Coordinate") -> float:
        """The largest multiple of the other that can be taken off before it falls anywhere."""
        starts = {stretch.start for stretch in (*self.per_claim.stretches, *other.per_claim.stretches)}
        slopes = [(self.per_claim.slope_above(start), other.per_claim.slope_above(start)) for start in starts]
        for ours, theirs in zip(self.annual, other.annual, strict=True):
            slopes += [(ours.slope_above(x), theirs.slope_above(x)) for x in (0.0, *ours.knots, *theirs.knots)]
        return min((ours / theirs for ours, theirs in slopes if theirs > 0), default=0.0)


@dataclass(frozen=True, kw_only=True)
class Tower:
    # From the lowest up.
    bands: tuple[ClaimBand, ...]
    first: Coordinate
    second: Coordinate | None = None
    function: Polyline = Polyline.constant(0.0)

    @property
    def origin(self) -> float:
        return self.first.origin + (self.function.at(self.second.origin) if self.second else 0.0)

    @property
    def last_knot(self) -> float:
        """That of F, from the origin of R."""
        return max((knot - self.second.origin for knot in self.function.knots if self.second), default=0.0)


def _as_band(terms: Payment) -> tuple[ClaimBand, float] | None:
    """The band of which the terms pay a share, and that share."""
    rising = [(stretch, end) for stretch, end in terms.with_ends() if stretch.slope]
    if len(rising) != 1 or terms.jumps or terms.by_part:
        return None
    ((stretch, end),) = rising
    return ClaimBand(stretch.start, end), stretch.slope


def _coordinate(position: Position, bands: Sequence[ClaimBand]) -> Coordinate | None:
    per_claim, annual = position.per_claim, [Polyline.constant(0.0) for _ in bands]
    for terms, function in position.bent.items():
        assert isinstance(terms, Payment) and (band_and_share := _as_band(terms))
        covered, share = band_and_share
        at = min(range(len(bands)), key=lambda at: abs(bands[at].low - covered.low))
        annual[at] += function.of(Polyline() * share)
        if bands[at].high < covered.high:
            beyond = ClaimBand(bands[at].high, covered.high).terms
            per_claim = Payment.sum_of([(1.0, per_claim), (share * function.lines[-1].slope, beyond)])
    for at, band in enumerate(bands):
        low, high = band.low * (1 + _SAME), band.high * (1 - _SAME)
        if per_claim.by_part or any(low < stretch.start < high for stretch in per_claim.stretches):
            return None
        slope = per_claim.slope_above(low)
        per_claim = Payment.sum_of([(1.0, per_claim), (-slope, band.terms)])
        annual[at] += Polyline() * slope
    if per_claim.by_part or per_claim.stretches[0].value:
        return None
    return Coordinate(
        origin=position.constant + sum(function.at(0.0) for function in annual),
        per_claim=per_claim,
        annual=tuple((function - Polyline.constant(function.at(0.0))).above(0.0) for function in annual),
    )


def _bands(positions: Sequence[Position]) -> list[ClaimBand] | None:
    """None if they overlap, or some sum is no band's."""
    last_knots: dict[ClaimBand, float] = {}
    for terms, function in (pair for position in positions for pair in position.bent.items()):
        if not (isinstance(terms, Payment) and (band_and_share := _as_band(terms))):
            return None
        covered, share = band_and_share
        band = next(filter(covered.is_close_to, last_knots), covered)
        last_knots[band] = max(last_knots.get(band, 0.0), function.knots[-1] / share)
    whole = sorted(last_knots, key=lambda band: band.low)
    if any(below.high > above.low * (1 + _SAME) for below, above in pairwise(whole)):
        return None
    cut = [
        ClaimBand(band.low, min(band.high, band.low + (_PAST_THE_KNOTS * last_knots[band] or inf))) for band in whole
    ]
    return None if any(band.high == inf for band in cut) else cut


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
                inner, of_inner = around_a_total(key)
                return inner, (function + Polyline() * share + Polyline.constant(left.origin)).of(of_inner)
    return position, Polyline()
