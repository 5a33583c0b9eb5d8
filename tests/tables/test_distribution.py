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


@pytest.mark.parametrize("seed", range(12))
def test_a_total_that_is_called_ifr_has_no_falling_hazard(seed):
    random = np.random.default_rng(seed)
    table = {"step": 1, "probabilities": [0, *[0.125] * 8]}
    severity = table if seed % 2 else {"law": "gamma", "shape": random.uniform(0.8, 1.2), "scale": 4}
    found = stoploss_cli.distribution(poisson(random.uniform(0.5, 6), severity), deductibles=[0, 0.01, 1, 2, 3, 9, 30])
    hazard = np.array([value for value in found.to_dict()["hazard"] if value is not None])
    assert "is not IFR" in found.notes[-1] or (np.diff(hazard) > -1e-5 * hazard[1:]).all()


def test_the_mass_at_zero_of_a_lattice_total_counts():
    portfolio = {
        "claim_number": {"law": "geometric", "mean": 1, "p0": 0.9},
        "severity": {"amounts": [1], "probabilities": [1]},
    }
    table = stoploss_cli.distribution(portfolio, deductibles=[0, 1, 2])
    assert table.to_dict()["hazard"] == close([9, 1, 1])
    assert "is not IFR (it first fails at 0)" in table.notes[-1]
