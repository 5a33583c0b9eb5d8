"""The basis of a price: a portfolio, the engine's settings, and the distributions that follow from the two."""

from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from math import isinf
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from stoploss_cli.approximations.fitting import fit
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.errors import InputError
from stoploss_cli.exact.engine import EngineSettings, portfolio_engine
from stoploss_cli.exact.work import Budget
from stoploss_cli.model.compound import Compound
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.per_claim import Payment
from stoploss_cli.model.portfolio import Portfolio

if TYPE_CHECKING:
    from stoploss_cli.exact.joint import Joint

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Basis:
    """It keeps what it has built, so all questions about the same claims share their work."""

    def __init__(
        self, portfolio: Portfolio, settings: EngineSettings | None = None, budget: Budget | None = None
    ) -> None:
        self.portfolio, self.settings, self.budget = portfolio, settings or EngineSettings(), budget or Budget()
        self._under: dict[Payment, Basis] = {}
        # For the many models of an interval, each of which needs two digits.
        self.is_rough = False

    @property
    def tolerance(self) -> float:
        return self.settings.tolerance

    @cached_property
    def exact(self) -> Distribution | None:
        """None if only moments are known."""
        return portfolio_engine(self.portfolio, self.settings)

    @property
    def exact_name(self) -> str:
        return self.exact.name if self.exact else Distribution.name

    @property
    def is_refined(self) -> bool:
        """Whether the exact values aim at the true ones: they are not quoted, and not on a lattice of the user's."""
        return self.exact is not None and self.exact.refines

    def approximation(self, choice: Choice, measure: str) -> Distribution:
        """It raises NotApplicable, with the reason and what would work."""
        return fit(choice, self.portfolio, measure, self.tolerance)

    def under(self, terms: Payment | None) -> "Basis":
        """The same claims, of which only what these further terms pay is counted."""
        if not terms or terms == self.portfolio.whole:
            return self
        if terms not in self._under:
            self._under[terms] = Basis(self.portfolio.under(terms), self.settings, self.budget)
        return self._under[terms]

    @property
    def has_joint(self) -> bool:
        return "joint" in vars(self)

    @cached_property
    def joint(self) -> "Joint":
        """For positions that rest on several annual sums."""
        from stoploss_cli.exact.joint import Joint

        if not self.portfolio.known_parts:
            raise self.refusal(
                "layers on different terms per claim need the whole law of every part, not moments alone"
            )
        return Joint(self.portfolio, self.tolerance, is_rough=self.is_rough)

    @cached_property
    def plain(self) -> "Basis":
        """The same claims without their parameter risk."""
        return Basis(self.portfolio.plain, self.settings, self.budget) if self.portfolio.uncertainty else self

    def with_models(self, models: Mapping[int, Compound]) -> "Basis":
        return Basis(self.portfolio.with_models(models), self.settings, self.budget)

    def with_slip(self, portfolio: Portfolio) -> "Basis":
        """The same claims under other layers or another quote. The work on the claims is kept, and costs no budget."""
        found = Basis(portfolio, self.settings, self.budget)
        found._under, self.budget.spent = self._under, 0.0
        if "exact" in vars(self):
            found.exact = self.exact
        return found

    def with_tolerance(self, tolerance: float) -> "Basis":
        """For figures that need few digits."""
        return Basis(self.portfolio, EngineSettings(tolerance), self.budget)

    def rough(self, portfolio: Portfolio, tolerance: float) -> "Basis":
        found = Basis(portfolio, EngineSettings(tolerance), self.budget)
        found.is_rough = True
        return found

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.portfolio.source}: {problem}" if self.portfolio.source else problem)

    def require_experience(self, what: str) -> None:
        if not self.portfolio.experiences:
            raise self.refusal(
                f"{what} needs a loss run or annual results; give experience: {{file: ..., amount: ..., date: ...}},"
                " or annual"
            )

    def require_finite_mean(self, what: str) -> None:
        if isinf(self.portfolio.moments.mean):
            raise self.refusal(
                f"the severity has an infinite mean, so {what} is infinite;"
                " set per_claim: {limit: ...}, price a limited layer, or ask for percentiles"
            )


def one_table(
    price: Callable[Concatenate[Basis, _Arguments], _Result],
) -> Callable[Concatenate[Basis, _Arguments], _Result]:
    """All the engines that this function starts share one budget. After a near miss it runs once more."""

    @wraps(price)
    def budgeted(basis: Basis, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with basis.budget.for_a_table():
            found = price(basis, *arguments, **keywords)
            if not basis.budget.is_worth_a_last_try:
                return found
            with basis.budget.last_try():
                return price(basis, *arguments, **keywords)

    return budgeted
