"""Whether a number sums up the rows above or below it, to within their rounding."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from stoploss_cli.sheets.grid import Array

_DECIMALS = 6
# A longer run is tested for its largest or its median only by a row at the table's edge, of which there are few.
_SHORT_RUN = 2000


def _last_place(values: Array) -> float:
    """The unit to which the values are rounded, at most 1."""
    for unit in 10.0 ** -np.arange(_DECIMALS):
        if (np.abs(values / unit - np.rint(values / unit)) < 1e-4).all():
            return float(unit)
    return 0.0


class Sums:
    """`values` are those of the rows that surely hold data, in order. A run is a start and an end among them."""

    def __init__(self, values: Array) -> None:
        self.values, self.unit = values, _last_place(values[:: 1 + values.size // 1000])
        self.running = np.append(0.0, np.cumsum(values))

    def slack(self, count: Array | int, total: Array | float) -> Array:
        """Rounding errors add up to half a unit each at the worst, and like a random walk in a long run."""
        return self.unit * np.minimum((count + 1) / 2, 2 * np.sqrt(count)) + 1e-9 * np.abs(total)

    def total(self, start: int, end: int) -> float:
        return float(self.running[end] - self.running[start])

    def sum_of(self, value: float, runs: Sequence[tuple[int, int]], added: Sequence[float]) -> int:
        """The length of the longest run that, with its `added` amount, the value is the sum of; else 0."""
        rounding = 0.5 if value == round(value) else 0.0
        lengths = [
            end - start
            for (start, end), more in zip(runs, added, strict=True)
            if abs(value - (total := self.total(start, end) + more))
            <= min(self.unit * min((end - start + 1) / 2, 2 * sqrt(end - start)) + rounding, 0.05 * abs(total))
            + 1e-9 * abs(total)
        ]
        return max(lengths, default=0)

    def is_summary(self, value: float, runs: Sequence[tuple[int, int]], *, is_at_edge: bool) -> bool:
        """Whether the value is the count, the mean, the median, the largest or the least of a run."""
        slack = (self.unit + _last_place(np.array([value]))) / 2 + 1e-9 * abs(value)
        for start, end in (run for run in runs if run[1] - run[0] > 1):
            if value == end - start or abs(value - self.total(start, end) / (end - start)) <= slack:
                return True
            if is_at_edge or end - start < _SHORT_RUN:
                run = self.values[start:end]
                if min(abs(value - figure) for figure in (run.max(), run.min(), np.median(run))) <= 0.51 * slack:
                    return True
        return False
