"""A report's account of the model: what the file says, and what has been estimated from it."""

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.dependence import pairs_in_words
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.assumptions import assumptions_of
from stoploss_cli.tables.table import Column, PlainTable, cells
from stoploss_cli.wording import distribution_name, parameter_name

if TYPE_CHECKING:
    from stoploss_cli.estimation.experience import Experience
    from stoploss_cli.estimation.loss_run import ObservedYears


def _distribution(experience: "Experience") -> str:
    if not (fit := experience.fit):
        return f"as observed, up to {brief(experience.run.amounts.max())}"
    parameters = "; ".join(f"{parameter_name(key)} {brief(value)}" for key, value in fit.parameters.items())
    words = f"{distribution_name(fit.law)} ({parameters})"
    if experience.above is None:
        return f"{words}, by maximum likelihood"
    return f"as observed up to {in_full(experience.above)}; above that {words}, fitted to {fit.sample.size:,} claims"


def _of_experience(experience: "Experience") -> Iterator[tuple[str, str]]:
    run = experience.run
    years = run.observed.years
    yield "Observed years", f"{years.size}, from {years[0]} to {years[-1]}"
    if not experience.has_single_claims:
        yield "Distribution of the aggregate claims", _distribution(experience)
        return
    scope = f" of at least {brief(run.threshold)} as if now" if run.threshold else ""
    count = f"negative binomial with size {brief(experience.size)}" if experience.size < inf else "Poisson"
    yield "Claims used", f"{run.amounts.size:,}{scope}"
    yield "Number of claims", f"{brief(run.expected_claims)} a year, {count}"
    yield "Claim amount", _distribution(experience)


def model_in_words(portfolio: Portfolio) -> list[tuple[str, str]]:
    statements, moments = list(portfolio.provenance.model_in_words), portfolio.claims.moments
    has_parts = len(portfolio.claims.parts) > 1
    for _, experience in portfolio.experiences:
        for heading, words in _of_experience(experience):
            statements.append((f"{experience.name}: {heading.lower()}" if has_parts else heading, words))
    aggregate = f"mean {brief(moments.mean)}, standard deviation {brief(moments.sd)}"
    return [*statements, ("Aggregate claims of the year", aggregate)]


def average_annual_losses(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    claims = portfolio.claims
    for place in portfolio.provenance.catastrophe_parts:
        whose = f" of {claims.groups[place].name}" if claims.groups else ""
        moments = (claims.of_group(claims.groups[place]) if claims.groups else claims).moments
        yield f"Average annual loss{whose}", f"{brief(moments.mean)}, with a standard deviation of {brief(moments.sd)}"


def dependence_in_words(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    for assumption in assumptions_of(portfolio):
        if assumption.topic == "Dependence":
            yield "Model", assumption.for_client
    names, dependence = [group.name for group in portfolio.claims.groups], portfolio.claims.dependence
    if dependence and (pairs := pairs_in_words(names, dependence.linear_correlations)):
        yield "Linear correlation", f"That of the parts' annual totals comes to {pairs}."


def _years_columns(observed: "ObservedYears") -> list[Column]:
    """The last row is the priced year. A column in which nothing changes is left out."""
    columns = [
        Column("exposure", "Exposure", "given", cells([*observed.exposure, observed.priced_exposure])),
        Column("index", "Index", "given", cells([*observed.index, observed.priced_index])),
        Column("development", "Development", "number", cells([*observed.development, 1]), digits=4),
        Column("factor", "Factor on amounts, in all", "number", cells([*observed.factors, 1]), digits=4),
        Column("reported", "Claims reported so far", "chance", cells([*observed.reported, 1])),
    ]
    return [column for column in columns if len(set(column.values)) > 1]


def years_tables(portfolio: Portfolio) -> Iterator[PlainTable]:
    """For each part whose observed years differ from the priced one, all that brings them to it."""
    for _, experience in portfolio.experiences:
        observed = experience.run.observed
        if experience.has_single_claims and (columns := _years_columns(observed)):
            names = [*map(str, observed.years.tolist()), "Priced"]
            years = Column("year", "Year", "cells", cells([*observed.years, "Priced"]), shown=names)
            whose = f" of {experience.name}" if len(portfolio.claims.parts) > 1 else ""
            yield PlainTable("years", f"From the observed years{whose} to the priced one", [years, *columns])
