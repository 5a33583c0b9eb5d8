"""Random years beyond the table of quantiles."""

import numpy as np
import pytest
from scipy import stats

import stoploss_cli


class Given:
    def __init__(self, chances):
        self.chances = chances

    def random(self, size):
        return self.chances


@pytest.mark.parametrize(
    ("severity", "law"),
    [
        ({"law": "gamma", "shape": 2, "scale": 500}, stats.gamma(2, scale=500)),
        ({"law": "lomax", "shape": 3, "scale": 500}, stats.lomax(3, scale=500)),
    ],
)
def test_the_rarest_draws_are_the_quantiles_of_their_chances(severity, law):
    total = stoploss_cli.aggregate({"claim_number": {"law": "fixed", "count": 1}, "severity": severity})
    chances = 1 - np.array([5e-7, 1e-7, 1e-8, 1e-11])
    assert total.rvs(4, random_state=Given(chances)) == pytest.approx(law.ppf(chances), rel=0.2)
    assert total.rvs(2, random_state=Given(chances[:1].repeat(2))) == pytest.approx(law.ppf(chances[0]), rel=2e-3)
