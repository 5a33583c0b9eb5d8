"""What one scenario costs and leaves: the layers added up, the net and the cost.

The capital is what a bad year costs beyond a mean one. The economic cost is the mean cost, and that of the capital.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from stoploss_cli.contract.slip import Loading
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.net import CEDED, COST, NET, Positions
from stoploss_cli.pricing.measures.pricers import of_each_layer
from stoploss_cli.remarks import Remark, Remarks

USUAL_LEVEL = 0.995
# The columns of `compare` that hold numbers. A file with `reserve` has that too.
FIGURES = (
    *("expected_loss", "gross", "change", "net_mean", "net_var", "cost_mean", "cost_var"),
    *("net_sd", "net_tvar", "capital", "economic_cost"),
)


@dataclass(frozen=True, kw_only=True)
class PricedScenario:
    name: str
    # By the names of their columns.
    figures: Mapping[str, Estimate]
    # From which amount each loss run's claims are in the gross, and so in the net and the cost.
    thresholds: tuple[float, ...]
    remarks: tuple[Remark, ...]
    # If it comes from `--vary`: each key with its value, as text and as a number.
    varied: Mapping[str, tuple[str, float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    # In `compare`, the base comes first.
    priced: tuple[PricedScenario, ...]
    level: float
    # Why each of the others could not be priced.
    failures: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The structures that a search has tried. They have no base among them, and the best comes first."""

    scenarios: Scenarios
    meets: tuple[bool, ...]
    # The gross premium of the file as it stands.
    base_price: float
    remarks: tuple[Remark, ...]


def _at_the_level(figure: Estimate) -> Estimate:
    return Estimate(float(figure.value[0]), float(figure.error[0]))


def _gross(positions: Positions) -> Estimate:
    basis = positions.basis
    return sum(of_each_layer(basis, positions.pricers, lambda pricer: pricer.quoted(basis.contract)), Estimate(0.0))


@one_table
def gross_premium(basis: Basis, methods: Sequence[str], loadings: Sequence[Loading] | None) -> Estimate:
    return _gross(Positions(basis, methods, loadings))


@one_table
def price_scenario(
    basis: Basis, name: str, methods: Sequence[str], *, level: float, loadings: Sequence[Loading] | None
) -> PricedScenario:
    positions = Positions(basis, methods, loadings)
    net, cost = positions.figures(NET, np.array([level])), positions.figures(COST, np.array([level]), is_whole=False)
    cost_var, rate = _at_the_level(cost.var), basis.portfolio.options.cost_of_capital
    figures = {
        "expected_loss": positions.mean(CEDED),
        "gross": _gross(positions),
        "net_mean": net.mean,
        "net_var": _at_the_level(net.var),
        "cost_mean": cost.mean,
        "cost_var": cost_var,
        "net_sd": net.sd,
        "net_tvar": _at_the_level(net.tvar),
        "capital": cost_var - cost.mean,
        "economic_cost": cost.mean * (1 - rate) + cost_var * rate,
    }
    if basis.contract.reserve:
        from stoploss_cli.pricing.commands.ruin import reserve_at

        figures["reserve"] = reserve_at(basis, methods, level, loadings, positions.remarks)
    return PricedScenario(
        name=name,
        figures=figures,
        thresholds=tuple(
            experience.run.threshold for _, experience in basis.portfolio.experiences if experience.run.threshold
        ),
        remarks=tuple(Remarks([*basis.portfolio.provenance.remarks, *positions.remarks])),
    )
