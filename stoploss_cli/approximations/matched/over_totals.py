"""The least or the greatest value over all totals that have the moments."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from stoploss_cli.approximations.matched.canonical import canonical, turning_points
from stoploss_cli.approximations.matched.known import Known
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.choice import EngineSettings, exact_engine
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution

# A search for t starts on so many points, and then closes in so often on so many.
_FIRST_POINTS, _ZOOMS, _ZOOM_POINTS = 400, 9, 21
_AT_ONCE = 100
_MEASURES = {"premium": "stop-loss premium", "var": "VaR", "tvar": "TVaR"}


def _peak(function: Callable[[Array], Array], points: Array) -> tuple[Array, Array]:
    """For each row of rising points, where the function is greatest among and between them, and its value there."""
    rows = np.arange(len(points))
    for _ in range(_ZOOMS + 1):
        heights = function(points)
        best = heights.argmax(axis=1)
        at = points[rows, best]
        below, above = (points[rows, np.clip(best + step, 0, points.shape[1] - 1)] for step in (-1, 1))
        sides = (np.linspace(*ends, _ZOOM_POINTS // 2 + 1, axis=1) for ends in ((below, at), (at, above)))
        points = np.hstack([next(sides)[:, :-1], next(sides)])
    return at, heights.max(axis=1)


# From rows of atoms and masses, and the amounts or chances asked, to values.
AtomMeasure = Callable[[Array, Array, Array], Array]


def _premium(atoms: Array, masses: Array, x: Array) -> Array:
    return (masses * np.maximum(atoms - x, 0)).sum(axis=-1)


def _isf(atoms: Array, masses: Array, tail: Array) -> Array:
    above = (masses[..., None, :] * (atoms[..., None, :] > atoms[..., None])).sum(axis=-1)
    return np.where((above <= tail) & (masses > 0), atoms, inf).min(axis=-1)


@dataclass
class OverTotals(Distribution):
    """Where the moments are the total's own, a search over t gives the sharp bounds."""

    known: Known
    p0: float
    side: int
    tolerance: float

    def _laws(self, t: Array) -> tuple[Array, Array]:
        z, masses = canonical(self.known, t.ravel())
        atoms, masses = np.pad(self.known.amounts(z), ((0, 0), (0, 1))), (1 - self.p0) * masses
        return atoms.reshape(*t.shape, -1), np.insert(masses, masses.shape[1], self.p0, 1).reshape(*t.shape, -1)

    def _search(self, measure: AtomMeasure, asked: Array, near: Array) -> tuple[Array, Array]:
        """For each value asked, the best t and its value. The search also tries atoms at and beyond `near`."""
        if asked.size > _AT_ONCE:
            halves = zip(np.array_split(asked, 2), np.array_split(near, 2), strict=True)
            at, values = np.hstack([self._search(measure, *half) for half in halves])
            return at, values
        known, near = self.known, (near[:, None] - self.known.mean) / self.known.sd
        first, middle = turning_points(known)
        last = np.minimum(known.high, 1e3 * np.maximum(middle + 1, near))
        ends = np.arcsinh(np.broadcast_arrays(known.low, first, middle, last[:, 0]))
        spans = [np.linspace(start, stop, _FIRST_POINTS // 3, axis=1) for start, stop in pairwise(ends)]
        points = np.sort(np.hstack([np.sinh(np.hstack(spans)), np.clip(near, known.low, known.high)]))
        at, heights = _peak(lambda t: self.side * measure(*self._laws(t), asked[:, None, None]), points)
        return at, np.maximum(self.side * heights * (1 + self.side * 1e-9), 0)

    def premium(self, x: Array) -> Array:
        return self._search(_premium, x, x)[1]

    def sf(self, x: Array) -> Array:
        return self._search(lambda atoms, masses, x: (masses * (atoms > x)).sum(axis=-1), x, x)[1].clip(0, 1)

    def _beyond(self, tail: Array) -> Array:
        """By Cantelli's inequality no percentile exceeds this."""
        return np.minimum(self.known.mean + self.known.sd / np.sqrt(tail), self.known.largest)

    def isf(self, tail: Array) -> Array:
        return self._search(_isf, tail, self._beyond(tail))[1]

    def tvar(self, levels: Array) -> Array:
        """Under any law the TVaR is the least of x + premium(x) / tail."""
        tail = complement(levels)[:, None]
        if self.side < 0:

            def tvar(atoms: Array, masses: Array, tail: Array) -> Array:
                var = _isf(atoms, masses, tail)
                return var + _premium(atoms, masses, var[..., None]) / tail[..., 0]

            return self._search(tvar, tail[:, 0], self._beyond(tail[:, 0]))[1]
        # The greatest premium is convex in x, so a few points at a time find the least.
        low, high, rows = 0 * tail, self._beyond(tail), np.arange(len(tail))
        for _ in range(_ZOOMS):
            x = np.linspace(low[:, 0], high[:, 0], 9, axis=1)
            values = x + self.premium(x.ravel()).reshape(x.shape) / tail
            low, high = (x[rows, np.clip(values.argmin(axis=1) + step, 0, 8), None] for step in (-1, 1))
        return values.min(axis=1) * (1 + 2e-9)

    def law_for_layer(self, start: float, end: float) -> Distribution:
        def mean(atoms: Array, masses: Array, _: Array) -> Array:
            return (masses * np.clip(atoms - start, 0, end - start)).sum(axis=-1)

        ends = np.array([start, end if end < inf else start])
        at, values = self._search(mean, ends, ends)
        atoms, masses = self._laws(at[[np.argmax(self.side * values)]])
        return exact_engine([Compound(Fixed(1), Severity.of(atoms[0], masses[0]))], EngineSettings(self.tolerance))

    def notes(self, asked: Array, measure: str) -> list[str]:
        which = "upper" if self.side > 0 else "lower"
        return [f"is the sharp {which} bound on the {_MEASURES[measure]} for these moments"]
