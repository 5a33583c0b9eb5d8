"""What the engines share that refine their values within a limit on work.

A question is first asked with the usual work. If that runs out, it is asked again with the reserve, and only for the
accuracy that needs no warning.
"""

from abc import abstractmethod

import numpy as np

from stoploss_cli.engines.base import ROUGH_TOLERANCE, Exact
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.percentiles import Bracket, PercentileSearch, rough_percentile
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.accuracy import LEEWAY, Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate


def keep_better(kept: Array, values: Array, is_wanted: Array | None = None) -> None:
    """Take into `kept` the premiums and the probabilities that have a smaller error, and all the wanted ones."""
    for error, names in (("premium_error", ["premium"]), ("sf_error", ["sf", "cdf", "density", "density_error"])):
        is_taken = (values[error] <= kept[error]) & ~np.isnan(values[names[0]])
        if is_wanted is not None:
            is_taken |= is_wanted
        for name in [error, *names]:
            np.copyto(kept[name], values[name], where=is_taken)


def errors_of(values: Array, kind: str = "error") -> Array:
    """A row for the premium and one for sf, as `Accuracy.allowed` has them. The other kind is "residue"."""
    return np.array([values[f"premium_{kind}"], values[f"sf_{kind}"]])


class RefiningEngine(Exact):
    # Whether a search for a percentile ends at the tolerance, or goes on while digits are cheap.
    stops_early = False

    def __init__(self, total: Total, tolerance: float, work: Work) -> None:
        self.total, self.tolerance, self.work = total, tolerance, work
        self.is_discrete, self.lattice, self.floor = total.is_discrete, total.lattice, total.floor

    @abstractmethod
    def _refined_values(self, x: Array, accuracy: Accuracy) -> Array:
        """As accurate as was asked, or as the work allows. Rounding may have left them out of their range."""

    def _in_range(self, values: Array) -> Array:
        values["premium"], values["sf"] = np.maximum(values["premium"], 0), values["sf"].clip(0, 1)
        values["cdf"] = np.where(values["cdf"] <= values["sf_error"], 0.0, np.minimum(values["cdf"], 1))
        values["premium_error"] += LEAST_ERROR * np.fmax(values["premium"], 0)
        return values

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        with np.errstate(all="ignore"):
            refusals, values = self.work.refusals, self._refined_values(x, accuracy)
            if accuracy.leeway > 1 and self.work.refusals > refusals and self.work.has_reserve:
                keep_better(values, self._refined_values(x, accuracy.at_the_least()))
            return self._in_range(values)

    def rough_isf(self, tail: float) -> float:
        with np.errstate(all="ignore"):
            return rough_percentile(self.total, self.values, tail)

    def _bracket(self, search: PercentileSearch) -> Bracket:
        return search.bracket()

    def _searched(self, field: str, targets: Array, tolerance: float, *, is_needed: bool = False) -> Estimate:
        if self.total.lowest == self.total.highest:
            return Estimate(self.total.lowest - (targets if field == "premium" else 0 * targets), 0 * targets)
        stops_early = self.stops_early or self.tolerance >= ROUGH_TOLERANCE
        search = PercentileSearch(self.total, self.values, field, targets, tolerance, stops_early, is_needed)
        with np.errstate(all="ignore"):
            return search.amounts_in(self._bracket(search))

    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate:
        refusals, amounts = self.work.refusals, self._searched(field, targets, tolerance)
        rows = np.flatnonzero(~(amounts.error <= 2 * LEEWAY * tolerance * np.abs(amounts.value)))
        if rows.size and self.work.refusals > refusals and self.work.has_reserve:
            again = self._searched(field, targets[rows], LEEWAY * tolerance, is_needed=True)
            is_better = ~(amounts.error[rows] <= again.error)
            amounts.value[rows[is_better]] = again.value[is_better]
            amounts.error[rows[is_better]] = again.error[is_better]
        return amounts

    def inverse(self, field: str, targets: Array) -> Estimate:
        return self._inverse(field, targets, self.tolerance)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        """The TVaR is flat around the VaR, so a rough one mostly does."""
        tail = complement(levels)
        tvar = self.tail_mean(tail, self._inverse("sf", tail, np.sqrt(self.tolerance)))
        if (is_rough := ~(tvar.error <= self.tolerance * np.abs(tvar.value))).any():
            finer = super().tail_value_at_risk(levels[is_rough])
            tvar.value[is_rough], tvar.error[is_rough] = finer.value, finer.error
        return tvar
