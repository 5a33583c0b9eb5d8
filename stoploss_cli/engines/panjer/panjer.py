"""The Panjer benchmark: the recursion's own values, with the FFT as a second opinion.

The FFT fills only the rows that the recursion cannot reach by its own account. Where the two disagree, the recursion's
value stands and a warning gives both. The error is the distance between them, plus the FFT's own.
"""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.amounts import in_full, listed
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.panjer.lattices import Recursion, obstacle
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

_HANDS_OVER = "Panjer's recursion hands over to the FFT"


class PanjerEngine(Exact):
    def __init__(self, parts: Sequence[KnownPart], second_opinion: FftEngine, tolerance: float) -> None:
        self.fft, self.tolerance, self.floor = second_opinion, tolerance, second_opinion.floor
        self.lattice, self.is_discrete = second_opinion.lattice, second_opinion.is_discrete
        self.recursion: Recursion | None = None
        if reason := obstacle(parts := second_opinion.total.parts or parts):
            self.aside = f"{_HANDS_OVER}: {reason}"
        elif isinstance(parts[0], Compound):
            self.recursion, self.name = Recursion(parts[0], tolerance / 2), "Exact (Panjer)"
        # The amounts that the FFT has filled, and for each measure the worst disagreement.
        self._filled: set[float] = set()
        self._disputes: dict[str, tuple[float, str]] = {}

    def notes(self, asked: Array, measure: str) -> list[str]:
        if not (self.recursion and self._filled):
            return super().notes(asked, measure)
        is_binomial = (self.recursion.part.claim_number.panjer or (0, 0))[0] < 0
        cause = "the binomial recursion is unstable here, or too slow" if is_binomial else "it is too slow here"
        return [f"{_HANDS_OVER}: {cause} to reach the tolerance at {listed(np.array(sorted(self._filled)))}"]

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return [text for _, text in self._disputes.values()]

    def rough_isf(self, tail: float) -> float:
        return self.fft.rough_isf(tail)

    def _judge(self, what: str, at: Array, own: Estimate, other: Estimate, allowed: Array) -> tuple[Estimate, Array]:
        """The values to show, and which of them are the recursion's."""
        is_own, distance = own.error <= allowed, np.nan_to_num(np.abs(own.value - other.value))
        # An estimated error gets the benefit of the tolerance.
        excess = is_own * distance / (np.maximum(own.error, self.tolerance / 2 * np.abs(own.value)) + other.error)
        excess = np.nan_to_num(excess)
        if excess.size and excess[row := int(excess.argmax())] > self._disputes.get(what, (1.0,))[0]:
            text = (
                f"the two engines disagree on the {what} at {in_full(at[row])}: Panjer's recursion gives"
                f" {in_full(own.value[row])} and the FFT {in_full(other.value[row])}; check the"
                " price in a third way, and report this fault"
            )
            self._disputes[what] = float(excess[row]), text
        return Estimate(np.where(is_own, own.value, other.value), is_own * distance + other.error), is_own

    def _joined(self, x: Array, own: Array, values: Array, errors: Array | None = None) -> Array:
        for field, what in (("premium", "premium"), ("sf", "chance of a larger total")):
            allowed = self.tolerance / 2 * np.abs(own[field])
            if errors is not None:
                allowed = np.minimum(allowed, errors / 2) if field == "premium" else -allowed
            with np.errstate(all="ignore"):
                found, is_own = self._judge(what, x, Estimate.of(own, field), Estimate.of(values, field), allowed)
            values[field], values[f"{field}_error"] = found.value, found.error
            if field == "premium":
                self._filled.update(x[~is_own & np.isfinite(found.value) & (found.value > 0)].tolist())
            else:
                # Far below the bulk, 1 - sf has no digits.
                values["cdf"] = np.where(is_own & (found.value < 0.5), 1 - found.value, values["cdf"])
        return values

    def values(self, x: Array) -> Array:
        values = self.fft.values(x)
        return self._joined(x, self.recursion.values(x), values) if self.recursion else values

    def premiums_within(self, x: Array, errors: Array, *, is_needed: bool = False) -> Array:
        values = self.fft.premiums_within(x, errors / 2, is_needed=is_needed)
        return (
            self._joined(x, self.recursion.premiums_within(x, errors / 2), values, errors) if self.recursion else values
        )

    def shortfalls_within(self, x: Array, errors: Array) -> Array:
        self._filled.update(x[[0, -1]].tolist())
        return self.fft.shortfalls_within(x, errors)

    def inverse(self, field: str, targets: Array) -> Estimate:
        other = self.fft.inverse(field, targets)
        if not self.recursion:
            return other
        own = self.recursion.inverse(field, targets)
        what, at = ("VaR", 1 - targets) if field == "sf" else ("deductible for the premium", targets)
        with np.errstate(all="ignore"):
            found, is_own = self._judge(what, at, own, other, self.tolerance / 2 * np.abs(own.value))
        self._filled.update(found.value[~is_own].tolist())
        return found
