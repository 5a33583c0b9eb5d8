"""A report's table of assumptions: what the file says, and the model that follows from it."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import Any

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.portfolio import Portfolio

_FACTORS = {"frequency": "the number of claims", "severity": "every loss (trend risk)", "total": "the year's total"}


def _distribution(experience: Any) -> str:
    if not (fit := experience.fit):
        return f"as observed, up to {brief(experience.run.amounts.max())}"
    parameters = "; ".join(f"{name} {brief(value)}" for name, value in fit.parameters.items())
    words = f"{fit.law.replace('_', ' ')} ({parameters})"
    if experience.above is None:
        return f"{words}, by maximum likelihood"
    return f"as observed up to {in_full(experience.above)}; above that {words}, fitted to {fit.sample.size:,} claims"


def _of_experience(experience: Any) -> Iterator[tuple[str, str]]:
    run = experience.run
    years = run.observed.years
    yield "Observed years", f"{years.size}, from {years[0]} to {years[-1]}"
    if experience.results:
        yield "Distribution of the year's total", _distribution(experience)
        return
    scope = f" of at least {brief(run.threshold)} as if now" if run.threshold else ""
    count = f"negative binomial with size {brief(experience.size)}" if experience.size < inf else "Poisson"
    yield "Claims used", f"{run.amounts.size:,}{scope}"
    yield "Number of claims", f"{brief(run.expected_claims)} a year, {count}"
    yield "Claim amount", _distribution(experience)


def assumptions(portfolio: Portfolio) -> list[tuple[str, str]]:
    found = list(portfolio.provenance.model_in_words)
    for _, experience in portfolio.experiences:
        for heading, words in _of_experience(experience):
            found.append(
                (f"{experience.name}: {heading.lower()}" if len(portfolio.claims.parts) > 1 else heading, words)
            )
    doubts = [
        f"{100 * sqrt(variance):.3g}% on {what}"
        for key, what in _FACTORS.items()
        if (variance := getattr(portfolio.claims.uncertainty, key))
    ]
    risk = f"a common factor with a coefficient of variation of {', and '.join(doubts)}" if doubts else "not included"
    total = f"mean {brief(portfolio.claims.moments.mean)}, standard deviation {brief(portfolio.claims.moments.sd)}"
    return [*found, ("Parameter risk", risk), ("Aggregate claims of the year", total)]
