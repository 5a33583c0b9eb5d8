"""The engine for a total under a factor that smooths it: which windows to make, and how fine.

A window's error is a share of the mean and of the amount, so the far tail goes to the general engine of `scaled.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log2

import numpy as np

from stoploss_cli.engines.mixture.log_factor import LogFactor
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.sums import SIZE, Fineness, growth_for
from stoploss_cli.engines.mixture.window import Kernel, Window, period_for
from stoploss_cli.engines.refining import RefiningEngine, errors_of, keep_better
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES, unknown_values
from stoploss_cli.numerics.refinement import refine
from stoploss_cli.progress import tell

# A narrower factor would need too long a grid, and a wider one is not smooth enough at zero.
_SPREADS = (0.012, 0.32)
# A first window has about so many cells in the factor's spread at its top; fewer where there are many models.
_FIRST_CELLS, _FIRST_CELLS_OF_MANY = 24, 12
_FIRST = Fineness(size=0, trend=0.4, frequency=0.63, coarse_trend=0.6)
_LEAST_SIZE, _MOST_SIZE = 1 << 9, 1 << 16
# A window reaches this far above the amounts, for later questions. One below this share of its top gets its own.
_HEADROOM, _LOW_SHARE = 1.15, 1 / 6
# A source of error is refined if it takes more than this share of what is allowed.
_SHARE_OF_SOURCE = 0.25
# An error falls about as this power of the cell, and of each sum's step. Nothing grows by more than the last number.
_ORDERS, _MOST_GROWTH = np.array([6, 2.5, 8, 2.5]), 4
# The work of reading a window at one amount, and that of a first look by the general engine, in windows.
_AMOUNT_WORK, _GENERAL_IN_WINDOWS = 1e3, 4


def is_smoothing(factors: Sequence[LogFactor]) -> bool:
    return _SPREADS[0] <= max(factor.spread for factor in factors) <= _SPREADS[1]


def _work_of(window: Window, growth: Array) -> float:
    (at_three, at_all), (size, trend, frequency, coarse_trend) = window.works, growth.tolist()
    return size * (window.work + at_three * (trend - 1) + at_all * (frequency * coarse_trend - 1))


@dataclass(frozen=True, kw_only=True)
class _WindowReading:
    values: Array
    # For each amount, the place of the window that has the finest grid there.
    finest: Array
    # For each source of error and each amount, how many times its share it takes, where a finer window would help.
    misses: Array
    # Whether an amount misses its accuracy at all, and whether by what no finer window removes.
    is_missed: Array
    is_beyond: Array


class SmoothedEngine(RefiningEngine):
    stops_early = gives_shortfalls = True

    def __init__(self, models: Models, factors: Sequence[LogFactor], general: RefiningEngine) -> None:
        super().__init__(general.total, general.tolerance, general.work)
        self.models, self.general, self.kernel = models, general, Kernel(factors)
        cells = _FIRST_CELLS_OF_MANY if models.risk.severity and models.risk.frequency else _FIRST_CELLS
        size = 2 ** round(log2(period_for(1, self.kernel) * cells / self.kernel.spread))
        self.first = replace(_FIRST, size=max(size, _LEAST_SIZE))
        if models.risk.severity and models.risk.frequency and not models.is_poisson:
            self.first = replace(self.first, trend=_FIRST.trend / 2)
        self.windows: list[Window] = []

    def _add(self, top: float, fineness: Fineness) -> None:
        tell("Summing over the factors")
        self.windows.append(Window(self.models, self.kernel, top, fineness, self.total.expected_claims))
        self.work.spend(self.windows[-1].work)

    def _read(self, x: Array, accuracy: Accuracy) -> _WindowReading:
        values, errors = unknown_values(x.size), np.zeros((_ORDERS.size, 2, x.size))
        finest = np.full(x.size, -1)
        for number in np.argsort([-window.cell for window in self.windows], kind="stable").tolist():
            if (places := np.flatnonzero(x <= self.windows[number].top)).size:
                finer, errors[..., places] = self.windows[number].read(x[places], is_shortfall=accuracy.is_shortfall)
                keep_better(finer, values[places])
                values[places], finest[places] = finer, number
                self.work.spend(_AMOUNT_WORK * places.size)
        values["cdf"], allowed = 1 - values["sf"], accuracy.allowed(values)
        is_missed = errors_of(values) > allowed
        is_low = x < _LOW_SHARE * np.array([window.top for window in self.windows])[finest]
        is_beyond = is_missed & (errors_of(values, "residue") > allowed / 2) & ~is_low
        misses = np.nan_to_num(np.where(is_missed & ~is_beyond, errors / (_SHARE_OF_SOURCE * allowed), 0)).max(axis=1)
        return _WindowReading(
            values=values,
            finest=finest,
            misses=np.minimum(misses, 1e9),
            is_missed=is_missed[0] | is_missed[1],
            is_beyond=is_beyond[0] | is_beyond[1],
        )

    def _add_finer(self, window: Window, x: Array, misses: Array, *, is_needed: bool) -> bool:
        """False if nothing can be done for these amounts."""
        allows = partial(self.work.allows, is_needed=is_needed)
        now, worst = window.fineness, misses.max(axis=1)
        if worst.argmax() == SIZE and x.max() < _LOW_SHARE * window.top:
            size = max(self.first.size, now.size // 2)
            if not allows(window.work * size / now.size):
                return False
            self._add(_HEADROOM * float(x.max()), replace(now, size=size))
            return True
        worst[SIZE] = misses[SIZE].max(where=x >= _LOW_SHARE * window.top, initial=0)
        worst *= now.can_grow(_MOST_SIZE)
        growth, _ = growth_for(worst, _ORDERS, _MOST_GROWTH, lambda tried: allows(_work_of(window, tried)))
        if growth[worst.argmax()] == 1:
            return False
        finer = now.finer(growth)
        self.windows.remove(window)
        self._add(window.top, finer)
        # The sum over frequency needs much the same step in every window.
        self.first = replace(self.first, frequency=finer.frequency)
        return True

    def _from_windows(self, x: Array, accuracy: Accuracy) -> tuple[Array, Array]:
        """The values, and the places of those that miss their accuracy by what no finer window removes."""
        if not any(x.max() <= window.top for window in self.windows):
            self._add(_HEADROOM * float(x.max()), self.first)
        is_open = np.ones(x.size, bool)

        def finer(coarse: _WindowReading, misses: Array) -> _WindowReading:
            """The window of the highest amount that misses comes first."""
            number = coarse.finest[np.where(misses > 1, x, -np.inf).argmax()]
            places = np.flatnonzero((misses > 1) & (coarse.finest == number))
            window = self.windows[number]
            is_open[places] = self._add_finer(window, x[places], coarse.misses[:, places], is_needed=accuracy.is_needed)
            return self._read(x, accuracy)

        last = refine(self._read(x, accuracy), lambda reading: is_open * reading.misses.max(axis=0), finer)
        return last.values, np.flatnonzero(last.is_beyond | (last.is_missed & is_open))

    def _refined_values(self, x: Array, accuracy: Accuracy) -> Array:
        # No claim is negative, so up to zero nothing falls short.
        values, is_positive = np.zeros(x.size, VALUES), x > 0
        if not accuracy.is_shortfall and (places := np.flatnonzero(~is_positive)).size:
            values[places] = self.general.values(x[places], accuracy.at(places))
        if not (places := np.flatnonzero(is_positive)).size:
            return values
        values[places], beyond = self._from_windows(x[places], accuracy.at(places))
        far, first_look = places[beyond], _GENERAL_IN_WINDOWS * min(window.work for window in self.windows)
        if far.size and not accuracy.is_shortfall and self.work.allows(first_look, is_needed=accuracy.is_needed):
            general = self.general.values(x[far], accuracy.at(far))
            keep_better(general, values[far])
            values[far] = general
        return values
