"""The Panjer engine: the recursion on ever finer lattices, extrapolated, and checked against the FFT.

The error of a value is its distance from the FFT's plus the FFT's own error. Where that exceeds the tolerance, as when
the binomial recursion is unstable, or where the recursion does not apply, the FFT's value stands and a note says so.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, floor, log2, prod

import numpy as np

from stoploss_cli.exact.base import Exact, just_above
from stoploss_cli.exact.classic.discretize import discretize
from stoploss_cli.exact.classic.recursion import Tails, lattice_tails
from stoploss_cli.exact.fft.engine import FftEngine
from stoploss_cli.model.compound import Compound
from stoploss_cli.model.estimate import Estimate
from stoploss_cli.model.numerics import Array, bisect

_FIRST_NODES, _LAST_NODES = 256, 1 << 15
_FAR_OUT = 1e-6


def _interpolate(row: Array, places: Array) -> Array:
    first = np.clip(np.floor(places) - 2, 0, row.size - 6).astype(np.int64)
    weights = [prod((places - first - i) / (j - i) for i in range(6) if i != j) for j in range(6)]
    return np.sum([weight * row[first + j] for j, weight in enumerate(weights)], axis=0)


def _read(lattices: list[Tails], field: str, x: Array) -> Array:
    """From one lattice its own values; from three with halving steps, their limit in the square of the step."""
    if len(lattices) == 1:
        tails = lattices[0]
        index = np.floor(just_above(x) / tails.step).astype(np.int64).clip(0, tails.sf.size - 1)
        return tails.sf[index] if field == "sf" else tails.premium[index] - (x - index * tails.step) * tails.sf[index]
    coarse, middle, fine = (
        _interpolate(tails.sf, x / tails.step - 0.5) if field == "sf" else _interpolate(tails.premium, x / tails.step)
        for tails in lattices
    )
    return (64 * fine - 20 * middle + coarse) / 45


class PanjerEngine(Exact):
    def __init__(self, second_opinion: FftEngine) -> None:
        self.fft, self.tolerance, self.floor = second_opinion, second_opinion.tolerance, second_opinion.floor
        self.lattice, self.is_discrete = second_opinion.lattice, second_opinion.is_discrete
        self.handed_over = ""
        parts = second_opinion.total.parts
        self.part = parts[0] if len(parts) == 1 and isinstance(parts[0], Compound) else None
        if self.part is None:
            self.handed_over = "it needs one collective model"
        elif self.part.claim_number.panjer is None:
            self.part, self.handed_over = None, "the claim number is not of the (a, b, 1) class"
        elif self.part.severity.lowest < 0:
            self.part, self.handed_over = None, "it cannot take negative claims"

    def notes(self, asked: Array, measure: str) -> list[str]:
        return [f"Panjer's recursion hands over to the FFT: {self.handed_over}"] if self.handed_over else []

    def rough_isf(self, tail: float) -> float:
        return self.fft.rough_isf(tail)

    def _attempts(self, top: float, *, is_far_out: bool) -> Iterator[list[Tails]]:
        if self.part is None:
            return
        if self.lattice and (
            own := lattice_tails(self.part, self.lattice, floor(top / self.lattice) + 1, is_far_out=is_far_out)
        ):
            yield [own]
            return
        step, kinks = top / _FIRST_NODES, self.fft.total.kink_step
        if kinks and kinks > step / 16:
            step = kinks / 2 ** max(ceil(log2(kinks / step)), 0)
        lattices: list[Tails] = []
        while (nodes := ceil(top / step) + 4) <= 1.5 * _LAST_NODES:
            part = replace(self.part, severity=discretize(self.part.severity, step, "mean", (nodes + 2) * step))
            if (tails := lattice_tails(part, step, nodes, is_far_out=is_far_out)) is None:
                return
            lattices.append(tails)
            if len(lattices) >= 3:
                yield lattices[-3:]
            step /= 2

    def _batches(self, x: Array, pending: Array, sf: Array) -> Iterator[tuple[Array, list[Tails]]]:
        """Ever better lattices for the amounts that are still pending; the caller strikes off those it accepts."""
        while self.part and pending.any():
            top = float(x[pending].max())
            for lattices in self._attempts(top, is_far_out=bool(sf[pending].min() < _FAR_OUT)):
                yield np.flatnonzero(pending), lattices
                if not pending.any() or x[pending].max() < top / 2:
                    break
            if (failed := pending & (x >= top / 2)).any():
                is_binomial = (self.part.claim_number.panjer or (0, 0))[0] < 0
                cause = "the binomial recursion is unstable here, or too slow" if is_binomial else "it is too slow here"
                self.handed_over = f"{cause} to reach the tolerance at {x[failed].min():,.6g}"
                if failed.sum() > 1:
                    self.handed_over += f" and {failed.sum() - 1} more"
                pending &= ~failed

    def values(self, x: Array) -> Array:
        values = self.fft.values(x)
        pending = (x > 0) & (values["sf"] > 0)
        for rows, lattices in self._batches(x, pending, values["sf"]):
            for field in ("sf", "premium"):
                own = _read(lattices, field, x[rows])
                error = np.abs(own - values[field][rows]) + values[f"{field}_error"][rows]
                agrees = error <= self.tolerance * own
                values[field][rows[agrees]], values[f"{field}_error"][rows[agrees]] = own[agrees], error[agrees]
            pending[rows[agrees]] = False
        return values

    def premiums_within(self, x: Array, errors: Array) -> Array:
        self.handed_over = self.handed_over or "a layer needs more digits of some premiums than it reaches"
        return self.fft.premiums_within(x, errors)

    def shortfalls_within(self, x: Array, errors: Array) -> Array:
        self.handed_over = self.handed_over or "it cannot give the small spread of a layer that is nearly sure"
        return self.fft.shortfalls_within(x, errors)

    def inverse(self, field: str, targets: Array) -> Estimate:
        found = self.fft.inverse(field, targets)
        value, error = found.value.copy(), found.error.copy()
        pending = (value > 0) & np.isfinite(value)
        for rows, lattices in self._batches(1.001 * value, pending, self.fft.sf(np.where(pending, value, 0))):
            wanted = targets[rows] * (1 + 1e-9 if len(lattices) == 1 else 1)
            own = bisect(
                lambda x, lattices=lattices, wanted=wanted: _read(lattices, field, x) <= wanted,  # type: ignore[misc]
                0.999 * value[rows],
                1.001 * value[rows],
            )
            if len(lattices) == 1 and field == "sf":
                own = np.rint(own / lattices[0].step) * lattices[0].step
            distance = np.abs(own - value[rows]) + error[rows]
            agrees = distance <= self.tolerance * own
            value[rows[agrees]], error[rows[agrees]], pending[rows[agrees]] = own[agrees], distance[agrees], False
        return Estimate(value, error)
