"""The year's largest loss in place of its sum: the OEP, of the gross or of any position."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.contract.position import Position, added, paid_by
from stoploss_cli.contract.slip import can_be_added, label_of
from stoploss_cli.engines.largest.choice import in_closed_form, in_years
from stoploss_cli.errors import InputError, did_you_mean, flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.aggregate import Chosen
from stoploss_cli.pricing.commands.net import CEDED, COST, GROSS, NET, Figures, Net, NetPicture, on_overlap, price_net
from stoploss_cli.pricing.commands.percentiles import Percentiles, price_percentiles
from stoploss_cli.pricing.measures.year_sum import OnLaw, OnOutcomes
from stoploss_cli.pricing.methods import Question, hear
from stoploss_cli.remarks import Assumption, Remark, Remarks

_DRAWN_PERIODS, _DRAWN_TOLERANCE = np.geomspace(2, 1000, 25), 1e-3


def refuse_options_of_totals(basis: Basis, methods: Sequence[str], **options: object) -> None:
    """`options` are those of the caller that mean nothing for the largest loss."""
    settings = basis.settings
    given = {"method": parse_methods(methods, "var"), "step": settings.step, **options}
    if names := [flag(name.replace("_", "-")) for name, value in given.items() if value]:
        raise InputError(f"{' and '.join(names)} can only be had for the year's sum; leave out {flag('oep')}")
    if not all(part.has_single_claims for part in basis.claims.parts):
        raise basis.refusal(
            f"{flag('oep')} needs single claims, which annual results and the moments of a total lack; leave it out"
        )
    if not basis.claims.known_parts:
        raise basis.refusal(f"{flag('oep')} needs the distributions of the claim number and the severity, not moments")


def _largest(basis: Basis, position: Position) -> tuple[OnLaw | OnOutcomes, Estimate]:
    """Its distribution and its mean."""
    claims, is_gross = basis.claims, position == Position.total(basis.claims.whole)
    if is_gross or (not position.bent and position.per_claim.never_falls):
        paid = claims if is_gross else claims.under(position.per_claim)
        if law := in_closed_form(paid, basis.tolerance):
            whole = law.mean_and_variance()
            return OnLaw(law=law, tolerance=basis.tolerance, tail_index=paid.tail_index, whole=whole), whole[0]
    tail_index = claims.tail_index if position.slope_far_out > 1e-9 else inf
    largest = OnOutcomes(law=in_years(basis.joint, position), tail_index=tail_index)
    return largest, largest.mean(Polyline()) if tail_index > 1 else Estimate(inf)


def _position(basis: Basis, name: str) -> Position:
    layers, whole = basis.contract.layers, basis.claims.whole
    if name == GROSS:
        return Position.total(whole)
    if name == COST:
        raise InputError(f"the cost has no largest loss, since premiums are paid by the year; ask for {NET}")
    if name in (CEDED, NET):
        if not can_be_added(layers):
            raise basis.refusal(on_overlap(layers))
        ceded = added(paid_by(layer, whole) for layer in layers)
        return ceded if name == CEDED else Position.total(whole) - ceded
    named = {label_of(layer, place).casefold(): layer for place, layer in enumerate(layers)}
    if name not in named:
        raise InputError(f"of cannot be {name!r}; {did_you_mean(name, [GROSS, CEDED, NET, *named])}")
    return paid_by(named[name], whole)


def _most_of_one_loss(basis: Basis, position: Position) -> float:
    """No loss adds more to the position than this."""
    claims, one = basis.claims, position.as_one_total()
    if not one:
        return inf
    risk, rises = claims.uncertainty, one.function.rises(0.0)
    claim = max(part.largest_claim for part in claims.under(one.terms).parts)
    if risk.severity or risk.total:
        claim = one.terms.largest if one.terms and not risk.total else inf
    steepest = max((rise.height if rise.end > rise.start else inf for rise in rises), default=0.0)
    in_all = one.function.at(inf) - one.function.at(0.0) if one.function.never_falls else inf
    return max(min(steepest * claim, in_all), 0.0) if steepest > 0 and claim > 0 else 0.0


def _figures(basis: Basis, name: str, position: Position, levels: Array, remarks: Remarks) -> Figures:
    largest, mean = _largest(basis, position)
    law = largest.law
    var, tvar, sd = law.value_at_risk(levels), law.tail_value_at_risk(levels), largest.variance(Polyline()).root()
    # A TVaR lies between the VaR and the most that one loss can bring.
    room = np.maximum(_most_of_one_loss(basis, position) - tvar.value, tvar.value - var.value + var.error)
    tvar = Estimate(tvar.value, np.fmin(tvar.error, np.maximum(room, LEAST_ERROR * tvar.value)))
    checked = {"mean": mean, "sd": sd, "VaR": var, "TVaR": tvar}
    remark_on_errors(basis, checked, remarks, label=f"OEP of {name}", promise=law.promise)
    hear(law, "", Question("var", levels), remarks)
    return Figures(name=name, mean=mean, sd=sd, var=var, tvar=tvar)


@dataclass(frozen=True, kw_only=True)
class LargestPercentiles:
    largest: Estimate
    # The same percentiles of the year's sum.
    of_sum: Percentiles
    picture: Callable[[], NetPicture]
    remarks: tuple[Remark, ...]


@dataclass(frozen=True, kw_only=True)
class LargestNet:
    largest: Net
    of_sum: Net


def _said_of_the_sum(remarks: Sequence[Remark]) -> Remarks:
    """Their figures must not pass for those of the largest loss."""
    return Remarks(
        remark
        if isinstance(remark, Assumption)
        else replace(remark, place=f"AEP of {remark.place}" if remark.place else "AEP")
        for remark in remarks
    )


def _percentile_picture(basis: Basis, measure: str) -> NetPicture:
    assert basis.exact
    laws, levels = (_largest(basis, _position(basis, GROSS))[0].law, basis.exact), 1 - 1 / _DRAWN_PERIODS
    oep, aep = ((law.tail_value_at_risk if measure == "tvar" else law.value_at_risk)(levels).value for law in laws)
    return NetPicture(periods=_DRAWN_PERIODS, amounts={"OEP": oep, "AEP": aep})


@one_table
def price_largest_percentiles(basis: Basis, *, levels: Sequence[float], measure: str) -> LargestPercentiles:
    of_sum = price_percentiles(basis, (), levels=levels, measure=measure)
    question, remarks = of_sum.comparison.question, _said_of_the_sum(of_sum.remarks)
    law = in_closed_form(basis.claims, basis.tolerance) or in_years(basis.joint, _position(basis, GROSS))
    amounts = (law.tail_value_at_risk if measure == "tvar" else law.value_at_risk)(question.asked)
    remark_on_errors(basis, {"OEP": amounts}, remarks, rows=question.asked, promise=law.promise)
    hear(law, "", question, remarks)
    picture = partial(_percentile_picture, basis.rough(basis.portfolio, _DRAWN_TOLERANCE), measure)
    return LargestPercentiles(largest=amounts, of_sum=of_sum, picture=picture, remarks=tuple(remarks))


def _net_picture(basis: Basis, of_sum: Net) -> NetPicture:
    sums, amounts = of_sum.picture(), {}
    for name in (GROSS, NET):
        amounts[f"{name.capitalize()} OEP"] = _largest(basis, _position(basis, name))[0].law.isf(1 / sums.periods)
        amounts[f"{name.capitalize()} AEP"] = sums.amounts[name]
    return replace(sums, amounts=amounts)


@one_table
def price_largest_net(basis: Basis, *, levels: Sequence[float]) -> LargestNet:
    of_sum = price_net(basis, (), levels=levels)
    remarks, paid = (
        _said_of_the_sum(of_sum.remarks),
        (paid_by(layer, basis.claims.whole) for layer in basis.contract.layers),
    )
    rows = []
    for row in of_sum.positions:
        if row.is_layer or row.name != COST:
            position = next(paid) if row.is_layer else _position(basis, row.name)
            rows.append(replace(_figures(basis, row.name, position, of_sum.levels, remarks), is_layer=row.is_layer))
    picture = partial(_net_picture, basis, of_sum)
    largest = replace(of_sum, positions=tuple(rows), steps=None, picture=picture, remarks=tuple(remarks))
    return LargestNet(largest=largest, of_sum=of_sum)


@one_table
def choose_largest(basis: Basis, methods: list[str], name: str) -> Chosen:
    refuse_options_of_totals(basis, methods)
    position, remarks = _position(basis, name), Remarks(basis.portfolio.provenance.remarks)
    (largest, mean), most = _largest(basis, position), _most_of_one_loss(basis, position)
    hear(largest.law, "", Question("var", np.empty(0)), remarks)
    return Chosen(
        law=largest.law,
        total=largest,
        function=Polyline(),
        mean=float(mean.value),
        support=(0.0, most),
        is_exact=True,
        is_simulated=bool(largest.law.simulation),
        tail_index=inf if most < inf else largest.tail_index,
        remarks=tuple(remarks),
    )
