"""What a price takes for granted, although no key of the file says so.

The usual assumptions follow from the model and the terms. A key that changes one states its own with
`Remarks.assume`, under the same topic.
"""

from collections.abc import Iterable, Iterator
from math import sqrt

from stoploss_cli.amounts import in_full, percentage
from stoploss_cli.claims.model import Claims
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.remarks import Assumption, Remark

_FACTORS = {"frequency": "the number of claims", "severity": "every loss (trend risk)", "total": "the aggregate claims"}


def _on_dependence(claims: Claims) -> Iterator[Assumption]:
    but = ", but for the common factors of parameter risk" if claims.uncertainty else ""
    if len(claims.groups) > 1:
        sentence = f"The parts are independent{but}: a bad year in one says nothing about the others."
        yield Assumption(topic="Dependence", text="independent parts", for_client=sentence)
    elif all(part.has_single_claims for part in claims.parts):
        sentence = f"The amounts of the claims are independent of each other{but}."
        yield Assumption(topic="Dependence", text="independent claims", for_client=sentence)


def _on_parameter_risk(claims: Claims) -> Assumption:
    if not claims.uncertainty:
        sentence = "The price takes the model's parameters as known. It has no allowance for errors in them."
        return Assumption(topic="Parameter risk", text="no parameter risk", for_client=sentence)
    variances = {key: variance for key in _FACTORS if (variance := getattr(claims.uncertainty, key))}
    sizes = ", and ".join(f"{percentage(sqrt(variance), 3)} on {_FACTORS[key]}" for key, variance in variances.items())
    return Assumption(
        topic="Parameter risk",
        text=f"parameter risk on the {' and the '.join(variances)}",
        for_client=f"It is included as a common factor with a coefficient of variation of {sizes}.",
    )


def _on_experience(portfolio: Portfolio) -> Iterator[Assumption]:
    for _, experience in portfolio.experiences:
        run, whose = experience.run, f" of {experience.name}" if len(portfolio.claims.parts) > 1 else ""
        if run.threshold:
            amount = in_full(run.threshold)
            sentence = f"Claims{whose} below {amount} are left out of every figure, also of the gross and the net."
            yield Assumption(topic="Small claims", text=f"no claims{whose} below {amount}", for_client=sentence)
        if not experience.fit:
            words = f"no {'claim' if experience.has_single_claims else 'year'}{whose} above the largest observed"
            yield Assumption(topic="Large claims", text=words, for_client=f"The model has {words} one.")
        if (run.observed.exposure != run.observed.priced_exposure).any():
            yield Assumption(
                topic="Exposure",
                text="exposure at one level of prices",
                for_client="The exposure of all years is taken to be at one level of prices and of premium rates.",
            )


def _usual(portfolio: Portfolio) -> Iterator[Assumption]:
    yield from _on_dependence(portfolio.claims)
    yield _on_parameter_risk(portfolio.claims)
    sentence = "There is no discounting: a loss counts in full, however late it is paid."
    yield Assumption(topic="Discounting", text="no discounting", for_client=sentence)
    yield from _on_experience(portfolio)


def assumptions_of(portfolio: Portfolio, remarks: Iterable[Remark] = ()) -> list[Assumption]:
    """`remarks` are those of a result, which may state assumptions as the portfolio's readers do."""
    stated = [remark for remark in (*portfolio.provenance.remarks, *remarks) if isinstance(remark, Assumption)]
    # One that has a place belongs to a scenario, and leaves those of the base standing.
    replaced = {assumption.topic for assumption in stated if not assumption.place}
    return list(dict.fromkeys([*(usual for usual in _usual(portfolio) if usual.topic not in replaced), *stated]))


def note_on(assumptions: Iterable[Assumption]) -> Remark:
    return Remark(text=f"the figures assume {'; '.join(map(str, assumptions))}", is_for_author=True)
