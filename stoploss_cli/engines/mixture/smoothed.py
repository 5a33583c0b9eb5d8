"""The engine for a total under a factor that smooths it: which windows to make, and how fine.

A window's error is a share of the mean and of the amount, so the far tail goes to the general engine of `scaled.py`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil, log2

import numpy as np

from stoploss_cli.engines.fft.goals import goal_at, keep_better, within_errors
from stoploss_cli.engines.fft.inverse import Goal
from stoploss_cli.engines.fft.passes import LONG
from stoploss_cli.engines.mixture.fineness import SIZE, Fineness, affordable_growth
from stoploss_cli.engines.mixture.log_factor import LogFactor
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.scaled import FactorEngine
from stoploss_cli.engines.mixture.window import Kernel, Window, period_for
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES, unknown_values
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
_OWN_SHARE = 0.25
# An error falls about as this power of the cell, and of each sum's step. Nothing grows by more than the last number.
_ORDERS, _MOST_GROWTH = np.array([6, 2.5, 8, 2.5]), 4
_MOST_ROUNDS = 40
# The work of reading a window at one amount, and that of a first look by the general engine, in windows.
_AMOUNT_WORK, _GENERAL_IN_WINDOWS = 1e3, 4


def is_smoothing(factors: Sequence[LogFactor]) -> bool:
    return _SPREADS[0] <= max(own.spread for own in factors) <= _SPREADS[1]


def _work_of(window: Window, growth: Array) -> float:
    (at_three, at_all), (size, trend, frequency, coarse_trend) = window.works, growth.tolist()
    return size * (window.work + at_three * (trend - 1) + at_all * (frequency * coarse_trend - 1))


class SmoothedEngine(FactorEngine):
    def __init__(self, models: Models, factors: Sequence[LogFactor], general: FactorEngine) -> None:
        super().__init__(general.total, general.tolerance, general.budget)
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
        self.budget.spent += self.windows[-1].work

    def _read(self, x: Array, *, is_shortfall: bool) -> tuple[Array, Array, Array]:
        """The best values; the window that has the finest grid for each amount; and that window's errors."""
        values, errors = unknown_values(x.size), np.zeros((_ORDERS.size, 2, x.size))
        finest = np.full(x.size, -1)
        for number in np.argsort([-own.cell for own in self.windows], kind="stable").tolist():
            if (places := np.flatnonzero(x <= self.windows[number].top)).size:
                own, errors[..., places] = self.windows[number].read(x[places], is_shortfall=is_shortfall)
                keep_better(own, values[places], np.zeros(places.size, bool))
                values[places], finest[places] = own, number
                self.budget.spent += _AMOUNT_WORK * places.size
        return values, finest, errors

    def _refine(self, window: Window, x: Array, misses: Array) -> bool:
        """`misses` says for each source and amount how many times its share it takes. False if nothing can be done."""
        now, worst = window.fineness, misses.max(axis=1)
        if worst.argmax() == SIZE and x.max() < _LOW_SHARE * window.top:
            size = max(self.first.size, now.size // 2)
            if not self.budget.allows(window.work * size / now.size):
                return False
            self._add(_HEADROOM * float(x.max()), replace(now, size=size))
            return True
        worst[SIZE] = misses[SIZE].max(where=x >= _LOW_SHARE * window.top, initial=0)
        worst *= now.can_grow(_MOST_SIZE)
        wanted = np.where(worst > 1, np.clip(1.15 * worst ** (1 / _ORDERS), 1.4, _MOST_GROWTH), 1.0)
        wanted[SIZE] = 2 ** ceil(log2(wanted[SIZE]) - 0.1)
        growth = affordable_growth(wanted, worst, _ORDERS, lambda own: self.budget.allows(_work_of(window, own)))
        if growth[worst.argmax()] == 1:
            return False
        finer = now.finer(growth)
        self.windows.remove(window)
        self._add(window.top, finer)
        # The sum over frequency needs much the same step in every window.
        self.first = replace(self.first, frequency=finer.frequency)
        return True

    def _from_windows(self, x: Array, goal: Goal, *, is_shortfall: bool = False) -> tuple[Array, Array]:
        """The values, and the places of those that miss their goal by what no finer window removes."""
        if not any(x.max() <= own.top for own in self.windows):
            self._add(_HEADROOM * float(x.max()), self.first)
        is_open = np.ones(x.size, bool)
        for _ in range(_MOST_ROUNDS):
            values, finest, errors = self._read(x, is_shortfall=is_shortfall)
            allowed = np.array([np.broadcast_to(own, x.size) for own in goal(values, np.arange(x.size), LONG)])
            is_missed = np.array([values["premium_error"], values["sf_error"]]) > allowed
            is_beyond = is_missed & (np.array([values["premium_residue"], values["sf_residue"]]) > allowed / 2)
            is_low = x < _LOW_SHARE * np.array([own.top for own in self.windows])[finest]
            is_beyond &= ~is_low
            misses = np.nan_to_num(np.where(is_missed & ~is_beyond, errors / (_OWN_SHARE * allowed), 0)).max(axis=1)
            if not (waiting := np.flatnonzero(is_open & (misses.max(axis=0) > 1))).size:
                break
            places = waiting[finest[waiting] == finest[waiting[x[waiting].argmax()]]]
            is_open[places] = self._refine(
                self.windows[finest[places[0]]], x[places], np.minimum(misses[:, places], 1e9)
            )
        return values, np.flatnonzero((is_missed & (is_beyond | is_open)).any(axis=0))

    def shortfalls_within(self, x: Array, errors: Array) -> Array:
        values, goal = np.zeros(x.size, VALUES), partial(within_errors, errors[x > 0])
        with np.errstate(all="ignore"):
            if (x > 0).any():
                values[x > 0] = self._from_windows(x[x > 0], goal, is_shortfall=True)[0]
        values["premium"] = np.maximum(values["premium"], 0)
        return values

    def _unclipped(self, x: Array, goal: Goal) -> Array:
        values, is_positive = unknown_values(x.size), x > 0
        if (places := np.flatnonzero(~is_positive)).size:
            values[places] = self.general.values_for(x[places], goal_at(goal, places))
        if (places := np.flatnonzero(is_positive)).size:
            values[places], beyond = self._from_windows(x[places], goal_at(goal, places))
            if beyond.size and self.budget.allows(_GENERAL_IN_WINDOWS * min(own.work for own in self.windows)):
                far = self.general.values_for(x[places[beyond]], goal_at(goal, places[beyond]))
                keep_better(far, values[places[beyond]], np.zeros(beyond.size, bool))
                values[places[beyond]] = far
        return values
