"""The premium as a function of the amount, for integrals that read it at thousands of amounts."""

import numpy as np

from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.estimate import VALUES
from stoploss_cli.model.numerics import Array

# The premiums near a kink are slow, and weigh little in an integral, so at first they may be this much rougher.
_SLACK = 300
# Interpolated premiums are asked at once for this share of the tolerance, which mostly spares a second round.
_FIRST_SHARE = 0.1
_DEGREE, _MOST_PANELS = 16, 300
_ANGLES = np.pi * np.arange(_DEGREE + 1) / _DEGREE
_NODES = (1 - np.cos(_ANGLES)) / 2
# From a panel's values to its Chebyshev coefficients.
_TO_SERIES = np.linalg.inv(np.cos(np.outer(_ANGLES, np.arange(_DEGREE + 1))))
# The polynomial passes on the errors of its values less than this many times.
_LEBESGUE = 2.8
# Even at a kink, all later coefficients add up to less than this many times the last three.
_AT_A_KINK = 6


class Premiums:
    """The curve whose fall over a cell gives the cell's mean sf."""

    # How many mean excesses the first stretch of an integral spans.
    stride = 1.0

    def __init__(self, law: Distribution) -> None:
        self.law = law

    def roughly(self, x: Array) -> Array:
        return self.law.premium_values(x, _SLACK)

    def within(self, x: Array, errors: Array) -> Array | None:
        return self.law.premiums_within(x, errors)


class Shortfalls(Premiums):
    """E[(x - S)+], whose fall gives sf - 1. It keeps its digits where nearly all years lie above."""

    def __init__(self, law: Distribution, error: float) -> None:
        self.exact, self.error = law, error

    def roughly(self, x: Array) -> Array:
        values = self.within(x, np.full(x.size, _SLACK * self.error))
        assert values is not None
        return values

    def within(self, x: Array, errors: Array) -> Array | None:
        return self.exact.shortfalls_within(x, errors)


class Interpolated(Premiums):
    """Under parameter risk each premium is dear, but the curve is smooth, so a few polynomials stand for it.

    A panel's last coefficients estimate what it leaves out.
    """

    stride = 16.0

    def __init__(self, law: Distribution) -> None:
        self.exact = law
        self.edges, self.values = np.empty(0), np.zeros((0, _DEGREE + 1), VALUES)
        # The panels whose values were asked for with the present accuracy.
        self.is_final: Array = np.zeros(0, bool)

    def _left_out(self) -> Array:
        return _AT_A_KINK * np.abs(self.values["premium"] @ _TO_SERIES[-3:].T).sum(axis=1)

    def _nodes(self, panels: Array) -> Array:
        return (self.edges[panels, None] + np.diff(self.edges)[panels, None] * _NODES).ravel()

    def _panel_of(self, x: Array) -> Array:
        return np.searchsorted(self.edges[1:-1], x)

    def _refine(self, allowed: float) -> None:
        """Halve the panels until the mean error over all of them is that small."""
        while len(self.values) < _MOST_PANELS:
            widths, noise, left_out = np.diff(self.edges), self.values["premium_error"].max(axis=1), self._left_out()
            shares = widths / widths.sum()
            is_coarse = (
                (left_out * shares > allowed / 2 / shares.size)
                & (left_out > _AT_A_KINK * noise)
                & (left_out @ shares > allowed / 2)
            )
            is_noisy = (
                ~is_coarse
                & (_LEBESGUE * noise > allowed)
                & (noise > 1e-10 * self.values["premium"][:, 0])
                & ~self.is_final
            )
            if not (is_coarse | is_noisy).any():
                return
            self.edges = np.sort(np.append(self.edges, (self.edges[:-1] + widths / 2)[is_coarse]))
            self.values, is_new = (
                np.repeat(each, 1 + is_coarse, axis=0) for each in (self.values, is_coarse | is_noisy)
            )
            self.is_final = np.repeat(self.is_final, 1 + is_coarse) | is_new
            x = self._nodes(np.flatnonzero(is_new))
            self.values[is_new] = self.exact.premiums_within(x, np.full(x.size, allowed / _LEBESGUE)).reshape(
                -1, _DEGREE + 1
            )

    def _read(self, x: Array) -> Array:
        panels, values = self._panel_of(x), np.zeros(x.size, VALUES)
        angles = np.arccos(np.clip(1 - 2 * (x - self.edges[panels]) / np.diff(self.edges)[panels], -1, 1))
        series = (self.values["premium"] @ _TO_SERIES.T)[panels]
        values["premium"] = (series * np.cos(np.outer(angles, np.arange(_DEGREE + 1)))).sum(axis=1)
        values["premium_error"] = (self._left_out() + _LEBESGUE * self.values["premium_error"].max(axis=1))[panels]
        return values

    def roughly(self, x: Array) -> Array:
        if not self.edges.size or x.min() < self.edges[0] or x.max() > self.edges[-1]:
            self.edges, self.is_final = np.linspace(x.min(), x.max(), 3), np.zeros(2, bool)
            self.values = self.exact.premium_values(self._nodes(np.arange(2)), _FIRST_SHARE).reshape(2, -1)
            self._refine(_FIRST_SHARE * self.exact.tolerance * float(self.values["premium"].max()))
        return self._read(x)

    def within(self, x: Array, errors: Array) -> Array:
        self.is_final[:] = False
        self._refine(float(errors.mean()))
        return self._read(x)


def premium_curve(law: Distribution) -> Premiums:
    return Interpolated(law) if law.is_dear else Premiums(law)
