"""Summaries of the data: rows by size, and a loss run's largest claims."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.provenance import DataSet

if TYPE_CHECKING:
    from stoploss_cli.estimation.loss_run import LossRun

_MOST_BANDS, _LARGEST = 8, 10


@dataclass(frozen=True, kw_only=True)
class Bands:
    """The rows whose amount is at most each top, and above the one before."""

    tops: Array
    weights: Array
    losses: Array


@dataclass(frozen=True, kw_only=True)
class Largest:
    years: Array | None
    reported: Array
    adjusted: Array | None
    # Each claim's number and date, as the file gives them.
    labels: tuple[tuple[str, str], ...] = ()


def by_size(data: DataSet) -> Bands:
    """The tops are round amounts, but the last is the largest one."""
    largest = float(data.amounts.max())
    power = np.floor(np.log10(largest)) if largest > 0 else 0.0
    round_ones = np.outer(10.0 ** np.arange(power - 3, power + 1), [1, 2, 5]).ravel()
    tops = np.append(round_ones[round_ones < largest][1 - _MOST_BANDS :], largest)
    band = tops.searchsorted(data.amounts)
    weights, losses = (np.bincount(band, values, tops.size) for values in (data.weights, data.losses))
    return Bands(tops=tops[weights > 0], weights=weights[weights > 0], losses=losses[weights > 0])


def largest_of_run(run: "LossRun") -> Largest:
    rows = np.argsort(-run.amounts, kind="stable")[:_LARGEST]
    return Largest(
        years=run.observed.years[run.year[rows]],
        reported=run.as_reported[rows],
        adjusted=run.amounts[rows],
        labels=tuple(run.labels.get(row, ("", "")) for row in rows.tolist()),
    )


def largest_of_list(data: DataSet) -> Largest:
    return Largest(years=None, reported=np.sort(data.amounts[data.weights > 0])[::-1][:_LARGEST], adjusted=None)
