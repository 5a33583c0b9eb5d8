"""Ripples too fine for a pass to see.

If most claims lie near multiples of one period, the total's density is a comb with that period. Its transform then
falls to nothing and revives at a high frequency, and two coarse passes agree while both are wrong. So the transform is
probed at the frequencies where it could revive, and what is found there goes into the error.
"""

from dataclasses import dataclass, replace
from math import pi, sqrt

import numpy as np

from stoploss_cli.exact.fft.factor import Factor
from stoploss_cli.exact.fft.plan import Plan
from stoploss_cli.model.numerics import Array, merge_atoms

_ROUND_PERIODS = np.outer(10.0 ** np.arange(10), [1, 2, 2.5, 5]).ravel()
_SCREENED_ATOMS = 48
_PROBED_ATOMS = 4096
_SCREEN_WORK = 100_000
_PROBE_WORK = 500_000
_COHERENT = 0.5


@dataclass(frozen=True, eq=False)
class _Teeth:
    """A factor's claims as atoms with a width: zero for a true atom, the standard deviation for a piece."""

    factor: Factor
    amounts: Array
    weights: Array
    widths: Array

    @classmethod
    def of(cls, factor: Factor) -> "_Teeth":
        blurred = []
        for nodes, weights in factor.pieces:
            if (mass := weights.sum()) > 0:
                centre = weights @ nodes / mass
                blurred.append((centre, mass, sqrt(weights @ (nodes - centre) ** 2 / mass)))
        amounts, masses, widths = np.array(blurred).reshape(-1, 3).T
        return cls(
            factor,
            np.concatenate([factor.amounts, amounts]),
            np.concatenate([factor.weights, masses]),
            np.concatenate([np.zeros(factor.amounts.size), widths]),
        )

    @property
    def is_sharp(self) -> Array:
        """Broader claims are out of phase at every multiple of their own period."""
        return self.widths < 0.28 * np.abs(self.amounts)

    def spectrum(self, frequencies: Array, chosen: Array | slice = slice(None)) -> Array:
        """The terms of the transform, a row for each frequency. A piece decays no slower than an exponential law."""
        turns = np.exp(1j * np.multiply.outer(frequencies, self.amounts[chosen]))
        return turns / np.hypot(1, np.multiply.outer(frequencies, self.widths[chosen])) if self.widths.any() else turns

    def coherence(self, frequencies: Array) -> Array:
        """How far the paid claims are in phase, from 0 to 1; of many, an even sample stands for all."""
        sizes = np.abs(self.weights)
        if sizes.size <= _SCREENED_ATOMS:
            return np.abs(self.spectrum(frequencies) @ sizes) / sizes.sum()
        return np.abs(self.spectrum(frequencies, _even_sample(sizes, _SCREENED_ATOMS)).mean(axis=1))

    def log_amplitude(self, frequencies: Array) -> Array:
        w = self.spectrum(frequencies) @ self.weights - self.weights.sum()
        return self.factor.claim_number.log_pgf(w).real


class Combs:
    """The revivals of one tilted total's transform: their frequencies and heights."""

    def __init__(self, factors: list[Factor], step: float | None, resolved: float) -> None:
        """`resolved` is the highest frequency that the coarsest pass sees."""
        teeth = [tooth for tooth in map(_Teeth.of, factors) if np.abs(tooth.weights).sum() > 0]
        self.frequencies = self.heights = np.empty(0)
        self.step = step
        frequencies = self._candidates(teeth, step, resolved)
        if not frequencies.size:
            return
        claims = np.array([tooth.factor.expected_claims * np.abs(tooth.weights).sum() for tooth in teeth])
        busiest = np.argsort(-claims)[:4]
        coherence = sum(claims[i] * teeth[i].coherence(frequencies) for i in busiest) / claims[busiest].sum()
        frequencies = frequencies[(coherence > _COHERENT) & (frequencies > resolved / 2)]
        affordable = max(8, _PROBE_WORK // (3 * sum(tooth.amounts.size for tooth in teeth)))
        if frequencies.size > affordable:
            frequencies = frequencies[np.unique(np.geomspace(1, frequencies.size, affordable).astype(int) - 1)]
        # A revival has the shape of the peak at zero, so three values give its height.
        sd = sqrt(max(sum(factor.variance for factor in factors), 1e-300))
        before, at, after = (sum(t.log_amplitude(frequencies + nudge / sd) for t in teeth) for nudge in (-0.1, 0, 0.1))
        self.frequencies = frequencies
        self.heights = np.exp(np.fmin(at + np.nan_to_num((after - before) / 0.2) ** 2 / 2, 0))

    @staticmethod
    def _candidates(teeth: list[_Teeth], step: float | None, resolved: float) -> Array:
        """The harmonics of the commonest sharp amount and of its distance to the next, and the round periods."""
        if not teeth:
            return np.empty(0)
        names = "amounts", "widths", "is_sharp"
        amounts, widths, is_sharp = (np.concatenate([getattr(tooth, name) for tooth in teeth]) for name in names)
        claims = np.concatenate([t.factor.expected_claims * np.abs(t.weights) for t in teeth])
        sharp = np.flatnonzero(is_sharp)
        commonest = sharp[np.argsort(-claims[sharp])[:2]]
        if not sharp.size or (sharp.size == 1 and 4 * pi / abs(amounts[sharp[0]]) < resolved):
            return np.empty(0)
        periods = {abs(amounts[commonest[0]]), abs(amounts[commonest[0]] - amounts[commonest[-1]])} - {0.0}
        harmonics = np.arange(1, min(_SCREEN_WORK // (2 * min(amounts.size, _SCREENED_ATOMS)), 20_000))
        if width := widths[commonest[0]]:
            harmonics = harmonics[: int(abs(amounts[commonest[0]]) / width) + 1]
        found = [2 * pi * harmonics / period for period in periods]
        if step:
            found.append(2 * pi / (step * _ROUND_PERIODS[step * _ROUND_PERIODS <= np.abs(amounts).max()]))
        frequencies = np.sort(np.concatenate(found))
        return frequencies[np.diff(frequencies, prepend=0) > 1e-9 * frequencies]

    def unseen(self, resolved: float) -> tuple[float, float]:
        """What the revivals above this frequency can add to a premium and to a probability, per unit of density."""
        # Revivals within the pass's top octave are in its own error, and so are later ones of that height.
        seen = self.heights[(self.frequencies > resolved / 2) & (self.frequencies <= resolved)].max(initial=0.0)
        beyond = self.frequencies > resolved
        frequencies = self.frequencies[beyond]
        # The claims' own lattice ripples everywhere, whatever else is seen.
        is_lattice = np.abs(frequencies * (self.step or 0) - 2 * pi) < 1e-6
        heights = np.maximum(self.heights[beyond] - 2 * seen * ~is_lattice, 0)
        return 6 * float(heights @ frequencies**-2.0), 6 * float(heights @ frequencies**-1.0)


def _even_sample(sizes: Array, count: int) -> Array:
    """Places that stand for equal shares of the sizes' sum."""
    return np.searchsorted(np.cumsum(sizes), (np.arange(count) + 0.5) / count * sizes.sum()).clip(max=sizes.size - 1)


def _thinned(factor: Factor) -> Factor:
    """Of very many atoms, an even sample stands for all."""
    if factor.amounts.size <= _PROBED_ATOMS or not (total := np.abs(factor.weights).sum()) > 0:
        return factor
    chosen = _even_sample(np.abs(factor.weights), _PROBED_ATOMS)
    amounts, weights = merge_atoms(factor.amounts[chosen], np.sign(factor.weights[chosen]) * total / _PROBED_ATOMS)
    return replace(factor, amounts=amounts, weights=weights)


def find_combs(plan: Plan, factors: list[Factor], step: float | None, resolved: float) -> list[Combs]:
    """The combs at each end of a plan's amounts. A pass's own tilt may centre the law far from both."""
    if not any(factor.amounts.size or _Teeth.of(factor).is_sharp.any() for factor in factors):
        return []
    centred = ([_thinned(factor.tilted(saddle - plan.tilt)) for factor in factors] for saddle in set(plan.saddles))
    return [Combs(own, step, resolved) for own in centred]
