from itertools import product

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.pricing.commands.programme import price_programme
from stoploss_cli.remarks import warnings_of
from tests import sweep
from tests.engines.starved import starved
from tests.helpers import GAMMA_10, close, poisson
from tests.references import factors

NB = {"law": "negative_binomial", "mean": 8, "size": 5}


def risk(**variances):
    return {"uncertainty": {kind: {"variance": variance} for kind, variance in variances.items()}}


def columns(table):
    assert not [warning for warning in table.warnings if "exact" in warning]
    return {column.name: (np.array(column.values), np.array(column.errors or [])) for column in table.columns}


@pytest.mark.parametrize(
    ("count", "variances", "terms"),
    [
        (NB, {"frequency": 0.04}, None),
        (NB, {"frequency": 1}, None),
        (NB, {"frequency": 0.01, "severity": 0.01, "total": 0.02}, {"limit": 1e4}),
        ({"law": "binomial", "trials": 300, "prob": 0.1}, {"frequency": 0.02}, None),
        ({"law": "poisson", "mean": 400}, {"severity": 0.04}, None),
        # A limit that no claim reaches takes the way for terms.
        ({"law": "poisson", "mean": 400}, {"severity": 0.04}, {"limit": 1e4}),
        ({"law": "poisson", "mean": 0.2}, {"total": 0.3}, None),
        ({"law": "poisson", "mean": 3000}, {"total": 0.02}, None),
        ({"law": "poisson", "mean": 5}, {"frequency": 0.01, "severity": 0.01, "total": 0.05}, None),
        ({"law": "binomial", "trials": 20, "prob": 0.1}, {"frequency": 0.01, "total": 0.05}, {"limit": 1e4}),
    ],
    ids=str,
)
def test_the_mixed_total_is_the_integral_over_its_factors(count, variances, terms):
    claim = {"law": "gamma", "shape": 2, "scale": 1}
    portfolio = {"claim_number": count, "severity": claim, **risk(**variances)} | (
        {"per_claim": terms} if terms else {}
    )
    reference, mean, variance = factors.gamma_claims(count, 2, **variances)
    x = np.array([0.3 * mean, mean, mean + 2 * variance**0.5, mean + 5 * variance**0.5])
    found, true = (
        columns(stoploss_cli.premiums(portfolio, deductibles=x, methods="normal")),
        np.array([*map(reference, x)]).T,
    )
    for name, known in zip(("exact", "sf"), true, strict=True):
        assert (np.abs(found[name][0] - known) <= found[name][1] + 1e-10 * known).all()
    ((value,), (error,)) = columns(stoploss_cli.percentiles(portfolio, levels=0.99, methods="normal"))["exact"]
    assert reference(value - error)[1] + 1e-12 >= 0.01 >= reference(value + error)[1] - 1e-12
    moments = stoploss_cli.load(portfolio).moments
    assert [moments.mean, moments.variance] == close([mean, variance], 1e-9)


def test_trend_risk_acts_before_the_terms():
    one = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "lognormal", "meanlog": 0, "sdlog": 0.5}}
    layers = [{"per_claim": "1 xs 2"}, {"per_claim": {"limit": 3}, "attachment": 2}]
    table = stoploss_cli.layers(one | risk(severity=0.09) | {"layers": layers})
    trended = stats.lognorm((0.25 + np.log(1.09)) ** 0.5, scale=1.09**-0.5)
    mean, second = (trended.expect(lambda y, k=k: (y - 2) ** k, lb=2, ub=3) + trended.sf(3) for k in (1, 2))
    found = columns(table)
    assert [*found["expected_loss"][0], *found["sd"][0]] == close([mean] * 2 + [(second - mean**2) ** 0.5] * 2)
    assert found["claims"][0][0] == close(trended.sf(2), 1e-9)
    plain = stats.lognorm(0.5).expect(lambda y: min(y - 2, 1), lb=2)
    assert f"without uncertainty, the expected loss would be {plain:.6g} for layer 1" in " ".join(table.notes)


def test_a_bounded_total_under_trend_risk_has_its_percentiles():
    # Nine claims in ten reach the limit under any likely trend, so the high percentiles are multiples of it.
    count, claim = {"law": "binomial", "trials": 4, "prob": 0.1}, {"amounts": [30, 900], "probabilities": [0.1, 0.9]}
    model = {"claim_number": count, "severity": claim, "per_claim": {"limit": 40}, **risk(severity=0.01)}
    found = stoploss_cli.percentiles(model, levels=[0.9, 0.99], methods="none").to_dict()
    assert found["exact"] == pytest.approx(40 * stats.binom(4, 0.09).ppf([0.9, 0.99]), rel=1e-4)


@pytest.mark.parametrize("seed", [2, 4, 6])
def test_combined_features_keep_their_errors(seed):
    _, found = sweep.combined_findings(seed)
    assert found and not [detail for _, verdict, detail in found if verdict == "understated"]


def test_a_factor_on_policies_with_negative_amounts_matches_the_enumeration():
    policies = {"policies": [{"probability": 0.05, "amount": -30}, {"probability": 0.1, "amount": 100}]}
    x, outcomes = np.array([-40, -10, 0, 60, 150]), np.array([0, -30, 100, 70])
    both = 0.005 * 1.04
    chances = np.array([0.85 + both, 0.05 - both, 0.1 - both, both])
    # An inverse gamma factor has a closed premium.
    law, shifted = stats.invgamma(12, scale=11), stats.invgamma(11, scale=11)
    ratios = np.maximum(x[:, None] / np.where(outcomes, outcomes, 1), 0)
    upper = outcomes * shifted.sf(ratios) - x[:, None] * law.sf(ratios)
    true = (
        np.where(outcomes > 0, upper, np.where(outcomes < 0, outcomes - x[:, None] - upper, np.maximum(-x[:, None], 0)))
        @ chances
    )
    found = columns(stoploss_cli.premiums(policies | risk(frequency=0.04, total=0.1), deductibles=x))["exact"]
    assert (np.abs(found[0] - true) <= found[1] + 1e-11 * true).all()


@pytest.mark.parametrize("more", [{}, {"per_claim": {"limit": 100}, **risk(frequency=0.04, severity=1e-4)}])
def test_a_deductible_beyond_all_that_a_fund_can_pay_spoils_no_other(more):
    fund = {"policies": [{"probability": 0.05, "amount": 300}, {"probability": 0.1, "amount": 400}]}
    both, first = 0.005 * 1.04, 100 if more else 300
    found = stoploss_cli.premiums(fund | risk(frequency=0.04) | more, deductibles=[1, first, 701, 1e4]).to_dict()
    true = [(15 if more else 55) - 0.15 + both, 100 * both if more else 10 + 300 * both]
    assert found["exact"][:2] == close(true) and max(found["exact"][2:]) < 1e-15


@pytest.mark.parametrize("kind", ["frequency", "severity", "total"])
@pytest.mark.parametrize("model", [GAMMA_10, GAMMA_10 | {"claim_number": NB, "per_claim": {"limit": 1700}}])
def test_a_cv_near_zero_gives_the_plain_result(kind, model):
    for command, options in (("premiums", {"deductibles": [9000, 15_000]}), ("percentiles", {"levels": 0.99})):
        plain, mixed = (
            columns(getattr(stoploss_cli, command)(model | more, methods="tg", **options))
            for more in ({}, {"uncertainty": {kind: {"cv": 1e-5}}})
        )
        for name in plain.keys() - {"exact_error", "period"}:
            assert mixed[name][0] == close(plain[name][0], 2e-6)


def test_the_higher_moments_and_the_chance_of_no_claim_are_mixed():
    unit = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "gamma", "shape": 3, "scale": 2}}
    raw = [stats.gamma(3, scale=2).moment(k) * stats.invgamma(22, scale=21).moment(k) for k in (1, 2, 3, 4)]
    found = stoploss_cli.load(unit | risk(total=0.05)).moments
    third = raw[2] - 3 * raw[1] * raw[0] + 2 * raw[0] ** 3
    fourth = raw[3] - 4 * raw[2] * raw[0] - 3 * raw[1] ** 2 + 12 * raw[1] * raw[0] ** 2 - 6 * raw[0] ** 4
    assert [found.third, found.fourth] == close([third, fourth], 1e-8)
    assert stoploss_cli.load(poisson(50, unit["severity"], **risk(frequency=1))).moments.p0 == close(1 / 51, 1e-7)


def test_what_cannot_take_a_factor_says_so():
    with pytest.raises(stoploss_cli.InputError, match="needs a mean to scale"):
        stoploss_cli.load(GAMMA_10 | {"claim_number": {"law": "fixed", "count": 3}} | risk(frequency=0.1))
    with pytest.raises(stoploss_cli.InputError, match="^step fixes one lattice"):
        stoploss_cli.premiums(GAMMA_10 | risk(total=0.1), step=100)
    table = stoploss_cli.premiums(GAMMA_10 | risk(total=0.1), deductibles=1e4, methods="panjer,upper-range,esscher")
    assert sum("independent claims" in warning for warning in table.warnings) == 3


def test_a_list_under_trend_risk_keeps_its_error_when_the_work_runs_out(quiet):
    amounts, chances, sd = np.array([31.7, 68.9, 97.3]), np.array([0.5, 0.3, 0.2]), np.log1p(0.01) ** 0.5
    counts = np.array(list(product(range(16), repeat=3)))
    masses = stats.poisson.pmf(counts, 2 * chances).prod(axis=1)
    z = np.linspace(-7, 7, 7001)
    totals = (counts @ np.minimum(amounts * np.exp(sd * score - sd**2 / 2), 100) for score in z)
    mean = np.array([masses @ np.clip(total - 150, 0, 200) for total in totals]) @ stats.norm.pdf(z) * (z[1] - z[0])
    layers = [{"name": "Aggregate", "per_claim": {"limit": 100}, "attachment": 150, "limit": 200}]
    portfolio = poisson(2, {"amounts": amounts, "probabilities": chances}, layers=layers, **risk(severity=0.01))
    programme = price_programme(starved(portfolio, 4e6), [])
    (price,) = programme.prices
    assert abs(price.expected_loss.value - mean) <= price.expected_loss.error < mean / 100
    (warning,) = warnings_of(programme.remarks)
    assert warning.startswith("Aggregate: the result misses") and "of the expected loss" in warning


def test_small_amounts_of_a_high_layer_under_trend_risk():
    """Above any deductible an exponential claim is exponential again, so each trend has a gamma series."""
    sd, x, counts = np.log(1.01) ** 0.5, np.array([3.0, 30.0, 300.0]), np.arange(1, 30)[:, None, None]
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    scales = 7425 * np.exp(sd * scores - sd * sd / 2)[:, None]
    chances = stats.poisson.pmf(counts, 0.1328 * np.exp(-29_700 / scales))
    beyond = counts * scales * stats.gamma.sf(x / scales, counts + 1) - x * stats.gamma.sf(x / scales, counts)
    true = weights @ (chances * beyond).sum(axis=0) / weights.sum()
    model = poisson(0.1328, {"law": "exponential", "scale": 7425}, per_claim={"deductible": 29_700})
    found = stoploss_cli.premiums(model | {"uncertainty": {"severity": {"cv": 0.1}}}, deductibles=x, methods="none")
    assert (np.abs(found["exact"] - true) <= found["exact_error"]).all() and found["exact"] == close(true)


@pytest.mark.parametrize("cv", [0.005, 0.02, 0.1, 0.3, 0.6])
def test_a_few_lives_under_a_factor_on_the_total_near_and_far(cv):
    shape, deaths, x = 2 + cv**-2, np.arange(1, 101)[:, None], np.array([10.0, 190, 200, 333, 800, 2500])
    ratios = (shape - 1) * 200 * deaths / x
    beyond = 200 * deaths * stats.gamma.cdf(ratios, shape - 1) - x * stats.gamma.cdf(ratios, shape)
    true = stats.binom.pmf(deaths, 100, 0.002).T[0] @ beyond
    fund = {"policies": [{"probability": 0.002, "amount": 200, "count": 100}], "uncertainty": {"total": {"cv": cv}}}
    found = stoploss_cli.premiums(fund, deductibles=x, methods="none")
    assert (np.abs(found["exact"] - true) <= found["exact_error"]).all() and found["exact"] == close(true)
