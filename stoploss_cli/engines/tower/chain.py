"""The chain of counts. Given how many claims end in each band of a claim's range, the bands are independent.

With M claims that pass a band and N that end in it, its annual loss is M times its width and N partial losses. Let T[M]
be the transform of all that lies above the band, given M. Then one band lower

    T'[m] = the sum over M + N = m of Binomial(M; m, r) T[M] E[z^V(M width + N partial losses)] E[z^g(X)]^N

with r the chance that a claim which reaches the band passes it, V the band's function and g the amount per claim. The
claims below all bands need no count of their own: with P the count's generating function and q the chance of reaching
a band, the whole is the sum over m of T[m] q^m P^(m)((1 - q) E[z^g(X)]) / m!.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log

import numpy as np
from numpy.fft import irfft, rfft
from scipy.special import gammaln, xlogy

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.laws.base import subdivide
from stoploss_cli.claims.piece import PANEL_NODES, gauss_legendre
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.tower.bands import Band, Coordinate
from stoploss_cli.engines.tower.space import Space, on_nodes, quick_size
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, distinct

# Counts that are less likely than this are left out; in two dimensions, less likely than the second number.
_LEAST_CHANCE, _LEAST_IN_TWO = 1e-12, 2e-9
_MOST_CLAIMS = 2000
# A law's own panels are cut in so many, each with this few points.
_CUTS, (_NODES, _WEIGHTS) = 4, gauss_legendre(4)
# The work for a number that is transformed, one that is multiplied, a point that is spread, and a step of the chain.
_FFT_WORK, _PRODUCT_WORK, _POINT_WORK, _STEP_WORK = 16, 5, 10, 1.2e5
# So many numbers are worked on at once.
_AT_ONCE = 1 << 19


class Counts:
    """The generating function's derivatives: P^(m) is a factor times the generating function of another count."""

    def __init__(self, count: ClaimNumber) -> None:
        self.laws, self.log_factors = [count], [0.0]

    def _has(self, order: int) -> bool:
        while len(self.laws) <= order and (last := self.laws[-1]).support[1] > 0:
            self.log_factors.append(self.log_factors[-1] + log(last.moments.mean / len(self.laws)))
            self.laws.append(last.others())
        return order < len(self.laws)

    def log_term(self, order: int, chance: float, rest: Array) -> Array:
        """log(q^m P^(m)(rest) / m!)."""
        return self.log_factors[order] + xlogy(order, chance) + self.laws[order].log_pgf(rest - 1)

    def chances(self, chance: float) -> Array:
        """Of 0, 1, 2, ... claims of a kind that has this chance."""
        found: list[float] = []
        while self._has(order := len(found)) and (sum(found) < 1 - 1e-9 or found[-1] > _LEAST_CHANCE):
            if order > _MOST_CLAIMS:
                raise NotApplicable("too many claims reach the layers")
            found.append(float(np.exp(self.log_term(order, chance, np.array([1 - chance], complex))[0].real)))
        return np.array(found)


def _points(claims: Severity, cuts: Array) -> tuple[Array, Array]:
    """Amounts and weights that stand for the claims in any function that is straight between the cuts."""
    amounts, weights = [claims.amounts], [claims.probabilities]
    for piece in claims.pieces:
        own = subdivide(piece.edges, np.full(piece.edges.size - 1, _CUTS))
        at = (cuts - piece.shift) / piece.scale
        edges = distinct(np.concatenate([own, at[(at > own[0]) & (at < own[-1])]]))
        y = (edges[:-1, None] + np.diff(edges)[:, None] * _NODES).ravel()
        inside = np.exp(piece.law.log_pdf(y)) * np.outer(np.diff(edges), _WEIGHTS).ravel()
        lumps, of_lumps = (each[(piece.edges.size - 1) * PANEL_NODES.size :] for each in piece.nodes)
        amounts += [piece.shift + piece.scale * y, lumps]
        weights += [inside * ((piece.mass - of_lumps.sum()) / max(inside.sum(), 1e-300)), of_lumps]
    return np.concatenate(amounts), np.concatenate(weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Step:
    """The claims that end in a band, or between two bands."""

    claims: Severity
    place: int | None
    # For each M and N, their joint chance, and the chance of M given M + N.
    joint: Array
    given: Array

    def counts(self, least: float) -> Iterator[tuple[int, Array]]:
        for passing, row in enumerate(self.joint > least):
            if (ending := np.flatnonzero(row)).size:
                yield passing, np.arange(ending[0], ending[-1] + 1)


def _length(partial: Array, claims: int) -> int:
    """The nodes within which the sum of so many partial losses lies, by Chernoff's bound."""
    tilts = np.geomspace(0.1, 200, 12) / partial.size
    logs = np.log(np.exp(np.outer(tilts, np.arange(partial.size))) @ partial)
    return 1 + int(min(claims * (partial.size - 1), ((claims * logs - log(_LEAST_CHANCE)) / tilts).min()))


class Chain:
    def __init__(self, count: ClaimNumber, severity: Severity, bands: Sequence[Band]) -> None:
        self.counts, self.severity, self.bands = Counts(count), severity, bands
        self.steps: list[_Step] = []
        self.reached, top, most = 0.0, inf, 1
        # A band from 0 needs no count of its own either.
        self.ground = bands[0] if bands and not bands[0].low else None
        for place in reversed(range(len(bands))):
            if (claims := severity.between(bands[place].high, top)).mass:
                most = self._add_step(claims, None, most)
            top = bands[place].low or bands[place].high
            if bands[place].low:
                most = self._add_step(severity.between(top, bands[place].high), place, most)
        self.lowest, self.most = severity.between(-inf, top), most

    def _add_step(self, claims: Severity, place: int | None, most: int) -> int:
        reached = min(self.reached + claims.mass, 1.0)
        chances, share = self.counts.chances(reached), self.reached / (reached or 1.0)
        passing, ending = np.arange(most)[:, None], np.arange(chances.size)
        logs = gammaln(passing + ending + 1) - gammaln(passing + 1) - gammaln(ending + 1)
        given = np.exp(logs + xlogy(passing, share) + xlogy(ending, claims.mass / reached if reached else 0.0))
        joint = given * np.pad(chances, (0, most))[passing + ending]
        self.steps.append(_Step(claims=claims, place=place, joint=joint, given=given))
        self.reached = reached
        return chances.size

    @cached_property
    def _rough_lengths(self) -> list[float]:
        """For each step, about how many widths the partial losses of a year can add up to."""
        found = []
        for step in self.steps:
            partial = self._partial(step.claims, self.bands[step.place], 256) if step.place is not None else np.ones(1)
            found.append(_length(partial, step.joint.shape[1]) / 256)
        return found

    def _ground_length(self, partial: Array) -> int:
        """The nodes within which all the year's losses in the lowest band lie, by Chernoff's bound."""
        tilts = np.geomspace(1e-3, 200, 24) / partial.size
        growth = (1 - self.reached) * np.expm1(np.outer(tilts, np.arange(partial.size))) @ partial
        logs = np.nan_to_num(self.counts.laws[0].cgf(np.log1p(growth)), nan=inf, posinf=inf)
        return partial.size + int(((logs - log(_LEAST_CHANCE)) / tilts).min())

    @cached_property
    def _rough_ground_length(self) -> float:
        return self._ground_length(self._partial(self.lowest, self.bands[0], 256)) / 256

    def work(self, space: Space, cells: Sequence[int]) -> float:
        found = self.most * (_STEP_WORK / 4 + 5 * _PRODUCT_WORK * space.numbers)
        found += 30 * _POINT_WORK * sum(space.sizes) * (1 + len(self.severity.pieces))
        if self.ground:
            nodes = self._rough_ground_length * cells[0]
            found += self.most * (_FFT_WORK * space.numbers + 4 * _POINT_WORK * nodes * (2 if space.tilt else 1))
        for step, length in zip(self.steps, self._rough_lengths, strict=True):
            each = float(_PRODUCT_WORK * space.numbers)
            if step.place is not None:
                each += _FFT_WORK * space.numbers + _POINT_WORK * length * cells[step.place] * (5 if space.tilt else 1)
            found += sum(_STEP_WORK + each * ending.size for _, ending in step.counts(self._least(space)))
        return found

    def numbers_held(self, space: Space) -> int:
        return 3 * space.numbers * max((step.joint.shape[1] for step in self.steps), default=1)

    def _least(self, space: Space) -> float:
        return _LEAST_IN_TWO if len(space.axes) > 1 else _LEAST_CHANCE

    def _partial(self, claims: Severity, band: Band, cells: int) -> Array:
        """The law of a partial loss on the band's nodes."""
        amounts, weights = _points(claims, np.linspace(band.low, band.high, cells + 1))
        found = on_nodes((amounts - band.low).clip(0, band.width), weights, band.width / cells, cells + 1)
        return found / found.sum() if found.any() else np.eye(1, cells + 1)[0]

    def _per_claim(self, claims: Severity, coordinates: Sequence[Coordinate], space: Space, reach: float) -> Array:
        """E[z^g(X)] for a claim among these."""
        cuts = [np.empty(0)]
        for stretch, end in (pair for own in coordinates for pair in own.per_claim.with_ends()):
            cuts.append(np.array([stretch.start]))
            if stretch.slope and claims.pieces:
                nodes = np.arange(stretch.value // space.cell + 1, min(stretch.at(end), reach) / space.cell)
                cuts.append(stretch.start + (space.cell * nodes - stretch.value) / stretch.slope)
        amounts, weights = _points(claims, np.concatenate(cuts)) if claims.mass else (np.zeros(1), np.ones(1))
        values = [own.per_claim.pay(amounts) for own in coordinates]
        return space.transform(values, weights[None] / weights.sum())[0]

    def _sums(self, partial: Array, ending: Array) -> Array:
        """The laws of the sums of so many partial losses."""
        length = _length(partial, int(ending[-1]))
        size = quick_size(max(length, partial.size))
        return irfft(rfft(partial, size) ** ending[:, None], size)[:, :length]

    def transform(self, coordinates: Sequence[Coordinate], space: Space, cells: Sequence[int]) -> Array:
        """Of the coordinates together, less their origins. Each band is cut into its number of `cells`."""
        least, reach = self._least(space), space.cell * max(space.sizes, default=0)
        lowest = self._per_claim(self.lowest, coordinates, space, reach)
        above, weights = {0: np.ones(lowest.size, complex)}, {0: 1.0}
        for step in self.steps:
            pairs = [pair for pair in step.counts(least) if pair[0] in above]
            first, last = min(own[0] for _, own in pairs), max(own[-1] for _, own in pairs)
            one = self._per_claim(step.claims, coordinates, space, reach)
            powers = np.tile(one, (last - first + 1, 1))
            powers[0] = one**first
            np.cumprod(powers, axis=0, out=powers)
            if (place := step.place) is not None:
                sums = self._sums(
                    self._partial(step.claims, self.bands[place], cells[place]), np.arange(first, last + 1)
                )
            found = np.zeros((max(passing + own[-1] for passing, own in pairs) + 1 - first, one.size), complex)
            kept = np.zeros(len(found))
            for passing, own in pairs:
                for ending in np.array_split(own, min(-(-own.size * space.numbers // _AT_ONCE), own.size)):
                    rows = slice(ending[0] - first, ending[-1] - first + 1)
                    terms = powers[rows] * (above[passing] / weights[passing])
                    if place is None:
                        terms *= step.given[passing, ending, None]
                    else:
                        laws = sums[rows, : ending[-1] * cells[place] + 1] * step.given[passing, ending, None]
                        losses = self.bands[place].width * (passing + np.arange(laws.shape[1]) / cells[place])
                        terms *= space.transform([each.annual[place](losses) for each in coordinates], laws)
                    found[rows.start + passing : rows.stop + passing] += terms
                    kept[rows.start + passing : rows.stop + passing] += step.given[passing, ending]
            # The counts that were left out give their chance to the others.
            above = {first + at: found[at] for at in np.flatnonzero(kept).tolist()}
            weights = {first + at: kept[at] for at in np.flatnonzero(kept).tolist()}
        whole, mass, none = np.zeros(lowest.size, complex), 0.0, np.array([1 - self.reached], complex)
        if self.ground:
            partial = self._partial(self.lowest, self.ground, cells[0])
            size = quick_size(self._ground_length(partial))
            lowest = rfft(partial, size)
        for order, own in above.items():
            below = np.exp(self.counts.log_term(order, self.reached, (1 - self.reached) * lowest))
            if self.ground:
                losses = self.ground.width * (order + np.arange(size) / cells[0])
                below = space.transform([each.annual[0](losses) for each in coordinates], irfft(below, size)[None])[0]
            whole += own / weights[order] * below
            mass += np.exp(self.counts.log_term(order, self.reached, none)[0].real)
        return whole / mass
