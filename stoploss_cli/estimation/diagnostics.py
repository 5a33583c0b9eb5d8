"""The points by which the eye judges a fit: tails, quantiles and the mean excess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.fitted_law import Excess
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.numerics.arrays import Array

_POINTS = 300
# The mean excess is taken over at least so many claims.
_FEWEST_ABOVE = 3


class TailCurve(NamedTuple):
    x: Array
    y: Array


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    # Observed claims, and the share of claims above each.
    observed: TailCurve
    # For each law, its tail, and its quantile for each of those claims.
    tails: dict[str, TailCurve]
    quantiles: dict[str, Array]
    mean_excess: TailCurve


def _mean_excess(amounts: Array) -> TailCurve:
    amounts, most = np.sort(amounts), max(amounts.size - 1, 1)
    ranks = np.unique(np.geomspace(min(_FEWEST_ABOVE, most), most, _POINTS).astype(int))
    bounds = amounts[np.maximum(amounts.size - 1 - ranks, 0)]
    return TailCurve(bounds, np.cumsum(amounts[::-1])[ranks - 1] / ranks - bounds)


def diagnose(experience: Experience, fits: Sequence[Fit]) -> Diagnostics:
    sample = experience.sample()
    chosen = np.unique(sample.exact.size - np.geomspace(1, sample.exact.size, _POINTS).astype(int))
    sf = (sample.observed_sf + np.append(1, sample.observed_sf[:-1]))[chosen] / 2
    grid = np.geomspace(max(sample.start, sample.all[0] / 1.1), 2 * sample.all[-1], _POINTS)
    return Diagnostics(
        observed=TailCurve(sample.unit * sample.exact[chosen], sf),
        tails={f.law: TailCurve(sample.unit * grid, np.exp(f.family.log_tail(f.point, grid))) for f in fits},
        quantiles={f.law: sample.unit * (sample.start + Excess(f.family, f.point).isf(sf)) for f in fits},
        mean_excess=_mean_excess(experience.run.amounts),
    )
