"""The distribution that each layer is priced on."""

from collections.abc import Sequence
from math import inf, isinf

import numpy as np

from stoploss_cli.approximations.registry import Choice
from stoploss_cli.model.estimate import Estimate
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.per_claim import Payment
from stoploss_cli.model.slip import Layer, Loading
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.intervals import Drawn
from stoploss_cli.pricing.layer import Pricer
from stoploss_cli.pricing.methods import Question, hear, only_law
from stoploss_cli.remarks import Remarks

# The relative error of moments that come from a claim's quadrature nodes.
_MOMENT_ERROR = 1e-10
# The cap on claims without a mean lies this many times beyond the layers, clear of the kink that it makes.
_CAP_MARGIN = 4
# A factor on the total is next to never below this.
_LEAST_TOTAL_FACTOR = 0.01


def _mean_and_variance(basis: Basis) -> tuple[Estimate, Estimate]:
    pairs = zip(basis.portfolio.moments.cumulants, basis.portfolio.moment_errors, strict=False)
    mean, variance = (Estimate(value, _MOMENT_ERROR * abs(value) + error) for value, error in pairs)
    return mean, variance


def _capped(paid: Basis, covers: Sequence[Layer]) -> Basis:
    """Claims without a mean get a cap that changes no price: one beyond the end of a layer exhausts it anyway."""
    portfolio = paid.portfolio
    if any(isinf(layer.limit) for layer in covers) or any(p.support[0] < 0 for p in portfolio.known_parts or ()):
        paid.require_finite_mean("the premium of an unlimited layer")
    cap = _CAP_MARGIN * max(abs(layer.attachment) + layer.limit for layer in covers)
    if portfolio.uncertainty and portfolio.uncertainty.total:
        cap /= _LEAST_TOTAL_FACTOR
    return paid.under(Payment.step(limit=cap))


def pricers(
    basis: Basis, methods: Sequence[str], covers: Sequence[Layer], remarks: Remarks, loadings: Sequence[Loading] = ()
) -> tuple[Choice | None, list[Pricer]]:
    """The approximation, if one is used, and a pricer for each layer. Those with equal terms per claim share a law."""
    choice = None
    found: dict[int, Pricer] = {}
    for terms in dict.fromkeys(layer.per_claim for layer in covers):
        own = {place: layer for place, layer in enumerate(covers) if layer.per_claim == terms}
        paid = basis.under(terms)
        choice, law = only_law(paid, methods, remarks, takes_range=True)
        tail_index = inf if choice else paid.portfolio.tail_index
        if tail_index <= 1:
            _, law = only_law(_capped(paid, list(own.values())), (), remarks)
        whole = _mean_and_variance(paid) if not choice and paid.is_refined else None
        for place, layer in own.items():
            own_law = law.law_for_layer(layer.attachment, layer.attachment + layer.limit)
            found[place] = Pricer(own_law, layer, basis.tolerance, tail_index, loadings=loadings, whole=whole)
        attachments = np.array([layer.attachment for layer in own.values()])
        hear(law, choice.label if choice else "", Question("premium", attachments), remarks)
    return choice, [found[place] for place in range(len(covers))]


def drawn_losses(drawn: Drawn, covers: Sequence[Layer]) -> Array:
    """Each layer's exact expected loss, in a row for each model."""
    found = np.zeros((drawn.count, len(covers)))
    for terms in dict.fromkeys(layer.per_claim for layer in covers):
        places = [place for place, layer in enumerate(covers) if layer.per_claim == terms]
        starts, limits, shares = np.array([(covers[n].attachment, covers[n].limit, covers[n].share) for n in places]).T
        found[:, places] = shares * drawn.totals(terms).losses_between(starts, starts + limits)
    return found


def expected_losses(basis: Basis, methods: Sequence[str], covers: Sequence[Layer]) -> list[float]:
    """Each layer's expected loss alone; inf where the claims have no mean. Without annual terms it needs no engine."""
    found, rest = {}, []
    for place, layer in enumerate(covers):
        paid = basis.under(layer.per_claim).portfolio if isinf(layer.limit) else None
        is_whole = paid and not (layer.attachment or methods) and all(p.support[0] >= 0 for p in paid.known_parts or ())
        if paid and (is_whole or isinf(paid.moments.mean)):
            found[place] = layer.share * paid.moments.mean
        else:
            rest.append(place)
    _, own = pricers(basis, methods, [covers[place] for place in rest], Remarks())
    found |= {place: pricer.layer.share * pricer.mean.value for place, pricer in zip(rest, own, strict=True)}
    return [found[place] for place in range(len(covers))]
