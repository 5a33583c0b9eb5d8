import numpy as np
import pytest
from scipy import integrate

import stoploss_cli
from tests.helpers import GAMMA_10, close, poisson


def test_a_lomax_total_is_met_exactly_once_the_threshold_is_near_zero():
    claims = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "lomax", "shape": 3.5, "scale": 100}}
    table = stoploss_cli.premiums(claims, deductibles=[10, 300, 1e4], methods="gauss-pareto:z=0.0001")
    assert table["gauss-pareto:z=0.0001_pct"] == close([100] * 3, 1e-3)


@pytest.mark.parametrize(("claims", "index"), [(1, 2.4), (5, 3), (4, 4)])
def test_it_has_the_mean_the_variance_and_the_tail_of_the_total(claims, index):
    portfolio = poisson(claims, {"law": "lomax", "shape": index, "scale": 1})
    law = stoploss_cli.aggregate(portfolio, method="gauss-pareto")
    mean, variance = claims / (index - 1), 2 * claims / ((index - 1) * (index - 2))
    logs = np.linspace(-25, 90, 400_001)
    tail = law.sf(np.exp(logs))
    assert integrate.trapezoid(tail * np.exp(logs), logs) == close(mean)
    assert integrate.trapezoid(2 * tail * np.exp(2 * logs), logs) == close(variance + mean**2)
    assert law.sf(0) == close(1 - np.exp(-claims))
    assert law.sf(1e9) / law.sf(2e9) == close(2**index)


@pytest.mark.parametrize(
    ("portfolio", "reason"),
    [
        (GAMMA_10, "needs a Pareto tail"),
        ({"aggregate": {"mean": 1, "sd": 1.5, "p0": 0.1}}, "gauss-pareto:index=3"),
        (poisson(500, {"law": "lomax", "shape": 3, "scale": 1}), "is not feasible"),
    ],
)
def test_it_says_why_it_does_not_apply(portfolio, reason):
    assert reason in stoploss_cli.premiums(portfolio, deductibles="100%", methods="gauss-pareto").warnings[0]


def test_it_stays_within_a_factor_of_two_on_hurlimann_s_table_6_5():
    for claims in (5, 10):
        table = stoploss_cli.premiums(f"sample:gauss-exp-pareto-{claims}", methods="gauss-exp,gauss-pareto:index=3")
        assert (np.abs(np.log2(table["gauss-pareto:index=3_pct"] / 100)) < 1).all()
        assert table["gauss-exp_pct"][-1] < 5
