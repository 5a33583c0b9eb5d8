"""The basis of a price: a portfolio, the engine's settings, and the distributions that follow from the two."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, wraps
from math import isinf
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from stoploss_cli.approximations.fitting import fit
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import Claims, Group
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Contract
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.work import SLIGHT, Work
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.portfolio import Portfolio

if TYPE_CHECKING:
    from stoploss_cli.engines.joint import Joint
    from stoploss_cli.engines.years.drawn_years import DrawnYears

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Basis:
    """It keeps what it has built, so all questions about the same claims share their work."""

    def __init__(
        self, portfolio: Portfolio, settings: EngineSettings | None = None, beside: Work | None = None
    ) -> None:
        """`beside` is the work of the basis from which this one follows."""
        self.portfolio, self.settings = portfolio, settings or EngineSettings()
        self.work = beside.another(self.settings.allowance) if beside else Work(self.settings.allowance)
        self._under: dict[Payment, Basis] = {}
        self._drawn_years: dict[object, DrawnYears] = {}
        # For the many models of an interval, each of which needs two digits.
        self.is_rough = False

    @property
    def claims(self) -> Claims:
        return self.portfolio.claims

    @property
    def contract(self) -> Contract:
        return self.portfolio.contract

    def of_group(self, group: Group) -> "Basis":
        """That item of `parts` by itself."""
        return Basis(
            replace(self.portfolio, claims=self.claims.of_group(group), experiences=()), self.settings, self.work
        )

    def with_claims(self, claims: Claims) -> "Basis":
        return Basis(replace(self.portfolio, claims=claims), self.settings, self.work)

    @property
    def tolerance(self) -> float:
        return self.settings.tolerance

    @cached_property
    def exact(self) -> Distribution | None:
        """None if only moments are known."""
        return engine_for(self.claims, self.settings, self.work)

    @property
    def exact_name(self) -> str:
        return self.exact.name if self.exact else Distribution.name

    @property
    def is_refined(self) -> bool:
        """Whether the exact values aim at the true ones: they are not quoted, and not on a lattice of the user's."""
        return self.exact is not None and self.exact.refines

    def approximation(self, choice: Choice, measure: str) -> Distribution:
        """It raises NotApplicable, with the reason and what would work."""
        return fit(choice, self.claims.independent, measure, self.tolerance)

    def under(self, terms: Payment | None) -> "Basis":
        """The same claims, of which only what these further terms pay is counted."""
        if not terms or terms == self.claims.whole:
            return self
        if terms not in self._under:
            self._under[terms] = self.with_claims(self.claims.under(terms))
        return self._under[terms]

    @cached_property
    def joint(self) -> "Joint":
        """For positions that rest on several annual sums."""
        from stoploss_cli.engines.joint import Joint

        if not self.claims.known_parts:
            raise self.refusal(
                "layers on different terms per claim need the whole distribution of every part, not moments alone"
            )
        return Joint(self.claims, self.tolerance, self.work, self._drawn_years, is_rough=self.is_rough)

    @cached_property
    def plain(self) -> "Basis":
        """The same claims without their parameter risk and dependence, for a figure in a note."""
        allowance = self.settings.allowance if self.work.is_patient else SLIGHT
        portfolio = replace(self.portfolio, claims=self.claims.plain)
        return Basis(portfolio, replace(self.settings, allowance=allowance), self.work)

    def with_models(self, models: Mapping[int, Compound]) -> "Basis":
        return self.with_claims(self.claims.with_models(models))

    def with_slip(self, portfolio: Portfolio) -> "Basis":
        """The same claims under other layers or another quote. The work on the claims is kept."""
        basis = Basis(portfolio, self.settings)
        basis.is_rough = self.is_rough
        if len(portfolio.claims.parts) != len(self.claims.parts):
            return basis  # A surplus has come or gone, and with it the split of a profile.
        basis.portfolio = replace(portfolio, claims=self.claims)
        basis._under, basis._drawn_years, basis.work = self._under, self._drawn_years, self.work
        if "exact" in vars(self):
            basis.exact = self.exact
        return basis

    def with_tolerance(self, tolerance: float) -> "Basis":
        """For figures that need few digits."""
        return Basis(self.portfolio, EngineSettings(tolerance), self.work)

    def for_screening(self, portfolio: Portfolio) -> "Basis":
        """For one of many structures, of which only the best need all their digits. The simulated years are shared."""
        basis = Basis(portfolio, EngineSettings(1e-3, allowance=SLIGHT))
        basis._drawn_years = self._drawn_years if portfolio.claims.parts is self.claims.parts else {}
        return basis

    def rough(self, portfolio: Portfolio, tolerance: float) -> "Basis":
        basis = Basis(portfolio, EngineSettings(tolerance), self.work)
        basis.is_rough = True
        return basis

    def refusal(self, problem: str) -> InputError:
        return InputError(
            f"{self.portfolio.provenance.source}: {problem}" if self.portfolio.provenance.source else problem
        )

    def require_experience(self, what: str) -> None:
        if not self.portfolio.experiences:
            modelled = ", and a table of years holds modelled losses, not observed ones" if self.claims.tables else ""
            raise self.refusal(
                f"{what} needs a loss run or annual results{modelled};"
                f" give experience: {{file: ..., amount: ..., date: ...}},"
                " or annual"
            )

    def require_finite_mean(self, what: str) -> None:
        if isinf(self.claims.moments.mean):
            raise self.refusal(
                f"the severity has an infinite mean, so {what} is infinite;"
                " set per_claim: {limit: ...}, price a limited layer, or ask for percentiles"
            )


def one_table(
    price: Callable[Concatenate[Basis, _Arguments], _Result],
) -> Callable[Concatenate[Basis, _Arguments], _Result]:
    """The function starts with a full allowance of work, whatever was asked of the basis before."""

    @wraps(price)
    def renewed(basis: Basis, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        basis.work.renew()
        return price(basis, *arguments, **keywords)

    return renewed
