"""The table `layers`."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from math import isinf

import numpy as np

from stoploss_cli.exact.engine import exact_engine
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.portfolio import Layer
from stoploss_cli.pricing.layer import Pricer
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


def _pricers(report: Report, label: str, law: Distribution, covers: Sequence[Layer]) -> list[Pricer]:
    """All the layers on one law, so that they share its passes."""
    parts, tolerance = report.portfolio.known_parts or (), report.engine.tolerance
    if label:
        return [Pricer(law, layer, tolerance) for layer in covers]
    tail_index = min(part.tail_index for part in parts)
    if tail_index <= 1:
        if any(isinf(layer.limit) for layer in covers) or any(part.support[0] < 0 for part in parts):
            report.require_finite_mean("the premium of an unlimited layer")
        # A claim beyond the end of a layer exhausts it, whatever its size.
        cap = 4 * max(abs(layer.attachment) + layer.limit for layer in covers)
        law = exact_engine([part.limited(cap) for part in parts], report.engine)
    moments = report.portfolio.moments if report.is_refined else None
    return [Pricer(law, layer, tolerance, tail_index, moments) for layer in covers]


def layers(report: Report, methods: Sequence[str], loading: Loading | None) -> Table:
    label, law = report.only_model(methods)
    report.settings["loading"] = f"{loading.principle}={loading.constant:.12g}" if loading else None
    if not (covers := report.portfolio.layers):
        report.notes.append("the file has no layers, so each deductible is priced as an unlimited layer")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(report, ()))
    attachments = np.array([layer.attachment for layer in covers])
    pricers = _pricers(report, label, law, covers)
    prices = [vars(pricer.price([loading] if loading else [])) for pricer in pricers]
    found = {name: np.array([astuple(price[name]) for price in prices]).T for name in _LABELS}
    report.hear(label, pricers[0].law, attachments, "premium")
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
