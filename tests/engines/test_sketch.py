import mpmath
import numpy as np
import pytest

from stoploss_cli.engines.fft.kept import sketch
from stoploss_cli.numerics.arrays import log_mgf

TILTS = np.concatenate([-np.geomspace(1e3, 1e-9, 25), np.geomspace(1e-9, 1e3, 25)])


def claim_growth(amounts, weights, t):
    """E[exp(t X)] - 1."""
    with mpmath.workdps(40):
        return mpmath.fsum(w * mpmath.expm1(mpmath.mpf(t) * a) for a, w in zip(amounts, weights, strict=True))


@pytest.mark.parametrize("paid", [1, 0.3, 1e-12])
@pytest.mark.parametrize("claims", [0.01, 2_900, 1e6, 1e10, 2e11])
def test_the_generating_function_of_the_total_is_close_enough_to_plan_with(claims, paid, quiet):
    random = np.random.default_rng(1)
    amounts = np.append(random.lognormal(0, 1, 40), 0)
    weights = np.append(paid * random.dirichlet(np.ones(40)), 1 - paid)
    planned = claims * np.expm1(log_mgf(amounts, weights, TILTS))
    true = np.array([float(claims * claim_growth(amounts, weights, t)) for t in TILTS])
    # Beyond this a bound is of no use.
    usable = np.abs(true) < 700
    assert usable.any()
    assert np.abs(planned - true)[usable].max() < 2e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_keeps_the_mean_and_never_lowers_the_generating_function(seed):
    random = np.random.default_rng(seed)
    amounts = np.sort(random.lognormal(0, 1.5, 5000) * random.choice([1, 1, 1, -1], 5000))
    weights = random.dirichlet(np.ones(5000))
    few, shares = sketch(amounts, weights)
    assert few.size < 1000
    assert [shares.sum(), few @ shares] == pytest.approx([1, amounts @ weights], rel=1e-12)
    for t in (-0.5, -0.01, 0.01, 0.5):
        # Where the most extreme amount dominates, the two agree up to rounding.
        assert np.exp(t * few) @ shares >= (1 - 1e-12) * (np.exp(t * amounts) @ weights)
