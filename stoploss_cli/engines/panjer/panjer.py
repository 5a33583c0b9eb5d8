"""The Panjer benchmark: the recursion's own values, with the FFT as a second opinion.

The FFT fills only the rows that the recursion cannot reach by its own account. Where the two disagree, the recursion's
value stands and a warning gives both. The error is the distance between them, plus the FFT's own.
"""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.amounts import in_full, listed
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.panjer.lattices import Recursion, part_for_recursion
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

_HANDS_OVER = "Panjer's recursion hands over to the FFT"
# Values that differ by less than this, as a chance or as a share of the deductible, cannot change a price.
_NO_DISPUTE = 1e-15


class PanjerEngine(Exact):
    gives_shortfalls = True

    def __init__(self, parts: Sequence[KnownPart], second_opinion: FftEngine, tolerance: float) -> None:
        self.fft, self.tolerance, self.floor = second_opinion, tolerance, second_opinion.floor
        self.lattice, self.is_discrete = second_opinion.lattice, second_opinion.is_discrete
        self.recursion: Recursion | None = None
        try:
            self.recursion = Recursion(part_for_recursion(second_opinion.total.parts or parts), tolerance / 2)
            self.name = "Exact (Panjer)"
        except NotApplicable as reason:
            self.aside = f"{_HANDS_OVER}: {reason}"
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

    def _judge(
        self, what: str, at: Array, by_recursion: Estimate, by_fft: Estimate, allowed: Array
    ) -> tuple[Estimate, Array]:
        """The values to show, and which of them are the recursion's."""
        is_recursion, distance = by_recursion.error <= allowed, np.nan_to_num(np.abs(by_recursion.value - by_fft.value))
        # An estimated error gets the benefit of the tolerance.
        doubt = np.maximum(by_recursion.error, self.tolerance / 2 * np.abs(by_recursion.value)) + by_fft.error
        rounding = _NO_DISPUTE * (np.abs(at) if what == "premium" else 1.0)
        excess = np.nan_to_num(is_recursion * distance / (doubt + rounding))
        if excess.size and excess[row := int(excess.argmax())] > self._disputes.get(what, (1.0,))[0]:
            text = (
                f"the two engines disagree on the {what} at {in_full(at[row])}: Panjer's recursion gives"
                f" {in_full(by_recursion.value[row])} and the FFT {in_full(by_fft.value[row])}; check the"
                " price in a third way, and report this fault"
            )
            self._disputes[what] = float(excess[row]), text
        return Estimate(
            np.where(is_recursion, by_recursion.value, by_fft.value), is_recursion * distance + by_fft.error
        ), is_recursion

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        # The check must be finer than what it checks.
        values = self.fft.values(x, accuracy.times(1 / 4))
        if accuracy.is_shortfall:
            self._filled.update(x[[0, -1]].tolist())
        if not self.recursion or accuracy.is_shortfall:
            return values
        of_recursion = self.recursion.values(x, accuracy.times(1 / 2))

        def take(field: str, what: str, allowed: Array) -> Array:
            """Put the values to show into `values`. Returns which of them are the recursion's."""
            with np.errstate(all="ignore"):
                pair = Estimate.of(of_recursion, field), Estimate.of(values, field)
                shown, is_recursion = self._judge(what, x, *pair, allowed)
            values[field], values[f"{field}_error"] = shown.value, shown.error
            return is_recursion

        allowed = np.minimum(self.tolerance * np.abs(of_recursion["premium"]), accuracy.absolute_premium_errors) / 2
        is_recursion = take("premium", "premium", allowed)
        self._filled.update(x[~is_recursion & np.isfinite(values["premium"]) & (values["premium"] > 0)].tolist())
        if accuracy.sf:
            is_recursion = take("sf", "chance of a larger total", self.tolerance / 2 * np.abs(of_recursion["sf"]))
            # Far below the bulk, 1 - sf has no digits.
            values["cdf"] = np.where(is_recursion & (values["sf"] < 0.5), 1 - values["sf"], values["cdf"])
        return values

    def inverse(self, field: str, targets: Array) -> Estimate:
        by_fft = self.fft.inverse(field, targets)
        if not self.recursion:
            return by_fft
        by_recursion = self.recursion.inverse(field, targets)
        what, at = ("VaR", 1 - targets) if field == "sf" else ("deductible for the premium", targets)
        with np.errstate(all="ignore"):
            shown, is_recursion = self._judge(
                what, at, by_recursion, by_fft, self.tolerance / 2 * np.abs(by_recursion.value)
            )
        self._filled.update(shown.value[~is_recursion].tolist())
        return shown
