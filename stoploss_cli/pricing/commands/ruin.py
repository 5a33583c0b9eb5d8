"""The probability of ruin at each capital, and the least capital for each level: exact, and by each method."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf, nan
from typing import NoReturn

import numpy as np

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.approximations.registry import RUIN_METHODS, Choice, parse_methods
from stoploss_cli.approximations.ruin import FOR_EVER, adjustment_coefficient
from stoploss_cli.claims.compound import Compound, pooled
from stoploss_cli.contract.reserve import Reserve
from stoploss_cli.contract.slip import Loading
from stoploss_cli.engines.ruin.for_ever import ForEver
from stoploss_cli.engines.ruin.fund import Fund
from stoploss_cli.engines.ruin.within_years import WithinYears
from stoploss_cli.engines.ruin.yearly_cost import YearlyCost
from stoploss_cli.errors import InputError, NotApplicable, flag
from stoploss_cli.numerics.accuracy import PROBABILITY_SLACK
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.pricing.accuracy import POSITION_PROMISE, remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.net import COST, Positions
from stoploss_cli.pricing.commands.percentiles import DEFAULT_LEVELS
from stoploss_cli.pricing.measures.deductibles import round_step
from stoploss_cli.pricing.measures.pricers import mean_and_variance
from stoploss_cli.pricing.methods import Answer, Comparison, Question, choose, fitted, hear, only_law
from stoploss_cli.remarks import Remark, Remarks

_USUAL_METHODS = ("normal", "tg")
# Without capitals, a table has about so many rows, up to this probability of ruin.
_ROWS, _LAST_TAIL = 10, 1e-3
# An error this small in a probability of ruin is no miss.
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True, kw_only=True)
class Ruin:
    """The question's measure is "ruin" at some capitals, or "reserve" at some levels."""

    reserve: Reserve
    comparison: Comparison
    remarks: tuple[Remark, ...]


def _asked_of(fund: Fund, question: Question) -> Estimate:
    return fund.ruin(question.asked) if question.measure == "ruin" else fund.reserve(complement(question.asked))


def _round_capitals(last: float) -> Array:
    if not last > 0:
        return np.zeros(1)
    step = round_step(last / _ROWS)
    return np.array([float(f"{row * step:.14g}") for row in range(ceil(last / step) + 1)])


class _OverYears:
    """A fund that is looked at once a year. A method stands for the year's distribution."""

    def __init__(self, basis: Basis, reserve: Reserve, loadings: Sequence[Loading] | None, remarks: Remarks) -> None:
        self.basis, self.reserve, self.loadings, self.remarks = basis, reserve, loadings, remarks
        self._funds: dict[str, WithinYears] = {}

    def _cost(self, choice: Choice | None) -> tuple[YearlyCost, float]:
        """With its mean."""
        basis = self.basis
        if not basis.contract.layers:
            law = basis.approximation(choice, "premium") if choice else basis.exact
            assert law
            parts, mean = () if choice else basis.claims.known_parts or (), basis.claims.moments.mean
            return YearlyCost(cost=law, total=law, function=Polyline(), parts=parts, has_mean=mean < inf), mean
        positions = Positions(basis, [choice.label] if choice else [], self.loadings)
        one = (cost := positions.position(COST)).as_one_total()
        if choice and not one:
            raise NotApplicable("stands for one annual total, but under these layers the cost rests on several")
        total, function = positions.total_of(cost)
        year = YearlyCost(
            cost=total.distribution_of(function),
            total=total.law,
            function=function,
            parts=basis.under(one.terms).claims.known_parts or () if one and not choice else (),
            shift_error=sum(premium.error for premium in positions.first_premiums),
        )
        if not choice:
            self.remarks.add(positions.remarks)
        return year, positions.mean(COST).value

    def _fund(self, choice: Choice | None) -> WithinYears:
        if (label := choice.label if choice else "") not in self._funds:
            year, mean = self._cost(choice)
            aim = min(PROBABILITY_SLACK * self.basis.tolerance, max(self.basis.tolerance, 1e-3))
            self._funds[label] = WithinYears(year, self.reserve, aim, is_patient=self.basis.work.is_patient)
            if self.reserve.income < mean and not choice:
                self.remarks.note(
                    f"the income of {brief(self.reserve.income, 6)} is below the expected cost ({brief(mean, 6)})"
                    + ("" if self.reserve.interest > 0 else ", so ruin is certain in the long run")
                )
        return self._funds[label]

    def choices(self, methods: Sequence[str]) -> list[Choice]:
        may_be_none = bool(self.basis.claims.known_parts)
        return choose(self.basis, methods, _USUAL_METHODS, "premium", with_bounds=False, may_be_none=may_be_none)

    def last_capital(self, choices: Sequence[Choice]) -> float:
        if self.basis.exact:
            return self._fund(None).rough_reserve(_LAST_TAIL)
        funds = (self._of_method(choice, Remarks()) for choice in choices)
        return next((fund.rough_reserve(_LAST_TAIL) for fund in funds if fund), 0.0)

    def exact(self, question: Question) -> Estimate | None:
        if (self.reserve.years or 0) > 1:
            risk = ", and the parameter risk is drawn anew in each" if self.basis.claims.uncertainty else ""
            text = f"the years are independent{risk}; the capital is looked at only at the end of each"
            self.remarks.note(text, for_client=f"For the reserve, {text}.")
        if not self.basis.exact:
            return None
        fund = self._fund(None)
        figures, promise = _asked_of(fund, question), fund.year.cost.promise
        is_chance = question.measure == "ruin"
        remark_on_errors(
            self.basis,
            {"probability" if is_chance else "reserve": figures},
            self.remarks,
            rows=question.asked,
            promise=promise / PROBABILITY_SLACK if is_chance else max(promise, POSITION_PROMISE),
            negligible=(fund.aim * fund.spread / 50, _NEGLIGIBLE),
        )
        hear(fund.year.total, "", Question("premium", np.array([self.reserve.income])), self.remarks)
        return figures

    def _of_method(self, choice: Choice, remarks: Remarks) -> WithinYears | None:
        say = remarks.note if choice.is_offered else remarks.warn
        if choice.method.side and choice.method.name not in RUIN_METHODS or choice.method.name == "esscher":
            say("gives premiums but no one distribution, so it cannot stand for the year", choice.label)
        elif fitted(self.basis, choice, "premium", remarks):
            try:
                return self._fund(choice)
            except (NotApplicable, InputError) as reason:
                say(str(reason), choice.label)
        return None

    def answer(self, choice: Choice, question: Question) -> Array:
        if not (fund := self._of_method(choice, self.remarks)):
            return np.full(question.asked.size, nan)
        if not (choice.is_offered and self.basis.exact):
            hear(fund.year.total, choice.label, Question("premium", np.array([self.reserve.income])), self.remarks)
        return _asked_of(fund, question).value


class _Classical:
    """A fund whose income flows evenly for ever, against Poisson claims."""

    def __init__(self, basis: Basis, reserve: Reserve, loadings: Sequence[Loading] | None, remarks: Remarks) -> None:
        self.basis, self.remarks = basis, remarks
        claims = basis.claims
        if claims.uncertainty or claims.dependence:
            self._refuse("independent claims, without parameter risk or correlation")
        if not (claims.whole and claims.known_parts):
            self._refuse("the whole distribution of the claims, which must never be negative")
        if not all(part.is_poisson and part.has_single_claims for part in claims.parts):
            self._refuse("a Poisson number of claims")
        self.part, premiums = self._retained(loadings)
        self.income = Estimate(reserve.income) - premiums
        self.is_certain = self.part.moments.mean > 0 and self.income.value <= self.part.moments.mean * (1 + 1e-9)
        self.is_certain |= self.income.value < 0
        if self.is_certain:
            cost = brief(self.part.moments.mean + premiums.value, 6)
            remarks.warn(
                f"the income of {brief(reserve.income, 6)} does not exceed the expected cost ({cost}), so ruin is"
                " certain for ever, whatever the capital"
            )

    def _refuse(self, need: str) -> NoReturn:
        raise self.basis.refusal(
            f"reserve.years is forever, but the classical model of ruin needs {need}; write a number of years, such as"
            " years: 50"
        )

    def _retained(self, loadings: Sequence[Loading] | None) -> tuple[Compound, Estimate]:
        """The claims that the layers leave, and what the layers cost."""
        claims, share, premiums = self.basis.claims, 1.0, Estimate(0.0)
        if layers := self.basis.contract.layers:
            if any(layer.has_annual_terms for layer in layers):
                self._refuse("layers without annual terms")
            positions = Positions(self.basis, [], loadings)
            one = positions.position(COST).as_one_total()
            if not (one and (function := one.function.above(0.0)).is_straight and function.lines[0].slope >= 0):
                self._refuse("layers that have fixed premiums and leave more of a larger claim")
            claims, share = claims.under(one.terms), function.lines[0].slope
            premiums = Estimate(function.at(0.0), sum(premium.error for premium in positions.first_premiums))
            self.remarks.add(positions.remarks)
        joined = pooled([part.collective() for part in claims.known_parts or ()])
        return Compound(joined.claim_number, joined.severity.moved(share)), premiums

    @cached_property
    def fund(self) -> ForEver | None:
        """None if ruin is certain, or nothing can cause it."""
        if self.is_certain or not self.part.moments.mean:
            return None
        # The error of the expected claims acts as one of the income.
        income = self.income + Estimate(0.0, mean_and_variance(self.basis)[0].error)
        return ForEver(self.part, income, self.basis.tolerance, is_patient=self.basis.work.is_patient)

    def choices(self, methods: Sequence[str]) -> list[Choice]:
        named = [name for name in self.basis.portfolio.options.methods if name.lower() in RUIN_METHODS]
        if methods or named:
            return parse_methods(methods or named, "ruin")
        return [replace(choice, is_offered=True) for choice in parse_methods(RUIN_METHODS, "ruin")]

    def last_capital(self, choices: Sequence[Choice]) -> float:
        return self.fund.rough_reserve(_LAST_TAIL) if self.fund else 0.0

    def exact(self, question: Question) -> Estimate:
        if not self.fund:
            certain = 1.0 if question.measure == "ruin" else inf
            return Estimate(np.full(question.asked.size, certain if self.is_certain else 0.0), 0 * question.asked)
        with suppress(NotApplicable):
            coefficient = adjustment_coefficient(self.part, self.income.value)
            self.remarks.note(
                f"the adjustment coefficient is {brief(coefficient, 7)}, or 1 / {in_full(1 / coefficient)}"
            )
        figures, name = _asked_of(self.fund, question), "probability" if question.measure == "ruin" else "reserve"
        negligible = self.fund.aim * self.fund.spread / 50, _NEGLIGIBLE
        remark_on_errors(self.basis, {name: figures}, self.remarks, rows=question.asked, negligible=negligible)
        return figures

    def answer(self, choice: Choice, question: Question) -> Array:
        try:
            if choice.method.name not in FOR_EVER:
                raise NotApplicable(f"stands for a year's distribution; for ever, try {', '.join(RUIN_METHODS)}")
            if not self.fund:
                raise NotApplicable("needs claims, and an income above their expected cost")
            curve = FOR_EVER[choice.method.name](self.part, self.income.value)
        except NotApplicable as reason:
            (self.remarks.note if choice.is_offered else self.remarks.warn)(str(reason), choice.label)
            return np.full(question.asked.size, nan)
        return curve.ruin(question.asked) if question.measure == "ruin" else curve.reserve(complement(question.asked))


def _horizon(
    basis: Basis, loadings: Sequence[Loading] | None, remarks: Remarks
) -> tuple[Reserve, _OverYears | _Classical]:
    if not (reserve := basis.contract.reserve):
        raise basis.refusal("the file has no income and no horizon; add reserve: {income: 120%, years: 5}")
    if loadings and not basis.contract.layers:
        raise basis.refusal(f"the file has no layers to load; leave out {flag('loading')}")
    return reserve, (_OverYears if reserve.years else _Classical)(basis, reserve, loadings, remarks)


@one_table
def price_ruin(
    basis: Basis,
    methods: Sequence[str],
    measure: str,
    asked: Sequence[float],
    *,
    loadings: Sequence[Loading] | None = None,
    relative_to: str | None = None,
) -> Ruin:
    """`asked` are the capitals of the measure "ruin", or the levels of "reserve"."""
    remarks = Remarks()
    reserve, horizon = _horizon(basis, loadings, remarks)
    choices = horizon.choices(methods)
    if measure == "ruin":
        question = Question(measure, np.array(asked) if asked else _round_capitals(horizon.last_capital(choices)))
    else:
        question = Question(measure, np.array(asked or basis.portfolio.options.levels or DEFAULT_LEVELS))
    exact = horizon.exact(question)
    answers, reference = tuple(Answer(choice, horizon.answer(choice, question)) for choice in choices), None
    if relative_to and relative_to.lower() != "exact":
        if len(named := parse_methods([relative_to], "ruin")) != 1:
            raise basis.refusal(f"{flag('relative-to')} takes one method, not {relative_to!r}")
        reference = Answer(named[0], horizon.answer(named[0], question))
    comparison = Comparison(question=question, exact=exact, answers=answers, reference=reference)
    return Ruin(reserve=reserve, comparison=comparison, remarks=tuple(remarks))


def reserve_at(
    basis: Basis, methods: Sequence[str], level: float, loadings: Sequence[Loading] | None, remarks: Remarks
) -> Estimate:
    """The least capital at one level, exact or by the one method that prices the layers. The file has a `reserve`."""
    reserve, horizon = _horizon(basis, loadings if basis.contract.layers else None, remarks)
    question, choice = Question("reserve", np.array([level])), only_law(basis, methods, Remarks())[0]
    if choice and not reserve.years:
        remarks.note("stands for a year's distribution, so it gives no reserve for ever", choice.label)
        return Estimate(nan)
    if choice:
        return Estimate(float(horizon.answer(choice, question)[0]))
    exact = horizon.exact(question)
    assert exact
    return Estimate(float(exact.value[0]), float(exact.error[0]))
