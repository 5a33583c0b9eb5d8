"""Each part's share of a position's TVaR."""

from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.contract.position import Position
from stoploss_cli.contract.slip import label_of
from stoploss_cli.errors import did_you_mean, flag
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.net import CEDED, GROSS, NET, Figures, Positions
from stoploss_cli.pricing.measures.pricers import mean_and_variance
from stoploss_cli.pricing.measures.without_factors import note_without_factors
from stoploss_cli.remarks import Remark, Remarks

_PROMISE = 1e-3


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """The estimates have one value for each of the parts."""

    of: str
    level: float
    # Those of the whole position.
    mean: Estimate
    tvar: Estimate
    parts: tuple[str, ...]
    means: Estimate
    tvars_alone: Estimate
    contributions: Estimate
    remarks: tuple[Remark, ...]


def _position(basis: Basis, of: str, level: float, remarks: Remarks) -> tuple[Position, Figures]:
    """The position of that name, with the figures that `net` gives it."""
    name, contract = of.strip().casefold(), basis.contract
    layers = {label_of(layer, place): layer for place, layer in enumerate(contract.layers)}
    label = next((label for label in layers if label.casefold() == name), "")
    if name == GROSS:
        chosen = contract.layers[:0]
    elif name in (CEDED, NET):
        if not (chosen := contract.layers):
            raise basis.refusal(f"the file has no layers, so nothing is ceded; add layers, or leave out {flag('of')}")
    elif label:
        name, chosen = CEDED, (layers[label],)
    else:
        raise basis.refusal(f"{flag('of')} cannot be {of!r}; {did_you_mean(of, [GROSS, CEDED, NET, *layers])}")
    positions = Positions(basis.with_slip(replace(basis.portfolio, contract=replace(contract, layers=chosen))), ())
    if name == CEDED and len(chosen) == 1:
        figures = replace(positions.figures_of_layers(np.array([level]))[0], name=label or name)
    else:
        figures = positions.figures(name, np.array([level]))
    remarks.add(remark for remark in positions.remarks if not remark.is_numerical)
    return positions.position(name), figures


def _exactly_alone(basis: Basis, position: Position, level: float) -> tuple[Estimate, Estimate] | None:
    """Each part's mean and TVaR, if the position has no annual terms: a part's share is then a total of its own."""
    if not ((one := position.as_one_total()) and (straight := one.function.above(0.0)).is_straight):
        return None
    if straight.lines[0].intercept or (not one.terms and not one.function.is_straight):
        return None
    paid, means, tvars = basis.under(one.terms).claims, [], []
    for group in paid.groups:
        alone = basis.with_claims(paid.of_group(group))
        assert alone.exact
        tvar = alone.exact.tail_value_at_risk(np.array([level]))
        means.append(mean_and_variance(alone)[0])
        tvars.append(Estimate(tvar.value[0], tvar.error[0]))
    return together(means) * straight.lines[0].slope, together(tvars) * straight.lines[0].slope


def _adding_up_to(total: Estimate, shares: Estimate) -> Estimate:
    """The total is known more closely than the shares are, so the little that they miss is spread over them."""
    if not shares.value.any():
        # No simulated year has reached the position, so all of it could be any part's.
        return shares + Estimate(0.0, abs(total.value) + total.error)
    weights = np.abs(shares.value) / np.abs(shares.value).sum()
    missed = total.value - shares.value.sum()
    return shares + Estimate(missed * weights, (abs(missed) + total.error) * weights)


@one_table
def allocate_tvar(basis: Basis, of: str, level: float) -> Allocation:
    if len(basis.claims.groups) < 2:
        raise basis.refusal("there is nothing to share out; list two or more lines under parts")
    if not basis.claims.known_parts:
        raise basis.refusal("allocate needs the whole distribution of every part, not moments alone")
    remarks = Remarks()
    position, figures = _position(basis, of, level, remarks)
    shares = basis.joint.shares_of(position, level)
    means, tvars = _exactly_alone(basis, position, level) or (
        _adding_up_to(figures.mean, shares.means),
        shares.tvars_alone,
    )
    tvar = Estimate(figures.tvar.value[0], figures.tvar.error[0])
    contributions = _adding_up_to(tvar, shares.contributions)
    if not basis.claims.is_tabled:
        remarks.note(
            "the contributions are simulated from a fixed seed; their errors are four standard errors",
            for_client="The contributions are simulated, and are shown with their errors.",
        )
    # A part's error matters as a share of the whole.
    worst = Estimate(figures.tvar.value, contributions.error.max(keepdims=True))
    remark_on_errors(basis, {"TVaR": worst}, remarks, label="contributions", promise=_PROMISE)

    def tvar_of(plain: Basis) -> Estimate:
        return _position(plain, of, level, Remarks())[1].tvar

    note_without_factors(basis, "the TVaR", ["in all"], tvar_of, remarks)
    return Allocation(
        of=figures.name,
        level=level,
        mean=figures.mean,
        tvar=tvar,
        parts=tuple(group.name for group in basis.claims.groups),
        means=means,
        tvars_alone=tvars,
        contributions=contributions,
        remarks=tuple(remarks),
    )
