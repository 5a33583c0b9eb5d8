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
from stoploss_cli.engines.tower.bands import ClaimBand, Coordinate
from stoploss_cli.engines.tower.space import Space, on_nodes, quick_size
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, distinct

# Counts that are less likely than this are left out; in two dimensions, less likely than the second number.
_LEAST_CHANCE, _LEAST_IN_TWO = 1e-12, 2e-9
_MOST_CLAIMS = 2000
# A law's panels are cut in so many, each with this few points. That keeps its mean to ten digits, which matters: the
# mean's error is the same on every grid, so no difference shows it, and a TVaR divides it by the tail.
_CUTS, (_NODES, _WEIGHTS) = 16, gauss_legendre(4)
# Among more than so many panels, one that is narrower than this share of its end is not cut.
_MANY_PANELS, _NARROW_PANEL = 10_000, 1e-3
# The work for a number that is transformed, one that is multiplied, a point that is spread, and a link of the chain.
_FFT_WORK, _PRODUCT_WORK, _POINT_WORK, _LINK_WORK = 16, 5, 10, 1.2e5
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
        chances: list[float] = []
        while self._has(order := len(chances)) and (sum(chances) < 1 - 1e-9 or chances[-1] > _LEAST_CHANCE):
            if order > _MOST_CLAIMS:
                raise NotApplicable("too many claims reach the layers")
            chances.append(float(np.exp(self.log_term(order, chance, np.array([1 - chance], complex))[0].real)))
        return np.array(chances)


def _cuts_of(edges: Array) -> Array:
    """A profile has a panel for each sum insured, and nearly all are narrow enough as they are."""
    is_narrow = np.diff(edges) < _NARROW_PANEL * np.abs(edges[1:])
    return np.where(is_narrow & (edges.size > _MANY_PANELS), 1, _CUTS)


def _points(claims: Severity, cuts: Array) -> tuple[Array, Array]:
    """Amounts and weights that stand for the claims in any function that is straight between the cuts."""
    amounts, weights = [claims.amounts], [claims.probabilities]
    for piece in claims.pieces:
        panels = subdivide(piece.edges, _cuts_of(piece.edges))
        at = (cuts - piece.shift) / piece.scale
        edges = distinct(np.concatenate([panels, at[(at > panels[0]) & (at < panels[-1])]]))
        y = (edges[:-1, None] + np.diff(edges)[:, None] * _NODES).ravel()
        inside = np.exp(piece.law.log_pdf(y)) * np.outer(np.diff(edges), _WEIGHTS).ravel()
        lumps, of_lumps = (column[(piece.edges.size - 1) * PANEL_NODES.size :] for column in piece.nodes)
        amounts += [piece.shift + piece.scale * y, lumps]
        weights += [inside * ((piece.mass - of_lumps.sum()) / max(inside.sum(), 1e-300)), of_lumps]
    return np.concatenate(amounts), np.concatenate(weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Link:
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
    def __init__(self, count: ClaimNumber, severity: Severity, bands: Sequence[ClaimBand]) -> None:
        self.counts, self.severity, self.bands = Counts(count), severity, bands
        self.mean_count = count.moments.mean
        self.links: list[_Link] = []
        self.reached, top, most = 0.0, inf, 1
        # A band from 0 needs no count of its own either.
        self.ground = bands[0] if bands and not bands[0].low else None
        for place in reversed(range(len(bands))):
            if (claims := severity.between(bands[place].high, top)).mass:
                most = self._add_link(claims, None, most)
            top = bands[place].low or bands[place].high
            if bands[place].low:
                most = self._add_link(severity.between(top, bands[place].high), place, most)
        self.lowest, self.most = severity.between(-inf, top), most

    def _add_link(self, claims: Severity, place: int | None, most: int) -> int:
        reached = min(self.reached + claims.mass, 1.0)
        chances, share = self.counts.chances(reached), self.reached / (reached or 1.0)
        passing, ending = np.arange(most)[:, None], np.arange(chances.size)
        logs = gammaln(passing + ending + 1) - gammaln(passing + 1) - gammaln(ending + 1)
        given = np.exp(logs + xlogy(passing, share) + xlogy(ending, claims.mass / reached if reached else 0.0))
        joint = given * np.pad(chances, (0, most))[passing + ending]
        self.links.append(_Link(claims=claims, place=place, joint=joint, given=given))
        self.reached = reached
        return chances.size

    @cached_property
    def _rough_lengths(self) -> list[float]:
        """For each link, about how many widths the partial losses of a year can add up to."""
        lengths = []
        for link in self.links:
            partial = self._partial(link.claims, self.bands[link.place], 256) if link.place is not None else np.ones(1)
            lengths.append(_length(partial, link.joint.shape[1]) / 256)
        return lengths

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
        work = self.most * (_LINK_WORK / 4 + 5 * _PRODUCT_WORK * space.numbers)
        work += 30 * _POINT_WORK * sum(space.sizes) * (1 + len(self.severity.pieces))
        if self.ground:
            nodes = self._rough_ground_length * cells[0]
            work += self.most * (_FFT_WORK * space.numbers + 4 * _POINT_WORK * nodes * (2 if space.tilt else 1))
        for link, length in zip(self.links, self._rough_lengths, strict=True):
            per_count = float(_PRODUCT_WORK * space.numbers)
            if link.place is not None:
                per_count += _FFT_WORK * space.numbers + _POINT_WORK * length * cells[link.place] * (
                    5 if space.tilt else 1
                )
            work += sum(_LINK_WORK + per_count * ending.size for _, ending in link.counts(self._least(space)))
        return work

    def numbers_held(self, space: Space) -> int:
        return 3 * space.numbers * max((link.joint.shape[1] for link in self.links), default=1)

    def _least(self, space: Space) -> float:
        return _LEAST_IN_TWO if len(space.axes) > 1 else _LEAST_CHANCE

    def _partial(self, claims: Severity, band: ClaimBand, cells: int) -> Array:
        """The law of a partial loss on the band's nodes."""
        amounts, weights = _points(claims, np.linspace(band.low, band.high, cells + 1))
        masses = on_nodes((amounts - band.low).clip(0, band.width), weights, band.width / cells, cells + 1)
        return masses / masses.sum() if masses.any() else np.eye(1, cells + 1)[0]

    def _per_claim(self, claims: Severity, coordinates: Sequence[Coordinate], space: Space) -> Array:
        """E[z^g(X)] for a claim among these."""
        cuts, reach = [np.empty(0)], space.cell * max(space.sizes, default=0)
        for stretch, end in (pair for coordinate in coordinates for pair in coordinate.per_claim.with_ends()):
            cuts.append(np.array([stretch.start]))
            if stretch.slope and claims.pieces:
                nodes = np.arange(stretch.value // space.cell + 1, min(stretch.at(end), reach) / space.cell)
                cuts.append(stretch.start + (space.cell * nodes - stretch.value) / stretch.slope)
        amounts, weights = _points(claims, np.concatenate(cuts)) if claims.mass else (np.zeros(1), np.ones(1))
        values = [coordinate.per_claim.pay(amounts) for coordinate in coordinates]
        return space.transform(values, weights[None] / weights.sum())[0]

    def _sums(self, partial: Array, ending: Array) -> Array:
        """The laws of the sums of so many partial losses."""
        length = _length(partial, int(ending[-1]))
        size = quick_size(max(length, partial.size))
        return irfft(rfft(partial, size) ** ending[:, None], size)[:, :length]

    def _through(
        self,
        link: _Link,
        above: dict[int, Array],
        coordinates: Sequence[Coordinate],
        space: Space,
        cells: Sequence[int],
    ) -> dict[int, Array]:
        """T' from T, each by its count of claims."""
        counts = [(passing, ending) for passing, ending in link.counts(self._least(space)) if passing in above]
        fewest, most = min(ending[0] for _, ending in counts), max(ending[-1] for _, ending in counts)
        one_claim = self._per_claim(link.claims, coordinates, space)
        powers = np.tile(one_claim, (most - fewest + 1, 1))
        powers[0] = one_claim**fewest
        np.cumprod(powers, axis=0, out=powers)
        if (place := link.place) is not None:
            partial = self._partial(link.claims, self.bands[place], cells[place])
            sums = self._sums(partial, np.arange(fewest, most + 1))
        size = max(passing + ending[-1] for passing, ending in counts) + 1 - fewest
        below, kept = np.zeros((size, one_claim.size), complex), np.zeros(size)
        for passing, endings in counts:
            for ending in np.array_split(endings, min(-(-endings.size * space.numbers // _AT_ONCE), endings.size)):
                rows = slice(ending[0] - fewest, ending[-1] - fewest + 1)
                terms, chances = powers[rows] * above[passing], link.given[passing, ending]
                if place is None:
                    terms *= chances[:, None]
                else:
                    masses = sums[rows, : ending[-1] * cells[place] + 1] * chances[:, None]
                    losses = self.bands[place].width * (passing + np.arange(masses.shape[1]) / cells[place])
                    terms *= space.transform([coordinate.annual[place](losses) for coordinate in coordinates], masses)
                below[rows.start + passing : rows.stop + passing] += terms
                kept[rows.start + passing : rows.stop + passing] += chances
        # The counts that were left out give their chance to the others.
        below /= np.where(kept, kept, 1.0)[:, None]
        return {fewest + at: below[at] for at in np.flatnonzero(kept).tolist()}

    def transform(self, coordinates: Sequence[Coordinate], space: Space, cells: Sequence[int]) -> Array:
        """Of the coordinates together, less their origins. Each band is cut into its number of `cells`."""
        lowest = self._per_claim(self.lowest, coordinates, space)
        above = {0: np.ones(lowest.size, complex)}
        for link in self.links:
            above = self._through(link, above, coordinates, space, cells)
        whole, mass, none = np.zeros(lowest.size, complex), 0.0, np.array([1 - self.reached], complex)
        if self.ground:
            partial = self._partial(self.lowest, self.ground, cells[0])
            size = quick_size(self._ground_length(partial))
            lowest = rfft(partial, size)
        for passing, of_bands in above.items():
            below = np.exp(self.counts.log_term(passing, self.reached, (1 - self.reached) * lowest))
            if self.ground:
                losses = self.ground.width * (passing + np.arange(size) / cells[0])
                values = [coordinate.annual[0](losses) for coordinate in coordinates]
                below = space.transform(values, irfft(below, size)[None])[0]
            whole += of_bands * below
            mass += np.exp(self.counts.log_term(passing, self.reached, none)[0].real)
        return whole / mass
