"""The table `rank`: the five measures of fit of Hürlimann (2003, section 6), with the deductibles as class bounds."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.grid import deductibles_of
from stoploss_cli.tables.premiums import exact_values
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Column, Table, cells

_LABELS = {"chi2": "Chi²", "cvm": "CvM", "sld": "SLD", "led": "LED", "med": "MED", "worst_dev": "Worst %"}


def _sum(gaps: Array, weights: Array) -> float:
    """The sum of gap^2 / weight. A term without a gap is 0; one whose weight is not positive is infinite."""
    return float(np.where(gaps == 0, 0, np.where(weights <= 0, np.inf + gaps, gaps**2 / weights)).sum())


def _gaps(own: Array, true: Array) -> Array:
    """own - true, where 0 stands for a gap that rounding alone made."""
    return np.where(np.abs(own - true) <= 1e-12 * np.abs(true), 0.0, own - true)


def _measures(sf: Array, premium: Array, true_sf: Array, true_premium: Array) -> list[float]:
    limited, true_limited = premium[0] - premium[1:], true_premium[0] - true_premium[1:]
    excess, true_excess = (np.where(s == 0, 0, p / s)[1:] for p, s in ((premium, sf), (true_premium, true_sf)))
    deviations = np.abs(premium / true_premium - 1)[true_premium > 0]
    return [
        _sum(np.diff(_gaps(sf, true_sf)), -np.diff(sf)),
        (sf.size - 1) * _sum(_gaps(sf, true_sf), sf * (1 - sf)),
        _sum(_gaps(premium, true_premium)[1:], premium[1:] ** 2),
        _sum(_gaps(limited, true_limited), limited**2),
        _sum(_gaps(excess, true_excess), excess**2),
        100 * float(deviations.max(initial=0.0)),
    ]


def rank(report: Report, methods: Sequence[str], deductibles: Sequence[float], by: str) -> Table:
    everything = [c.label for c in parse_methods(["all"], "premium", with_bounds=False) if c.label != "monte-carlo"]
    choices = report.choices(methods, everything, "premium", with_bounds=False)
    report.require_finite_mean("every stop-loss premium")
    report.settings["by"] = by
    x = np.unique(deductibles_of(report, deductibles))
    if x.size < 2:
        raise report.refuse("rank needs at least two deductibles as class bounds; try -d 0:800%:100%")
    if (true := exact_values(report, x)) is None or np.isnan(true["premium"]).any():
        raise report.refuse("rank needs an exact premium at each deductible; give the whole model, or a benchmark")
    if np.isnan(true["sf"]).any():
        report.notes.append("chi2, cvm and med need the cdf of each benchmark row")
    rows = []
    for choice in choices:
        measures = [np.nan] * len(_LABELS)
        if law := report.fit(choice, "premium"):
            measures = _measures(law.sf(x), law.premium(x), true["sf"], true["premium"])
            report.hear(choice.label, law, x, "premium")
        rows.append(measures)
    scores = np.array(rows)
    if np.isinf(scores).any():
        report.notes.append("a measure is infinite where a method gives no positive probability or premium to a class")
    order = np.argsort(scores[:, list(_LABELS).index(by)], kind="stable")
    columns = [Column("method", "Method", "text", [choices[row].label for row in order])]
    for (name, label), values in zip(_LABELS.items(), scores[order].T, strict=True):
        columns.append(Column(name, label, "number", cells(values), digits=3, is_mixed=True))
    report.settings["deductibles"] = x.tolist()
    return report.table("rank", f"methods by {_LABELS[by]}, best first", columns)
