"""The distribution that each layer and each position is priced on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, isinf
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from stoploss_cli.approximations.registry import Choice
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, Loading, label_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.pricing.accuracy import negligible_errors
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.measures.intervals import Drawn
from stoploss_cli.pricing.measures.layer import Pricer
from stoploss_cli.pricing.measures.year_sum import OnLaw, OnOutcomes, YearSum
from stoploss_cli.pricing.methods import Question, hear, only_law
from stoploss_cli.remarks import Remarks

if TYPE_CHECKING:
    from stoploss_cli.contract.position import Position
    from stoploss_cli.numerics.outcomes import Measured

_Figure = TypeVar("_Figure")

# The relative error of moments that come from a claim's quadrature nodes.
_MOMENT_ERROR = 1e-10
# The cap on claims without a mean lies this many times beyond the layers, clear of the kink that it makes.
_CAP_MARGIN = 4
# A factor on the total is next to never below this.
_LEAST_TOTAL_FACTOR = 0.01


def mean_and_variance(basis: Basis) -> tuple[Estimate, Estimate]:
    pairs = zip(basis.claims.moments.cumulants, basis.claims.moment_errors, strict=False)
    mean, variance = (Estimate(value, _MOMENT_ERROR * abs(value) + error) for value, error in pairs)
    return mean, variance


def _capped(paid: Basis, functions: Sequence[Polyline]) -> Basis:
    """Claims without a mean get a cap that changes no price: one beyond the end of a layer exhausts it anyway."""
    portfolio = paid.portfolio
    if any(function.lines[-1].slope for function in functions) or not portfolio.claims.whole:
        paid.require_finite_mean("the premium of an unlimited layer")
    cap = _CAP_MARGIN * max(
        sum(map(abs, (function.knots[0], function.knots[-1]))) for function in functions if function.knots
    )
    if portfolio.claims.uncertainty and portfolio.claims.uncertainty.total:
        cap /= _LEAST_TOTAL_FACTOR
    return paid.under(Payment.step(limit=cap))


def on_one_total(
    paid: Basis,
    methods: Sequence[str],
    functions: Sequence[Polyline],
    remarks: Remarks,
    *,
    is_sd_priced: bool = False,
    negligible: tuple[float, float] = (0.0, 0.0),
) -> tuple[Choice | None, Sequence[YearSum]]:
    """The approximation, if one is used, and the total for each function."""
    choice, law = only_law(paid, methods, remarks, takes_range=True)
    tail_index = inf if choice else paid.claims.tail_index
    if tail_index <= 1:
        _, law = only_law(_capped(paid, functions), (), remarks)
    whole = mean_and_variance(paid) if not choice and paid.is_refined else None
    if law.has_outcomes and not choice:
        hear(law, "", Question("premium", np.empty(0)), remarks)
        return choice, [OnOutcomes(law=cast("Measured", law), tail_index=tail_index, whole=whole)] * len(functions)
    shared = OnLaw(
        law=law,
        tolerance=paid.tolerance,
        tail_index=tail_index,
        whole=whole,
        is_sd_priced=is_sd_priced,
        negligible=negligible,
    )
    starts = [function.knots[0] if function.knots else 0.0 for function in functions]
    hear(law, choice.label if choice else "", Question("premium", np.array(starts)), remarks)
    ends = (inf if function.lines[-1].slope or not function.knots else function.knots[-1] for function in functions)
    laws = map(law.law_for_layer, starts, ends)
    return choice, [shared if extreme is law else replace(shared, law=extreme, _slices={}) for extreme in laws]


def on_several_totals(basis: Basis, position: "Position") -> tuple[YearSum, Polyline]:
    """A sum, and the rising function of it that the position is."""
    law, function = basis.joint.law_of(position)
    has_tail = position.slope_far_out > 1e-9 if function.lines[-1].slope else True
    return OnOutcomes(law=law, tail_index=basis.claims.tail_index if has_tail else inf), function


def _on_totals(basis: Basis, layer: Layer, label: str, remarks: Remarks) -> tuple[Payment | None, Polyline] | None:
    """The terms and the function of their total that the layer's annual terms apply to, if there is one such total."""
    if not layer.steps:
        return layer.per_claim, Polyline()
    from stoploss_cli.contract.position import years_sum

    if one := years_sum(layer, basis.claims.whole).as_one_total():
        return one.terms, one.function
    if basis.claims.known_parts:
        return None
    remarks.warn(
        f"only moments are known, so it is net of {' and '.join(layer.net_of)} as if there were no annual terms, and"
        " its price is too low; give the claim number's law",
        label,
        for_client="The price leaves out the annual terms of the layers that apply before it, and is too low.",
    )
    return layer.per_claim, Polyline()


def pricers(
    basis: Basis, methods: Sequence[str], covers: Sequence[Layer], remarks: Remarks, loadings: Sequence[Loading] = ()
) -> tuple[Choice | None, list[Pricer]]:
    """The approximation, if one is used, and a pricer for each layer. Those with equal terms per claim share a law."""
    choice, is_sd_priced = None, any(loading.principle in ("sd", "variance") for loading in loadings)
    by_place: dict[int, Pricer] = {}
    groups: dict[Payment | None, dict[int, Polyline]] = {}
    for place, layer in enumerate(covers):
        if one := _on_totals(basis, layer, label_of(layer, place), remarks):
            groups.setdefault(one[0], {})[place] = one[1]
            continue
        from stoploss_cli.contract.position import years_sum

        total, function = on_several_totals(basis, years_sum(layer, basis.claims.whole))
        if total.tail_index <= 1 and layer.limit == inf:
            basis.require_finite_mean("the premium of an unlimited layer")
        by_place[place] = Pricer(layer, total, function, loadings)
        if methods or basis.settings.step or basis.settings.engine == "panjer":
            text = "it rests on several totals, so it is priced exactly, and by no approximation, lattice or recursion"
            remarks.note(text, label_of(layer, place))
    for terms, functions in groups.items():
        losses = [covers[place].loss.of(function) for place, function in functions.items()]
        in_amounts, in_chances = np.min([negligible_errors(basis, covers[place]) for place in functions], axis=0) / 2
        # Only under parameter risk are a tiny price's last digits worth saving.
        negligible = in_amounts if basis.claims.uncertainty else 0.0, in_chances
        choice, totals = on_one_total(
            basis.under(terms), methods, losses, remarks, is_sd_priced=is_sd_priced, negligible=negligible
        )
        for (place, function), on_law in zip(functions.items(), totals, strict=True):
            by_place[place] = Pricer(
                covers[place], on_law, function, loadings, None if choice else basis.under(terms).claims
            )
    return choice, [by_place[place] for place in range(len(covers))]


def of_each_layer(basis: Basis, layers: Sequence[Pricer], figure: Callable[[Pricer], _Figure]) -> list[_Figure]:
    """The figure of each layer, with a full allowance of work for each.

    Layers on one distribution read each other's passes, so they are taken in an order that is not the file's.
    """

    def terms(place: int) -> tuple[float, float, str]:
        layer = layers[place].layer
        return layer.attachment, layer.limit, repr(layer)

    figures = {}
    for place in sorted(range(len(layers)), key=terms):
        basis.work.renew(is_one_of_several=len(layers) > 1)
        figures[place] = figure(layers[place])
    return [figures[place] for place in range(len(layers))]


def drawn_losses(drawn: Drawn, covers: Sequence[Layer]) -> Array:
    """Each layer's exact expected loss, in a row for each model."""
    by_model = np.zeros((drawn.count, len(covers)))
    ones = [_on_totals(drawn.basis, layer, "", Remarks()) for layer in covers]
    for terms in dict.fromkeys(one[0] for one in ones if one):
        losses = {at: covers[at].loss.of(one[1]) for at, one in enumerate(ones) if one and one[0] == terms}
        totals = drawn.totals(terms)
        rises = [(at, *rise) for at, loss in losses.items() for rise in loss.rises(totals.lowest)]
        by_model[:, list(losses)] = [loss.at(totals.lowest) for loss in losses.values()]
        if rises:
            places, starts, ends, heights = np.array(rises).T
            np.add.at(by_model.T, places.astype(int), (heights * totals.losses_between(starts, ends)).T)
    if rest := [at for at, one in enumerate(ones) if not one]:
        by_model[:, rest] = [
            expected_losses(basis, (), [covers[at] for at in rest]) for basis in drawn.on_common_losses()
        ]
    return by_model


def expected_losses(basis: Basis, methods: Sequence[str], covers: Sequence[Layer]) -> list[float]:
    return [loss.value for loss in estimated_losses(basis, methods, covers)]


def estimated_losses(basis: Basis, methods: Sequence[str], covers: Sequence[Layer]) -> list[Estimate]:
    """Each layer's expected loss alone; inf where the claims have no mean. Without annual terms it needs no engine."""
    by_place, rest = {}, []
    for place, layer in enumerate(covers):
        paid = basis.under(layer.per_claim).claims if layer.loss.lines[-1].slope else None
        is_whole = paid and paid.whole and not (layer.has_annual_terms or layer.steps or methods)
        if paid and (is_whole or isinf(paid.moments.mean)):
            by_place[place] = Estimate(layer.share * paid.moments.mean)
        else:
            rest.append(place)
    _, priced = pricers(basis, methods, [covers[place] for place in rest], Remarks())
    by_place |= dict(zip(rest, of_each_layer(basis, priced, lambda pricer: pricer.mean), strict=True))
    return [by_place[place] for place in range(len(covers))]
