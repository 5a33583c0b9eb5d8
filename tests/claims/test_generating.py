from math import exp, inf, log, log1p, sqrt

import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.claims.generating import log_mgf
from tests.helpers import GAMMA_10, close, poisson

ONE = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"amounts": [100], "probabilities": [1]}}
TREND = stats.lognorm(sqrt(log1p(0.04)), scale=1 / sqrt(1.04))


def of_gammas(t):
    return 10 * ((1 - 500 * t) ** -2 - 1)


def with_risk(portfolio, factor):
    return portfolio | {"uncertainty": {factor: {"cv": 0.2}}}


@pytest.mark.parametrize(
    ("portfolio", "t", "expected"),
    [
        (GAMMA_10, 1e-3, of_gammas(1e-3)),
        (GAMMA_10, -1e-3, of_gammas(-1e-3)),
        (GAMMA_10, 2e-3, inf),
        (poisson(2, {"law": "normal", "mean": 1, "sd": 2}), 0.5, 2 * (exp(1) - 1)),
        (poisson(2, {"law": "lognormal", "mean": 1, "cv": 1}), 1e-9, inf),
        (with_risk(GAMMA_10, "frequency"), 5e-4, -25 * log1p(-of_gammas(5e-4) / 25)),
        (with_risk(GAMMA_10, "frequency"), 1e-3, inf),
        (
            with_risk({"policies": [{"probability": 0.1, "amount": 1, "count": 2}]}, "frequency"),
            log(3),
            log(1 + 0.4 + 0.04 * 1.04),
        ),
        (with_risk(GAMMA_10 | {"claim_number": {"law": "geometric", "mean": 1}}, "frequency"), 1e-5, inf),
        (with_risk(ONE, "severity"), 1e-6, inf),
        (
            with_risk(ONE | {"per_claim": {"limit": 110}}, "severity"),
            0.02,
            log(TREND.expect(lambda s: exp(2 * s), ub=1.1) + TREND.sf(1.1) * exp(2.2)),
        ),
        (with_risk(ONE, "total"), 1e-6, inf),
        (with_risk(ONE, "total"), -0.01, log(stats.invgamma(27, scale=26).expect(lambda s: exp(-s)))),
    ],
)
def test_the_generating_function_is_the_closed_form(portfolio, t, expected):
    assert log_mgf(stoploss_cli.load(portfolio).claims, t) == close(expected, 1e-8)
