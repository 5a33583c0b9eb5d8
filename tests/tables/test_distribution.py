import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from tests.helpers import GAMMA_10, close, poisson


def test_geometric_exponential_claims_have_a_constant_mean_excess_and_hazard():
    portfolio = {"claim_number": {"law": "geometric", "mean": 3}, "severity": {"law": "exponential", "scale": 5}}
    table = stoploss_cli.distribution(portfolio, deductibles=[1, 20, 400])
    assert table.to_dict()["mean_excess"] == close([20] * 3)
    assert table.to_dict()["hazard"] == close([0.05] * 3)
    assert "is IFR and is DMRL, tested on the lattice of step" in table.notes[-1]


def test_a_lattice_total_has_the_hazard_of_its_own_lattice():
    table = stoploss_cli.distribution(poisson(4, {"amounts": [1], "probabilities": [1]}), deductibles=[0, 3, 9])
    assert table.to_dict()["hazard"] == close(stats.poisson.pmf([0, 3, 9], 4) / stats.poisson.sf([0, 3, 9], 4))
    assert "is IFR and is DMRL, tested on the lattice of step 1 " in table.notes[-1]


@pytest.mark.parametrize(
    ("portfolio", "words"),
    [
        (GAMMA_10, ["is IFR and is DMRL"]),
        (poisson(1, {"law": "lomax", "shape": 3, "scale": 1}), ["is not IFR", "is not DMRL"]),
        (poisson(1, {"law": "lomax", "shape": 0.8, "scale": 1}), ["is not IFR", "mean is infinite"]),
    ],
)
def test_the_notes_say_whether_the_total_is_ifr_and_dmrl(portfolio, words):
    assert all(word in stoploss_cli.distribution(portfolio).notes[-1] for word in words)


def test_an_approximation_has_its_own_hazard():
    table = stoploss_cli.distribution({"aggregate": {"mean": 0, "sd": 1}}, methods="normal", deductibles=[0, 2])
    assert table.to_dict()["hazard"] == close(stats.norm.pdf([0, 2]) / stats.norm.sf(np.array([0, 2])))
