"""One curve of premiums, from which all the integrals over a layer are taken: its variance and its distortions.

Premiums give the mean of sf over each cell exactly, atoms and all. Since sf falls, it lies between the means of the
two neighbouring cells, and that bounds what the cell's mean hides. The cells with the widest bounds are cut, and the
new points are read from the work that the engine has already done.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate


class Integrand(NamedTuple):
    # From the cells' middles, widths, and mean sf before, in and after each: the integral over each, a bound on its
    # error, and its derivative with respect to the integral of sf.
    over_cells: Callable[[Array, Array, Array, Array, Array], tuple[Array, Array, Array]]
    # The function of sf that is integrated, if it is concave and the same at every amount.
    concave: Callable[[Array], Array] | None = None


_FIRST_CELLS, _MOST_CELLS = 128, 20_000
# Premiums whose errors spoil an integral are asked for again at most this often.
_SHARPENINGS = 2
# A later stretch may take this share of the error that the earlier ones allow, or the second share of what they left.
_OF_EARLIER, _OF_UNUSED = 1 / 30, 1 / 3
_FEWEST_DOUBLINGS, _MOST_DOUBLINGS = 4, 120
# The engine is told of so many stretches ahead, so that one pass can serve them.
_LOOK_AHEAD = 3


def second_moment_about(centre: float, whole: float = 1.0) -> Integrand:
    """2 (x - centre) sf(x) above the centre, and 2 (centre - x) (whole - sf(x)) below it."""

    def rule(x: Array, widths: Array, before: Array, sf: Array, after: Array) -> tuple[Array, Array, Array]:
        hidden = widths**2 * (before - sf) * (sf - after) / np.maximum(before - after, 1e-300)
        return 2 * widths * (x - centre) * (sf - whole * (x < centre)) - hidden / 3, 2 * hidden / 3, 2 * (x - centre)

    return Integrand(rule)


def distorted(distortion: Callable[[Array], Array]) -> Integrand:
    def rule(x: Array, widths: Array, before: Array, sf: Array, after: Array) -> tuple[Array, Array, Array]:
        before, sf, after = (np.clip(each, 0, 1) for each in (before, sf, after))
        high, middle, low = distortion(before), distortion(sf), distortion(after)
        chord = low + (high - low) * (sf - after) / np.maximum(before - after, 1e-300)
        slope = (middle - distortion(0.999 * sf)) / np.maximum(0.001 * sf, 1e-300)
        return widths * (middle - (middle - chord) / 12), widths * np.abs(middle - chord), slope

    return Integrand(rule, distortion)


def _cut(x: Array, cells: Array, parts: Array) -> Array:
    """The points that cut each of these cells into its number of equal parts."""
    cell = np.repeat(cells, parts - 1)
    within = 1 + np.arange(cell.size) - np.repeat(np.cumsum(parts - 1) - (parts - 1), parts - 1)
    return x[cell] + (x[cell + 1] - x[cell]) * within / np.repeat(parts, parts - 1)


def _shared_out(errors: Array, weights: Array, allowed: float) -> Array:
    """Errors whose weighted sum is `allowed`: half of it evenly, and half in proportion to the present ones."""
    return allowed / 2 * (1 / weights.sum() + errors / (errors @ weights))


class _Stretch:
    """The curve between two amounts. One cell outside each end gives the outer cells their neighbours."""

    def __init__(self, curve: "Curve", start: float, end: float) -> None:
        self.premiums = curve.premiums
        self.x = start + (end - start) * np.concatenate([[-1e-4], np.linspace(0, 1, _FIRST_CELLS + 1), [1 + 1e-4]])
        self.values = self.premiums(self.x, inf)

    def _add(self, amounts: Array) -> None:
        """A new point may be as rough as its neighbours."""
        at, errors = np.searchsorted(self.x, amounts), self.values["premium_error"]
        values = self.premiums(amounts, 4 * np.maximum(errors[at - 1], errors[at]))
        self.x, self.values = np.insert(self.x, at, amounts), np.insert(self.values, at, values)

    def _without_far_slopes(
        self, concave: Callable[[Array], Array], parts: Array, slopes: Array, weights: Array
    ) -> float:
        """What the premiums' errors can do, where sf sinks into them and a distortion's slope has no bound.

        From any point on, the integral lies between 0 and width * g(the highest mean of sf), by Jensen's inequality.
        The errors before that point count by their slopes, and the best point is taken.
        """
        x, premiums, noise = self.x[1:-1], self.values["premium"][1:-1], self.values["premium_error"][1:-1]
        widths = x[-1] - x[:-1]
        highest = np.clip((premiums[:-1] + noise[:-1] - max(premiums[-1] - noise[-1], 0)) / widths, 0, 1)
        rest = np.maximum(widths * concave(highest), np.cumsum(parts[::-1])[::-1])
        earlier = np.append(0, np.cumsum(noise * weights)[:-2] + noise[1:-1] * np.abs(slopes[:-1]))
        return float(np.fmin.reduce(earlier + rest, initial=inf))

    def integral(self, rule: Integrand, tolerance: float, others: float, leeway: float) -> Estimate:
        """The tolerance is a share of it and of `others`. Short of work, `leeway` times that will do."""
        askings = [1.0] * _SHARPENINGS + [leeway] * _SHARPENINGS
        while True:
            x, widths, noise = self.x, np.diff(self.x), self.values["premium_error"]
            sf = -np.diff(self.values["premium"]) / widths
            inner, middles = sf[1:-1], (x[1:-2] + x[2:-1]) / 2
            parts, hidden, slopes = rule.over_cells(
                middles, widths[1:-1], np.maximum(sf[:-2], inner), inner, np.minimum(sf[2:], inner)
            )
            allowed = tolerance * (abs(parts.sum()) + others)
            weights = np.abs(np.diff(slopes, prepend=0, append=0))
            rounding = float(noise[1:-1] @ weights)
            if rule.concave:
                rounding = min(rounding, self._without_far_slopes(rule.concave, parts, slopes, weights))
            # Cutting a cell cannot help once its fall is lost in the noise of the premiums.
            is_sharp = (sf[:-2] - sf[2:]) * widths[1:-1] > noise[1:-2] / 100
            shares = hidden / (max(allowed, rounding / 4) / inner.size / 2)
            cut = np.flatnonzero((shares > 1) & is_sharp & (widths[1:-1] > 1e-10 * np.abs(middles)))
            if askings and rounding > 0.8 * askings[0] * allowed:
                slack = askings.pop(0)
                aim = min(slack * allowed / 2, rounding / 3)
                wanted = _shared_out(np.minimum(noise[1:-1], 1e200), weights, aim)
                self.values = self.premiums(x, np.pad(wanted, 1, "edge"), is_needed=slack > 1)
            elif hidden.sum() > max(allowed, rounding / 4) and cut.size and inner.size <= _MOST_CELLS:
                # What a smooth cell hides falls with the cube of its width.
                self._add(_cut(x, 1 + cut, np.clip(np.ceil(shares[cut] ** 0.4), 2, 8).astype(int)))
            else:
                return Estimate(float(parts.sum()), float(hidden.sum()) + rounding)


class Curve:
    def __init__(self, law: Distribution, *, is_shortfall: bool = False) -> None:
        """The fall of the shortfalls E[(x - S)+] gives sf - 1."""
        self.law, self.is_shortfall = law, is_shortfall
        self._stretches: dict[tuple[float, float], _Stretch] = {}

    def premiums(self, x: Array, errors: Array | float, *, is_needed: bool = False) -> Array:
        return self.law.values(x, Accuracy.within(errors, is_needed=is_needed, is_shortfall=self.is_shortfall))

    def _stretch(self, start: float, end: float) -> _Stretch:
        if (start, end) not in self._stretches:
            self._stretches[start, end] = _Stretch(self, start, end)
        return self._stretches[start, end]

    def integral(
        self,
        rule: Integrand,
        start: float,
        end: float,
        *,
        reach: float,
        tolerance: float,
        leeway: float,
        beside: float = 0.0,
    ) -> Estimate:
        """The integral, in stretches that double from `reach`. It must be finite; the end need not be.

        The tolerance is a share of the integral and of the amount `beside` it.
        """
        parts: list[float] = []
        ratios: list[float] = []
        limits: list[float] = []
        error, best = 0.0, Estimate(np.nan, inf)
        while start < end and len(parts) < _MOST_DOUBLINGS:
            stop = end if end - start < 1.01 * reach else start + reach
            if end == inf and len(parts) % _LOOK_AHEAD == 0:
                ahead = start + reach * (2.0 ** np.linspace(0, _LOOK_AHEAD, 2 * _LOOK_AHEAD + 1) - 1)
                self.premiums(ahead, inf)
            stretch = self._stretch(start, stop)
            earlier = abs(sum(parts))
            others = max(_OF_EARLIER * earlier, _OF_UNUSED * (1.5 * earlier - error / tolerance))
            over_stretch = stretch.integral(rule, tolerance, others + beside, leeway)
            part, part_error = over_stretch.value, over_stretch.error
            parts.append(part)
            error, start, reach = error + part_error, stop, 2 * reach
            if start >= end or stretch.values["premium"][-2] == 0:
                return Estimate(sum(parts), error)
            # Over doubling stretches a power tail gives a geometric series, and a lighter tail falls faster.
            ratios.append(part / parts[-2] if len(parts) > 1 and parts[-2] else 1.0)
            rest = part * ratios[-1] / (1 - ratios[-1]) if abs(ratios[-1]) < 1 else np.nan
            limits.append(sum(parts) + rest)
            if len(parts) < _FEWEST_DOUBLINGS:
                continue
            # Wang's distortion of a power is no power, so the limit drifts on for as long as the series runs.
            parts_to_come = abs(rest / (part or 1))
            steps = max(4, 2 * parts_to_come) if rule.concave else 4
            change = np.abs(np.diff(limits[-3:])).max()
            drift = steps * change + parts_to_come * part_error if end == inf else inf
            doubt = float(np.fmin(drift, 4 * abs(rest) if ratios[-1] <= ratios[-2] + 0.01 else inf))
            best = Estimate(limits[-1], error + doubt) if error + doubt < best.error else best
            if doubt <= tolerance / 4 * abs(limits[-1]) or (end == inf and not error < best.error and best.error < inf):
                break
        return best if parts else Estimate(0.0)
