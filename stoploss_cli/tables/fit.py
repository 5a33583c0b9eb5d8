"""The table `fit`: the laws side by side, with what each would charge."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import nan
from typing import Any

import numpy as np

from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.fitted_law import Excess
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.exact.engine import EngineSettings
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.model.slip import Layer
from stoploss_cli.tables.pricers import expected_losses, label_of, layer_headings
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Column, Table, cells

_FIXED = ("law", "above", "claims", "log_likelihood", "aic", "ks", "ad", "parameters")
# The charts show so many of the best laws, at so many points, and the price at so many thresholds.
_DRAWN_LAWS, _DRAWN_POINTS, _DRAWN_THRESHOLDS = 4, 300, 10
_FEWEST_ABOVE = 12


def _charges(report: Report, place: int, experience: Experience, covers: Sequence[Layer]) -> list[float]:
    if not covers:
        return []
    return expected_losses(report.about(report.portfolio.with_models({place: experience.model()})), (), covers)


def _rows(report: Report, place: int, experience: Experience, laws: Sequence[str]) -> list[list[Any]]:
    covers, rows = report.portfolio.layers, []
    where = f" above {experience.start:,.7g}" * bool(experience.start)
    for law, found in experience.fits(laws).items():
        head = [law, experience.start, int(experience.in_tail.sum())]
        if not isinstance(found, Fit):
            report.notes.append(f"{law}{where} has no fit: {found}")
            rows.append([*head, nan, nan, nan, nan, None, *[nan] * len(covers)])
            continue
        if lack := missing_moment(found):
            report.notes.append(f"{where.strip()}{': ' * bool(where)}{lack}")
        charges = _charges(report, place, replace(experience, fit=found), covers)
        rows.append([*head, found.log_likelihood, found.aic, *found.distances(), parameters_text(found), *charges])
        if np.isnan(found.distances()[1]):
            report.notes.append("ad is not defined where claims are capped")
    return rows


def _drawing(portfolio: Portfolio, place: int, experience: Experience, laws: Sequence[str]) -> dict[str, Any]:
    """What the charts show beyond the table: the tails, the quantiles, the mean excess and the price by threshold."""
    fits = [found for found in experience.fits(laws).values() if isinstance(found, Fit)][:_DRAWN_LAWS]
    sample, run = experience.sample(), experience.run
    chosen = np.unique(sample.exact.size - np.geomspace(1, sample.exact.size, _DRAWN_POINTS).astype(int))
    sf = (sample.observed_sf + np.append(1, sample.observed_sf[:-1]))[chosen] / 2
    grid = np.geomspace(max(sample.start, sample.all[0] / 1.1), 2 * sample.all[-1], _DRAWN_POINTS)
    amounts = np.sort(run.amounts)
    ranks = np.unique(np.geomspace(min(3, amounts.size - 1) or 1, max(amounts.size - 1, 1), _DRAWN_POINTS).astype(int))
    bounds = amounts[np.maximum(amounts.size - 1 - ranks, 0)]
    drawing = {
        "observed": (sample.unit * sample.exact[chosen], sf),
        "tails": {f.law: (sample.unit * grid, np.exp(f.family.log_tail(f.point, grid))) for f in fits},
        "quantiles": {f.law: sample.unit * (sample.start + Excess(f.family, f.point).isf(sf)) for f in fits},
        "mean_excess": (bounds, np.cumsum(amounts[::-1])[ranks - 1] / ranks - bounds),
        "start": experience.start,
    }
    # The highest layer depends on the tail most. Without one, the expected total stands in.
    covers = list(enumerate(portfolio.layers))
    at, layer = max(
        covers, key=lambda pair: pair[1].per_claim.start if pair[1].per_claim else 0, default=(0, Layer(0.0))
    )
    counts = np.unique(np.geomspace(min(_FEWEST_ABOVE, amounts.size), amounts.size, _DRAWN_THRESHOLDS).astype(int))[
        ::-1
    ]
    thresholds = [float(amounts[-count - 1]) if count < amounts.size else run.threshold or None for count in counts]
    report, prices = Report(portfolio, EngineSettings(1e-3)), dict[str, list[float]]()
    for own in map(experience.with_tail, thresholds):
        for law, found in own.fits([fit.law for fit in fits]).items():
            price = _charges(report, place, replace(own, fit=found), [layer])[0] if isinstance(found, Fit) else nan
            prices.setdefault(law, []).append(price)
    what = label_of(layer, at) if covers else "the total"
    return drawing | {"prices": (np.array([each or amounts[0] for each in thresholds]), prices), "priced": what}


def fit(report: Report, laws: Sequence[str], thresholds: dict[int, list[float]]) -> Table:
    """`thresholds` holds those that were asked for, for each part whose loss run is to be fitted."""
    portfolio, rows, parts = report.portfolio, [], []
    report.settings["laws"] = list(laws)
    asked = [
        (place, own.with_tail(above))
        for place, own in portfolio.experiences
        if place in thresholds
        for above in thresholds[place] or [own.above]
    ]
    for place, experience in asked:
        rows += _rows(report, place, experience, laws)
        parts += [experience.name] * len(laws)
    if all(row[7] is None for row in rows):
        raise report.refuse(
            next(note for note in reversed(report.notes) if f"{laws[0]}" in note and "has no fit" in note)
        )
    table = [cells(column) for column in zip(*rows, strict=True)]
    columns = [
        Column("law", "Law", "text", table[0]),
        Column("above", "Above", "given", table[1], on_screen=len(asked) > 1),
        Column("claims", "Claims", "given", table[2], on_screen=len(asked) > 1),
        Column("log_likelihood", "Log lik.", "score", table[3], on_screen=False),
        Column("aic", "AIC", "score", table[4]),
        Column("ks", "KS", "number", table[5], digits=2),
        Column("ad", "AD", "number", table[6], digits=2),
        Column("parameters", "Parameters ± standard error", "text", table[7]),
    ]
    for name, values in zip(layer_headings(portfolio.layers, (*_FIXED, "part")), table[8:], strict=True):
        columns.append(
            Column(name, name.replace("layer_", "Layer "), "number", values, group="expected loss", digits=4)
        )
    if len(portfolio.experiences) > 1:
        columns.append(Column("part", "Part", "text", [*parts]))
    columns[7] = replace(columns[7], after=columns[-1].name if len(columns) > len(_FIXED) else "")
    subtitle = f"{rows[0][2]:,} claims" + f" above {rows[0][1]:,.7g}" * bool(rows[0][1])
    found = report.table("fit", "laws fitted to the loss run", columns, keys=2)
    return replace(found, subtitle=subtitle * (len(asked) == 1), drawing=partial(_drawing, portfolio, *asked[0], laws))
