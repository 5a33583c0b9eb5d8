import mpmath
import numpy as np

from stoploss_cli.numerics.arrays import EPSILON, log_1_plus


def test_the_complex_logarithm_keeps_its_digits_near_zero_on_the_circle_and_far_away():
    random = np.random.default_rng(1)
    turns = np.exp(1j * random.uniform(-np.pi, np.pi, 300))
    sizes = 10 ** random.uniform(-15, 0, 300)
    w = np.concatenate([sizes * turns, np.expm1(1j * sizes), turns - 1, sizes * turns - 1, 1e200 * turns])
    with mpmath.workdps(60):
        true = np.array([complex(mpmath.log(1 + mpmath.mpc(point))) for point in w.tolist()])
    assert (np.abs(log_1_plus(w) - true) <= 8 * EPSILON * np.abs(true)).all()


def test_the_logarithm_of_nothing_is_minus_infinity():
    assert log_1_plus(np.array([-1 + 0j]))[0] == -np.inf
