"""`--interval`: how far the estimated frequency and severity leave a result uncertain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from stoploss_cli.amounts import percentage
from stoploss_cli.model.numerics import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.progress import tell
from stoploss_cli.remarks import Remarks

# At least so many models are drawn, and so many that each tail of the interval holds the second number.
_DRAWS, _IN_EACH_TAIL = 300, 7
_SEED = 1
# The ends are known to a few percent, so each model is priced only roughly.
_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Interval:
    level: float
    low: Array
    high: Array


def interval_of(
    basis: Basis, level: float | None, values: Callable[[Basis], Iterable[float]], remarks: Remarks
) -> Interval | None:
    if level is None:
        return None
    basis.require_experience("--interval")
    portfolio, count = basis.portfolio, max(_DRAWS, round(2 * _IN_EACH_TAIL / (1 - level)))
    draws = {place: own.draws(count, np.random.default_rng([_SEED, place])) for place, own in portfolio.experiences}
    found, rough = [], basis.with_tolerance(_TOLERANCE)
    for number in range(count):
        tell(f"Interval: model {number + 1} of {count}")
        found.append(list(values(rough.with_models({place: next(models) for place, models in draws.items()}))))
    # Between two finite values the ends are interpolated, so inf stands in as a number.
    table = np.nan_to_num(np.array(found), nan=1e300, posinf=1e300)
    ends = np.quantile(table, [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
    remarks.note(
        f"the {percentage(level)} interval is for the estimated frequency and severity; it does not cover the choice"
        " of law, trend or development"
    )
    for own in (own for _, own in portfolio.experiences if not own.fit):
        remarks.warn(
            "without a fit the interval resamples the claims, and sees nothing above the largest,"
            f" {own.run.amounts.max():,.7g}"
        )
    return Interval(level, *np.where(ends > 1e200, np.inf, ends))
