"""The results behind a report. Each is worked out when it is first needed, and all share one basis."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.approximations.registry import MATCHED, Choice
from stoploss_cli.contract.slip import Loading
from stoploss_cli.errors import InputError
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.burning_cost import history_of
from stoploss_cli.pricing.commands.descriptions import model_moments
from stoploss_cli.pricing.commands.development import development_of
from stoploss_cli.pricing.commands.net import GROSS, Net, price_net
from stoploss_cli.pricing.commands.percentiles import price_percentiles
from stoploss_cli.pricing.commands.premiums import price_premiums
from stoploss_cli.pricing.commands.programme import Programme, price_programme
from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL, Scenarios
from stoploss_cli.pricing.commands.workings import Workings, workings_of
from stoploss_cli.pricing.methods import choose
from stoploss_cli.tables.data.development import development_table
from stoploss_cli.tables.data.fit import fit_table
from stoploss_cli.tables.data.history import history_table
from stoploss_cli.tables.descriptions import moments_table
from stoploss_cli.tables.frame import engine_settings
from stoploss_cli.tables.joined.scenarios import scenarios_table
from stoploss_cli.tables.layers import layers_table
from stoploss_cli.tables.net import net_table
from stoploss_cli.tables.percentiles import percentiles_table
from stoploss_cli.tables.premiums import premiums_table
from stoploss_cli.tables.table import PlainTable

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.fits import Fits

# A price from a loss run is never handed over without its interval.
_USUAL_INTERVAL = 0.9
_USUAL_LEVELS = (0.9, 0.99)
_RETURN_PERIODS = (10, 25, 50, 100, 200, 250)


@dataclass(frozen=True, kw_only=True)
class Asked:
    methods: Sequence[str]
    deductibles: Sequence[float]
    levels: Sequence[float]
    loadings: Sequence[Loading] | None
    interval: float | None


class ReportTables:
    def __init__(
        self,
        basis: Basis,
        asked: Asked,
        what_if: Callable[[Sequence[str]], Scenarios] | None,
        changes: list[tuple[str, str]],
    ) -> None:
        """`what_if` prices the scenarios by a method, if there are any. `changes` says what each of them changes."""
        self.changes = changes
        self.basis, self.asked, self.what_if, portfolio = basis, asked, what_if, basis.portfolio
        self.is_quote = bool(portfolio.contract.layers or portfolio.contract.quote or asked.loadings)
        self.has_fit = any(experience.fit for _, experience in portfolio.experiences)
        ladders = (experience.development for _, experience in portfolio.experiences)
        self.has_development = any(ladder and ladder.is_priced for ladder in ladders)
        self.has_dependence = bool(portfolio.claims.dependence) or len(portfolio.claims.tables) > 1
        self.laws = list(dict.fromkeys(law for _, experience in portfolio.experiences for law in experience.usual_laws))
        self._levels = sorted({*(asked.levels or portfolio.options.levels or _USUAL_LEVELS), USUAL_LEVEL})
        self._interval = asked.interval or (
            _USUAL_INTERVAL if portfolio.experiences and portfolio.claims.known_parts else None
        )
        self._method = (
            []
            if portfolio.claims.known_parts
            else (asked.methods or portfolio.options.methods or MATCHED)[0].split(",")[:1]
        )

    def _choices(self, measure: str) -> list[Choice]:
        """A reviewer needs the exact values, not the textbook's approximations of them."""
        return choose(self.basis, self.asked.methods, () if self.basis.claims.known_parts else MATCHED, measure)

    @cached_property
    def programme(self) -> Programme:
        asked = self.asked
        return price_programme(
            self.basis, self._method, loadings=asked.loadings, interval=self._interval, deductibles=asked.deductibles
        )

    @cached_property
    def layers(self) -> PlainTable:
        return layers_table(self.basis, self.programme)

    @cached_property
    def positions(self) -> Net:
        return price_net(self.basis, self._method, levels=self._levels, loadings=self.asked.loadings)

    @cached_property
    def net(self) -> PlainTable:
        return net_table(self.basis, self.positions)

    @cached_property
    def compare(self) -> PlainTable:
        assert self.what_if
        return scenarios_table(self.basis, self.what_if(self._method), self._method)

    @cached_property
    def premiums(self) -> PlainTable:
        interval = None if self.is_quote else self._interval
        premiums = price_premiums(
            self.basis, self._choices("premium"), deductibles=self.asked.deductibles, interval=interval
        )
        return premiums_table(self.basis, premiums)

    @cached_property
    def percentiles(self) -> PlainTable:
        percentiles = price_percentiles(self.basis, self._choices("var"), levels=self.asked.levels)
        return percentiles_table(self.basis, percentiles)

    @cached_property
    def moments(self) -> PlainTable:
        return moments_table(self.basis, model_moments(self.basis))

    @cached_property
    def fits(self) -> "Fits":
        from stoploss_cli.pricing.commands.fits import compare_fits

        fitted = {place: run.fit.law for place, run in self.basis.portfolio.experiences if run.fit}
        return compare_fits(self.basis, list(dict.fromkeys([*self.laws, *fitted.values()])), dict.fromkeys(fitted, ()))

    @cached_property
    def fit(self) -> PlainTable:
        return fit_table(self.basis, self.fits, self.laws)

    @cached_property
    def history(self) -> PlainTable:
        return history_table(self.basis, history_of(self.basis))

    @cached_property
    def development(self) -> PlainTable:
        return development_table(self.basis, development_of(self.basis))

    def allocation(self, of: str) -> PlainTable:
        from stoploss_cli.pricing.commands.allocation import allocate_tvar
        from stoploss_cli.tables.allocation import allocation_table

        return allocation_table(self.basis, allocate_tvar(self.basis, of, USUAL_LEVEL))

    @cached_property
    def allocate(self) -> PlainTable:
        return self.allocation(GROSS)

    def oep_of(self, basis: Basis) -> PlainTable:
        from stoploss_cli.pricing.commands.largest import price_largest_percentiles
        from stoploss_cli.tables.largest import largest_percentiles_table

        levels = self.asked.levels or [1 - 1 / years for years in _RETURN_PERIODS]
        return largest_percentiles_table(basis, price_largest_percentiles(basis, levels=levels, measure="var"))

    @cached_property
    def oep(self) -> PlainTable:
        return self.oep_of(self.basis)

    @cached_property
    def oep_of_each_table(self) -> dict[str, PlainTable]:
        """The modeller's own curves, where the account has several parts."""
        claims, places = self.basis.claims, self.basis.portfolio.provenance.catastrophe_parts
        groups = [claims.groups[place] for place in places] if len(claims.groups) > 1 else []
        return {group.name: self.oep_of(self.basis.of_group(group)) for group in groups}

    @cached_property
    def oep_of_net(self) -> PlainTable:
        from stoploss_cli.pricing.commands.largest import price_largest_net
        from stoploss_cli.tables.largest import largest_net_table

        return largest_net_table(self.basis, price_largest_net(self.basis, levels=[USUAL_LEVEL]))

    def _of_the_fund(self, measure: str, asked: Sequence[float]) -> PlainTable:
        from stoploss_cli.pricing.commands.ruin import price_ruin
        from stoploss_cli.tables.ruin import ruin_table

        priced = price_ruin(self.basis, self._method or ["none"], measure, asked, loadings=self.asked.loadings)
        return ruin_table(self.basis, priced)

    @cached_property
    def reserve(self) -> PlainTable:
        return self._of_the_fund("reserve", self._levels)

    @cached_property
    def ruin(self) -> PlainTable:
        return self._of_the_fund("ruin", ())

    @property
    def options(self) -> list[tuple[str, str]]:
        """Those that were given."""
        usual = engine_settings(Basis(self.basis.portfolio))
        settings = {key: value for key, value in engine_settings(self.basis).items() if value != usual[key]}
        settings |= {key: value for key, value in vars(self.asked).items() if value}
        return [
            (key, ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
            for key, value in settings.items()
        ]

    def all(self) -> dict[str, PlainTable]:
        """Every table that the portfolio allows, whether the report shows it or not."""
        portfolio = self.basis.portfolio
        applies = {
            "layers": self.is_quote,
            "moments": True,
            "development": self.has_development,
            "fit": self.has_fit,
            "history": portfolio.experiences,
            "premiums": True,
            "percentiles": True,
            "net": portfolio.contract.layers,
            "allocate": self.has_dependence,
            "oep": portfolio.provenance.catastrophe_parts,
            "reserve": portfolio.contract.reserve,
            "ruin": portfolio.contract.reserve,
            "compare": self.what_if,
        }
        tables = {}
        for name in (name for name, is_wanted in applies.items() if is_wanted):
            with suppress(InputError), np.errstate(all="ignore"):
                tables[name] = getattr(self, name)
        return tables

    def workings(self, *, is_for_client: bool) -> Workings:
        programme = self.programme if self.is_quote and not is_for_client else None
        return workings_of(self.basis, programme, names_claims=not is_for_client)
