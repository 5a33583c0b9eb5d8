"""The tower's errors cover the truth, and are small enough to be of use."""

import numpy as np
import pytest

import stoploss_cli
from tests.helpers import poisson
from tests.random_towers import comparisons, faults_among, stated


@pytest.mark.parametrize("seed", [1, 18, 21])
def test_random_towers_lie_within_their_errors(seed):
    assert faults_among(comparisons(seed)) == []


def test_limits_that_are_never_reached_leave_a_heavy_tail_as_it_is():
    """Most claims are far smaller than a cell, and the TVaR has a thousand times the error of the mean."""
    claims, bands = poisson(20, {"law": "lognormal", "meanlog": 8, "sdlog": 2.5}), ("500k xs 500k", "2m xs 1m")
    limited, plain = (
        stoploss_cli.net(claims | {"layers": [{"per_claim": band, **terms} for band in bands]}, levels=0.999)
        for terms in ({"reinstatements": "25@free"}, {})
    )
    for figure in ("sd", "var", "tvar"):
        (value, error), (true, doubt) = stated(limited, "net", figure), stated(plain, "net", figure)
        assert abs(value - true) <= error + doubt and error < 2e-4 * value


def test_percentiles_on_atoms_between_the_nodes():
    portfolio = {
        "claim_number": {"law": "negative_binomial", "mean": 10, "size": 8},
        "severity": {"amounts": [150000, 300000, 555555], "probabilities": [0.3, 0.3, 0.4]},
        "layers": [
            {"name": "A", "per_claim": "100k xs 100k", "attachment": "50k"},
            {"per_claim": {"net_of": ["A"]}, "attachment": "600k", "limit": "300k", "share": 0.6},
        ],
    }
    table = stoploss_cli.net(portfolio, levels=[0.99, 0.995, 0.9951])
    for position, atoms in ("ceded", [2130000, 2330000, 2330000]), ("net", [6536660, 7125550, 7136660]):
        values, errors = stated(table, position, "var")
        assert np.all(np.abs(values - atoms) <= errors)
    # The ceded needs a grid in two dimensions, which is far coarser.
    assert np.all(stated(table, "net", "var")[1] < 0.01 * values)
