"""What one scenario costs and leaves: the layers added up, the net and the cost."""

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


@dataclass(frozen=True, kw_only=True)
class PricedScenario:
    name: str
    expected_loss: Estimate
    gross: Estimate
    net_mean: Estimate
    net_var: Estimate
    cost_mean: Estimate
    cost_var: Estimate
    # From which amount each loss run's claims are in the gross, and so in the net and the cost.
    thresholds: tuple[float, ...]
    remarks: tuple[Remark, ...]
    # If it comes from `--vary`: each key with its value, as text.
    varied: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """The base comes first."""

    priced: tuple[PricedScenario, ...]
    level: float
    # Why each of the others could not be priced.
    failures: tuple[str, ...]


@one_table
def price_scenario(
    basis: Basis, name: str, methods: Sequence[str], *, level: float, loadings: Sequence[Loading] | None
) -> PricedScenario:
    positions = Positions(basis, methods, loadings)
    gross = sum(of_each_layer(basis, positions.pricers, lambda pricer: pricer.quoted(basis.contract)), Estimate(0.0))
    net, cost = (positions.figures(name, np.array([level]), is_whole=False) for name in (NET, COST))
    return PricedScenario(
        name=name,
        expected_loss=positions.mean(CEDED),
        gross=gross,
        net_mean=net.mean,
        net_var=Estimate(net.var.value[0], net.var.error[0]),
        cost_mean=cost.mean,
        cost_var=Estimate(cost.var.value[0], cost.var.error[0]),
        thresholds=tuple(
            experience.run.threshold for _, experience in basis.portfolio.experiences if experience.run.threshold
        ),
        remarks=tuple(Remarks([*basis.portfolio.provenance.remarks, *positions.remarks])),
    )
