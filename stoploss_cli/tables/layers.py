"""The table `layers`."""

from collections.abc import Sequence
from dataclasses import replace
from math import isinf

import numpy as np

from stoploss_cli.exact.engine import exact_engine
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Layer
from stoploss_cli.pricing.layer import Pricer, chances
from stoploss_cli.pricing.loading import Loading
from stoploss_cli.tables.grid import deductibles_of
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Column, Table, cells

_LABELS = {
    "expected_loss": "Expected loss",
    "sd": "SD",
    "p_attach": "P(attach)",
    "p_exhaust": "P(exhaust)",
    "premium": "Premium",
    "loaded": "Loaded",
    "rate_on_line": "Rate on line",
}
_PROBABILITIES = ("p_attach", "p_exhaust")


def _exact_row(report: Report, layer: Layer, loading: Loading | None) -> dict[str, Array]:
    parts, settings = report.portfolio.known_parts or (), report.engine
    tail_index = min(part.tail_index for part in parts)
    if tail_index <= 1:
        if isinf(layer.limit) or any(part.support[0] < 0 for part in parts):
            report.require_finite_mean("the premium of an unlimited layer")
        # A claim beyond the end of the layer exhausts it, whatever its size.
        parts = tuple(part.limited(4 * (abs(layer.attachment) + layer.limit)) for part in parts)
    # A layer is a difference of premiums, so it may need more of their digits than a first try gives.
    # The premiums near a kink are slow, and weigh little in an integral, so that first try lets them be rough.
    tolerance, slack = settings.tolerance / 2, 300
    while True:
        law = exact_engine(parts, replace(settings, tolerance=tolerance))
        row = Pricer(law, layer, settings.tolerance, tail_index, slack).row(loading)
        miss = np.nanmax([0.0, *(error / abs(value) for value, error in row.values())]) / settings.tolerance
        if miss <= 1 or slack == 1:
            report.hear("", law, np.array([layer.attachment]), "premium")
            return row
        tolerance, slack = max(tolerance / (3 * miss), min(1e-10, tolerance)), 1


def layers(report: Report, methods: Sequence[str], loading: Loading | None) -> Table:
    label, law = report.only_model(methods)
    report.settings["loading"] = f"{loading.principle}={loading.constant:.12g}" if loading else None
    if not (covers := report.portfolio.layers):
        report.notes.append("the file has no layers, so each deductible is priced as an unlimited layer")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(report, ()))
    attachments = np.array([layer.attachment for layer in covers])
    rows = [
        Pricer(law, layer, report.engine.tolerance).row(loading) if label else _exact_row(report, layer, loading)
        for layer in covers
    ]
    found = {name: np.array([row[name] for row in rows]).T for name in rows[0]} | chances(law, covers)
    report.hear(label, law, attachments, "premium")
    columns = [
        Column("attachment", "Attachment", "given", cells(attachments)),
        Column("limit", "Limit", "given", [layer.limit for layer in covers]),
        Column(
            "share", "Share", "given", [layer.share for layer in covers], on_screen=any(c.share < 1 for c in covers)
        ),
    ]
    has_prices = any(layer.reinstatements for layer in covers)
    for name, heading in _LABELS.items():
        values, errors = found[name]
        if not label and name != "rate_on_line":
            report.check_tolerance(name, attachments, values, errors, name in _PROBABILITIES)
        kind = "probability" if name in (*_PROBABILITIES, "rate_on_line") else "number"
        column = report.measured(name, heading, values, None if label else errors, kind)
        columns.append(replace(column, on_screen={"premium": has_prices, "loaded": bool(loading)}.get(name, True)))
    if label and (found["expected_loss"][0] < 0).any():
        report.warnings.append(f"{label}: gives a negative expected loss; do not use it")
    if has_prices:
        report.notes.append("premium is the first premium, before reinstatements; rate on line is per limit per claim")
    title = "layers" + (f" ({label} approximation)" if label else "")
    return report.table(
        "layers", title + (f", loading {report.settings['loading']}" if loading else ""), columns, keys=2
    )
