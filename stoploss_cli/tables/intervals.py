"""`--interval`: how far the estimated frequency and severity leave a table's values uncertain."""

from collections.abc import Callable, Iterable

import numpy as np

from stoploss_cli.amounts import percentage
from stoploss_cli.exact.engine import EngineSettings
from stoploss_cli.progress import tell
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Column, cells

# At least so many models are drawn, and so many that each tail of the interval holds the second number.
_DRAWS, _IN_EACH_TAIL = 300, 7
_SEED = 1
# The ends are known to a few percent, so each model is priced only roughly.
_TOLERANCE = 2e-3


def interval_columns(
    report: Report, level: float | None, values: Callable[[Report], Iterable[float]], beside: str = "exact"
) -> list[Column]:
    if level is None:
        return []
    report.require_experience("--interval")
    report.settings["interval"] = level
    portfolio, count = report.portfolio, max(_DRAWS, round(2 * _IN_EACH_TAIL / (1 - level)))
    draws = {place: own.draws(count, np.random.default_rng([_SEED, place])) for place, own in portfolio.experiences}
    found = []
    for number in range(count):
        tell(f"Interval: model {number + 1} of {count}")
        drawn = portfolio.with_models({place: next(models) for place, models in draws.items()})
        found.append(list(values(Report(drawn, EngineSettings(_TOLERANCE)))))
    # Between two finite values the ends are interpolated, so inf stands in as a number.
    table = np.nan_to_num(np.array(found), nan=1e300, posinf=1e300)
    low, high = (
        np.where(end > 1e200, np.inf, end)
        for end in np.quantile(table, [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
    )
    report.notes.append(
        f"the {percentage(level)} interval is for the estimated frequency and severity; it does not cover the choice"
        " of law, trend or development"
    )
    for own in (own for _, own in portfolio.experiences if not own.fit):
        report.warnings.append(
            "without a fit the interval resamples the claims, and sees nothing above the largest,"
            f" {own.run.amounts.max():,.7g}"
        )
    group = f"{percentage(level)} interval"
    return [
        Column(name, name.capitalize(), "number", cells(end), group=group, digits=3, after=beside)
        for name, end in (("low", low), ("high", high))
    ]
