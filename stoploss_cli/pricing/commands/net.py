"""What the client keeps: the gross, each layer, the ceded and the net position, and the cost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from math import inf

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import Position, added, paid_by, years_sum
from stoploss_cli.contract.slip import Layer, Loading, QuoteTerms, can_be_added, in_order, label_of
from stoploss_cli.errors import flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.pricing.accuracy import POSITION_PROMISE, remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.percentiles import DEFAULT_LEVELS
from stoploss_cli.pricing.commands.programme import loadings_of
from stoploss_cli.pricing.measures.layer import Pricer
from stoploss_cli.pricing.measures.loading import gross
from stoploss_cli.pricing.measures.pricers import (
    mean_and_variance,
    of_each_layer,
    on_one_total,
    on_several_totals,
    pricers,
)
from stoploss_cli.pricing.measures.year_sum import YearSum
from stoploss_cli.pricing.methods import Question, hear, only_law
from stoploss_cli.remarks import Remark, Remarks

GROSS, CEDED, NET, COST = "gross", "ceded", "net", "cost"
_DRAWN_PERIODS, _DRAWN_TOLERANCE = np.geomspace(2, 1000, 25), 1e-3
# With more treaties, the net is not shown after each.
_MOST_STEPS = 8


@dataclass(frozen=True, kw_only=True)
class Figures:
    name: str
    mean: Estimate
    sd: Estimate
    # One value for each level.
    var: Estimate
    tvar: Estimate
    is_layer: bool = False


@dataclass(frozen=True, kw_only=True)
class NetPicture:
    periods: Array
    amounts: dict[str, Array]


@dataclass(frozen=True, kw_only=True)
class Net:
    levels: Array
    positions: tuple[Figures, ...]
    # Where treaties follow each other: the layers in that order, each but the last followed by the net after it.
    steps: Callable[[], Sequence[Figures]] | None
    choice: Choice | None
    # Only a chart needs it.
    picture: Callable[[], NetPicture]
    remarks: tuple[Remark, ...]

    def of(self, name: str) -> Figures | None:
        return next((figures for figures in self.positions if figures.name == name and not figures.is_layer), None)


def _added(positions: Iterable[Position]) -> Position:
    """In an order that is not the file's, which must not move a figure."""
    return added(sorted(positions, key=repr))


def on_overlap(layers: Sequence[Layer]) -> str:
    """It names the first two layers that cannot be added, if two are enough for that."""
    alternatives = "if they are alternatives, keep one and write the others under scenarios, for compare"
    for first, second in combinations(range(len(layers)), 2):
        if not (layers[first].net_of or layers[second].net_of or can_be_added([layers[first], layers[second]])):
            names = label_of(layers[first], first), label_of(layers[second], second)
            in_turn = f"; if the second is to see only what the first leaves, give it net_of: [{names[0]}]"
            problem = f"{' and '.join(names)} together could pay more than a loss, so they have no net"
            return f"{problem}; {alternatives}{in_turn if layers[first].name else ''}"
    return f"the layers together could pay more than a loss, so they have no net; {alternatives}"


class Positions:
    """The positions of a programme. Their means are sums of the layers' own, so gross is ceded plus net exactly."""

    def __init__(self, basis: Basis, methods: Sequence[str], loadings: Sequence[Loading] | None = None) -> None:
        portfolio = basis.portfolio
        if not can_be_added(portfolio.contract.layers):
            raise basis.refusal(on_overlap(portfolio.contract.layers))
        basis.require_finite_mean("the mean of the gross")
        self.basis, self.methods, self.layers, self.remarks = basis, methods, portfolio.contract.layers, Remarks()
        self.choice = only_law(basis, methods, self.remarks)[0]
        self.pricers = pricers(basis, methods, self.layers, self.remarks, loadings_of(portfolio, loadings))[1]
        self.gross = Position.total(portfolio.claims.whole)
        self.ceded = _added(paid_by(layer, portfolio.claims.whole) for layer in self.layers)
        self._totals: dict[Payment | None, YearSum] = {}

    @cached_property
    def first_premiums(self) -> list[Estimate]:
        terms = self.basis.contract.quote or QuoteTerms()
        return of_each_layer(self.basis, self.pricers, lambda pricer: gross(pricer.loaded, terms))

    def _bill(self, layer: Layer, pricer: Pricer, first: Estimate) -> tuple[Position, Estimate]:
        """What the client pays for a layer, less commissions; and the mean of that."""
        total = years_sum(layer, self.basis.claims.whole)
        if layer.account and (worth := pricer.worth):
            return total.under(
                layer.account.premium - layer.account.commission
            ), worth.expected_premium - worth.expected_commission
        if first.value == inf:
            raise self.basis.refusal(f"the loaded premium of {layer.name or 'a layer'} is infinite; give it a limit")
        return total.under(layer.premium_multiple * first.value), first.times(pricer.premium_multiple)

    @cached_property
    def bills(self) -> tuple[Position, Estimate]:
        if self.basis.contract.discount:
            text = "the cost takes the premiums without the discount, since the losses in it are not discounted"
            self.remarks.note(text, for_client=text)
        bills = list(map(self._bill, self.layers, self.pricers, self.first_premiums))
        return _added(position for position, _ in bills), sum((mean for _, mean in bills), Estimate(0.0))

    def position(self, name: str) -> Position:
        if name in (GROSS, CEDED):
            return self.gross if name == GROSS else self.ceded
        return self.gross - self.ceded + (self.bills[0] if name == COST else Position())

    def mean(self, name: str) -> Estimate:
        whole = mean_and_variance(self.basis)[0]
        ceded = sum(of_each_layer(self.basis, self.pricers, lambda pricer: pricer.mean), Estimate(0.0))
        if name in (GROSS, CEDED):
            return whole if name == GROSS else ceded
        return whole - ceded + (self.bills[1] if name == COST else Estimate(0.0))

    def total_of(self, position: Position) -> tuple[YearSum, Polyline]:
        """A sum, and the rising function of it that the position is."""
        one = position.as_one_total()
        if not (one and one.function.above(0.0 if one.terms else -inf).never_falls):
            if self.choice:
                raise self.basis.refusal(
                    "these layers make the net rest on several totals, and an approximation is of one;"
                    f" leave out {flag('method')}, and give the whole distribution of every part"
                )
            return on_several_totals(self.basis, position)
        if one.terms not in self._totals:
            paid = self.basis.under(one.terms)
            self._totals[one.terms] = on_one_total(paid, self.methods, [Polyline()], self.remarks)[1][0]
        return self._totals[one.terms], one.function

    def figures(self, name: str, levels: Array, *, is_whole: bool = True) -> Figures:
        """Unless they are to be whole, they lack the sd and the TVaR."""
        on = self.total_of(self.position(name))
        figures = self._measured(name, self.mean(name), on, levels, is_whole=is_whole)
        if name != COST:
            return figures
        # The first premiums have errors of their own, which move every outcome.
        moved = Estimate(0.0, 2 * sum(premium.error for premium in self.first_premiums))
        return replace(figures, var=figures.var + moved, tvar=figures.tvar + moved)

    def figures_of_layers(self, levels: Array) -> list[Figures]:
        labels = {pricer: label_of(pricer.layer, place) for place, pricer in enumerate(self.pricers)}

        def figures(pricer: Pricer) -> Figures:
            pricer.total.look_ahead(pricer.loss)
            on = pricer.total, pricer.loss
            return replace(self._measured(labels[pricer], pricer.mean, on, levels, is_whole=True), is_layer=True)

        return of_each_layer(self.basis, self.pricers, figures)

    @property
    def has_steps(self) -> bool:
        follow_each_other = any(layer.inuring or layer.proportional for layer in self.layers)
        return follow_each_other and 1 < len(self.layers) <= _MOST_STEPS and not self.choice

    @np.errstate(all="ignore")
    def steps(self, layers: Sequence[Figures], levels: Array) -> list[Figures]:
        """As `Net.steps`, from the figures of the layers."""
        *earlier, last = in_order(self.layers)
        steps, position, mean = [], self.gross, self.mean(GROSS)
        for place in earlier:
            position, mean = position - paid_by(self.layers[place], self.basis.claims.whole), mean - layers[place].mean
            name = f"net after {layers[place].name}"
            steps += [layers[place], self._measured(name, mean, self.total_of(position), levels, is_whole=True)]
        return [*steps, layers[last]]

    def _measured(
        self, name: str, mean: Estimate, on: tuple[YearSum, Polyline], levels: Array, *, is_whole: bool
    ) -> Figures:
        total, function = on
        self.basis.work.renew(is_one_of_several=True)
        var, unknown = total.distribution_of(function).value_at_risk(levels), Estimate(np.nan)
        tvar = total.tvar(function, levels, var) if is_whole else unknown
        sd = total.variance(function).root() if is_whole else unknown
        if not self.choice:
            figures = {"mean": mean, "VaR": var} | ({"sd": sd, "TVaR": tvar} if is_whole else {})
            promise = max(total.law.promise, POSITION_PROMISE)
            remark_on_errors(self.basis, figures, self.remarks, label=name, promise=promise)
            hear(total.law, "", Question("premium", np.empty(0)), self.remarks)
        return Figures(name=name, mean=mean, sd=sd, var=var, tvar=tvar)


def _note_thresholds(basis: Basis, remarks: Remarks) -> None:
    for _, experience in basis.portfolio.experiences:
        if threshold := experience.run.threshold:
            whose = f" of {experience.name}" if len(basis.claims.parts) > 1 else ""
            remarks.note(
                f"gross and net hold only the claims{whose} from {in_full(threshold)}, the loss run's"
                " threshold; the client bears the smaller ones too"
            )


@one_table
def _picture(
    basis: Basis, methods: Sequence[str], names: Sequence[str], loadings: Sequence[Loading] | None
) -> NetPicture:
    positions, amounts = Positions(basis, methods, loadings), {}
    for name in names:
        total, function = positions.total_of(positions.position(name))
        amounts[name] = total.distribution_of(function).isf(1 / _DRAWN_PERIODS)
    return NetPicture(periods=_DRAWN_PERIODS, amounts=amounts)


@one_table
def price_net(
    basis: Basis, methods: Sequence[str], *, levels: Sequence[float] = (), loadings: Sequence[Loading] | None = None
) -> Net:
    portfolio = basis.portfolio
    if not portfolio.contract.layers:
        raise basis.refusal("the file has no layers, so the net is the gross; add layers, or ask for percentiles")
    positions = Positions(basis, methods, loadings)
    asked = np.array(levels or portfolio.options.levels or DEFAULT_LEVELS)
    layers = positions.figures_of_layers(asked)
    # A single layer is all that is ceded. Worked out twice, the two would differ in their last digits.
    ceded = positions.figures(CEDED, asked) if layers[1:] else replace(layers[0], name=CEDED, is_layer=False)
    rows = [positions.figures(GROSS, asked), *layers, ceded, positions.figures(NET, asked)]
    if portfolio.contract.has_prices or loadings:
        rows.append(positions.figures(COST, asked))
    _note_thresholds(basis, positions.remarks)
    if basis.claims.tables:
        from stoploss_cli.pricing.measures.sampling import remark_on_sampling

        remark_on_sampling(basis.claims, positions.layers, [row.name for row in layers], positions.remarks)
    picture = partial(_picture, basis.rough(portfolio, _DRAWN_TOLERANCE), methods, [GROSS, NET], loadings)
    return Net(
        levels=asked,
        positions=tuple(rows),
        steps=partial(positions.steps, layers, asked) if positions.has_steps else None,
        choice=positions.choice,
        picture=picture,
        remarks=tuple(positions.remarks),
    )
