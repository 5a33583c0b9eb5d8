"""The law that each layer is priced on."""

from collections.abc import Sequence
from math import inf, isinf

import numpy as np

from stoploss_cli.exact.values import Estimate
from stoploss_cli.model.per_claim import Payment
from stoploss_cli.model.slip import Layer
from stoploss_cli.pricing.layer import Pricer
from stoploss_cli.tables.report import Report

# The relative error of moments that come from a claim's quadrature nodes.
_MOMENT_ERROR = 1e-10


def label_of(layer: Layer, place: int) -> str:
    return layer.name or f"layer {place + 1}"


def _mean_and_variance(report: Report) -> tuple[Estimate, Estimate]:
    moments, error = report.portfolio.moments_with_error
    mean, variance = (Estimate(value, (_MOMENT_ERROR + error) * abs(value)) for value in moments.cumulants[:2])
    return mean, variance


def pricers(report: Report, methods: Sequence[str], covers: Sequence[Layer]) -> tuple[str, list[Pricer]]:
    """The method's label, and a pricer for each layer. Those with equal terms per claim share a law."""
    label = ""
    found: dict[int, Pricer] = {}
    for terms in dict.fromkeys(layer.per_claim for layer in covers):
        own = {place: layer for place, layer in enumerate(covers) if layer.per_claim == terms}
        paid = report.about(report.portfolio.under(terms))
        (label, law), tail_index = paid.only_model(methods, takes_range=True), inf
        if not label and (tail_index := paid.portfolio.tail_index) <= 1:
            if any(isinf(layer.limit) for layer in own.values()) or any(
                p.support[0] < 0 for p in paid.portfolio.known_parts or ()
            ):
                paid.require_finite_mean("the premium of an unlimited layer")
            # A claim beyond the end of a layer exhausts it, whatever its size.
            cap = 4 * max(abs(layer.attachment) + layer.limit for layer in own.values())
            # A factor on the total is next to never below a hundredth.
            cap *= 100 if report.portfolio.uncertainty and report.portfolio.uncertainty.total else 1
            _, law = paid.about(paid.portfolio.under(Payment.step(limit=cap))).only_model(())
        whole = _mean_and_variance(paid) if not label and paid.is_refined else None
        for at, layer in own.items():
            own_law = law.law_for_layer(layer.attachment, layer.attachment + layer.limit)
            found[at] = Pricer(own_law, layer, report.engine.tolerance, tail_index, whole)
        report.hear(label, law, np.array([layer.attachment for layer in own.values()]), "premium")
    return label, [found[place] for place in range(len(covers))]


def expected_losses(report: Report, methods: Sequence[str], covers: Sequence[Layer]) -> list[float]:
    """Each layer's expected loss alone; inf where the claims have no mean. Without annual terms it needs no engine."""
    found, rest = {}, []
    for place, layer in enumerate(covers):
        paid = report.portfolio.under(layer.per_claim) if isinf(layer.limit) else None
        is_whole = paid and not (layer.attachment or methods) and all(p.support[0] >= 0 for p in paid.known_parts or ())
        if paid and (is_whole or isinf(paid.moments.mean)):
            found[place] = layer.share * paid.moments.mean
        else:
            rest.append(place)
    for place, pricer in zip(rest, pricers(report, methods, [covers[place] for place in rest])[1], strict=True):
        found[place] = pricer.layer.share * pricer.mean.value
    return [found[place] for place in range(len(covers))]


def layer_headings(covers: Sequence[Layer], taken: Sequence[str]) -> list[str]:
    """A column's name for each layer, which no other column has."""
    names = list(taken)
    for place, layer in enumerate(covers, 1):
        name = layer.name or f"layer_{place}"
        names.append(f"{name}_{place}" if name in names else name)
    return names[len(taken) :]
