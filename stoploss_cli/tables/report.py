"""What the tables of one portfolio share: the exact engine, the fitted methods, and the remarks they gather."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from math import isinf, isnan, log10
from typing import Any

import numpy as np

from stoploss_cli.approximations.fitting import fit
from stoploss_cli.approximations.registry import MATCHED, Choice, parse_methods
from stoploss_cli.errors import InputError, NotApplicable
from stoploss_cli.exact.engine import EngineSettings, portfolio_engine
from stoploss_cli.exact.values import LEAST_PROBABILITY_ERROR, PROBABILITY_SLACK, Exact
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.moments import Moments
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.tables.table import Column, Table, cells

_MOST_LISTED = 12


def brief(value: float, digits: int = 4) -> str:
    if isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def listed(amounts: Array) -> str:
    first = ", ".join(f"{amount:.12g}" for amount in amounts[:3])
    return first + (f" and {amounts.size - 3:,} more" if amounts.size > 3 else "")


def _summary(total: Moments) -> str:
    parts = [f"mean {brief(total.mean)}", f"sd {brief(total.sd)}"]
    if not isnan(total.skewness):
        parts.append(f"skewness {brief(total.skewness, 3)}")
    if total.p0 >= 1e-6:
        parts.append(f"P(no claim) {100 * total.p0:.{max(3, 2 - int(log10(max(1 - total.p0, 1e-12))))}g}%")
    return " · ".join(parts)


class Report:
    def __init__(self, portfolio: Portfolio, engine: EngineSettings | None = None) -> None:
        self.portfolio, self.engine = portfolio, engine or EngineSettings()
        self.notes, self.warnings = list(portfolio.notes), list(portfolio.warnings)
        self.settings: dict[str, Any] = dict(vars(engine)) if engine else {}
        # The methods to show where none are named, in place of each command's own.
        self.usual_methods: Sequence[str] | None = None
        # Whether the reader wrote the portfolio file, and so has a use for notes on its keys.
        self.is_for_author = True

    @cached_property
    def exact(self) -> Exact | None:
        return portfolio_engine(self.portfolio, self.engine)

    def about(self, portfolio: Portfolio) -> "Report":
        """A report on other claims, whose remarks and settings go into this one."""
        if portfolio is self.portfolio:
            return self
        other = Report(portfolio, self.engine)
        other.notes, other.warnings, other.settings = self.notes, self.warnings, self.settings
        return other

    @property
    def is_refined(self) -> bool:
        """Whether the exact column aims at the true values: it is not quoted, and not on a lattice of the user's."""
        return self.exact is not None and self.exact.refines

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{self.portfolio.source}: {problem}" if self.portfolio.source else problem)

    def require_experience(self, what: str) -> None:
        if not self.portfolio.experiences:
            raise self.refuse(
                f"{what} needs a loss run; give the claims as experience: {{file: ..., amount: ..., date: ...}}"
            )

    def require_finite_mean(self, what: str) -> None:
        if isinf(self.portfolio.moments.mean):
            raise self.refuse(
                f"the severity has an infinite mean, so {what} is infinite;"
                " set per_claim: {limit: ...}, price a limited layer, or ask for percentiles"
            )

    def choices(
        self, asked: Sequence[str], default: Sequence[str], measure: str, with_bounds: bool = True
    ) -> list[Choice]:
        named = asked or self.portfolio.methods
        chosen = parse_methods(
            named or (default if self.usual_methods is None else self.usual_methods), measure, with_bounds
        )
        if with_bounds and self.usual_methods is None and not (named or self.portfolio.known_parts):
            chosen += [replace(choice, is_offered=True) for choice in parse_methods(MATCHED, measure)]
        self.settings["methods"] = [choice.label for choice in chosen]
        return chosen

    def fit(self, choice: Choice, measure: str) -> Distribution | None:
        try:
            return fit(choice, self.portfolio, measure, self.engine.tolerance)
        except NotApplicable as reason:
            if choice.is_offered:
                self.notes.append(f"matched: {reason}")
            else:
                self.warnings.append(f"{choice.label}: {reason}")
            return None

    def only_model(self, asked: Sequence[str], takes_range: bool = False) -> tuple[str, Distribution]:
        """For a table of one law: the method that was asked for, or else the exact total, whose label is empty."""
        if not asked and self.exact:
            return "", self.exact
        choices = parse_methods(asked or self.portfolio.methods[:1], "premium")
        if len(choices) != 1:
            cause = "this table shows one law" if choices else "only moments are known, so there is no exact law"
            raise self.refuse(f"{cause}; name one approximation, such as --method matched")
        (choice,) = choices
        if choice.method.side and not (takes_range and choice.method.is_matched):
            what = "is the end of a range, not one law" if choice.method.is_matched else "bounds premiums alone"
            raise self.refuse(f"{choice.label} {what}; name an approximation, such as --method matched")
        try:
            law = fit(choice, self.portfolio, "premium", self.engine.tolerance)
        except NotApplicable as reason:
            raise self.refuse(f"{choice.label}: {reason}") from None
        self.settings["methods"] = [choice.label]
        self.notes.append(f"the values come from the {choice.label} approximation, not from the exact law")
        return choice.label, law

    def hear(self, label: str, law: Distribution, asked: Array, measure: str) -> None:
        prefix = f"{label}: " if label else ""
        self.warnings += [prefix + warning for warning in law.warnings(asked, measure)]
        self.notes += [prefix + note for note in law.notes(asked, measure)]

    def say_without_factors(
        self, what: str, rows: Iterable[str], values: Callable[["Report"], Iterable[float]]
    ) -> None:
        """Beside a table under parameter risk, what its values would be without."""
        if self.portfolio.uncertainty:
            found = list(zip(rows, values(Report(self.portfolio.plain, self.engine)), strict=True))
            shown = [found[place] for place in dict.fromkeys(np.linspace(0, len(found) - 1, _MOST_LISTED).astype(int))]
            self.notes.append(
                f"without uncertainty, {what} would be " + "; ".join(f"{brief(v, 6)} {row}" for row, v in shown)
            )

    def plain_law(self, methods: Sequence[str]) -> Distribution | None:
        """The exact law, or else that of the first method that fits."""
        fitted = (self.fit(choice, "var") for choice in parse_methods(methods, "var"))
        return self.exact or next(filter(None, fitted), None)

    def misses(self, values: Array, errors: Array, is_probability: bool = False) -> Array:
        """Which exact values have a larger error than the engine aims at."""
        allowed = self.engine.tolerance * (PROBABILITY_SLACK if is_probability else 1)
        is_met = errors <= allowed * np.abs(values) + LEAST_PROBABILITY_ERROR * is_probability
        return ~(is_met | np.isinf(values)) & self.is_refined

    def check_tolerance(
        self, what: str, rows: Array, values: Array, errors: Array, is_probability: bool = False
    ) -> None:
        if (missed := self.misses(values, errors, is_probability)).any():
            allowed = self.engine.tolerance * (PROBABILITY_SLACK if is_probability else 1)
            worst = float((errors[missed] / np.abs(values[missed])).max())
            reach = f"its relative error is up to {worst:.1g}" if worst < 1 else "it is smaller than its error"
            self.warnings.append(
                f"the exact {what} misses the tolerance {allowed:g} at {listed(rows[missed])}: {reach}"
            )

    def measured(self, name: str, label: str, values: Array, errors: Array | None, kind: str = "number") -> Column:
        """A column that shows the digits its errors support. A lattice that the user chose is shown as it is."""
        shown = cells(errors) if errors is not None and self.is_refined else None
        return Column(name, label, kind, cells(values), shown, digits=max(6, round(-log10(self.engine.tolerance))))

    def error_column(self, values: Array, errors: Array) -> Column:
        is_large = bool((errors > self.engine.tolerance * np.abs(values)).any())
        return Column("exact_error", "Error", "error", cells(errors), on_screen=is_large, side=1)

    def table(self, command: str, title: str, columns: list[Column], keys: int = 1) -> Table:
        name = self.portfolio.name
        title = f"{name}: {title}" if name else title[0].upper() + title[1:]
        notes, warnings = (list(dict.fromkeys(remarks)) for remarks in (self.notes, self.warnings))
        inputs = [*([("file", self.portfolio.source)] if self.portfolio.source else []), *self.portfolio.inputs]
        return Table(
            command, title, columns, _summary(self.portfolio.moments), notes, warnings, self.settings, inputs, keys
        )
