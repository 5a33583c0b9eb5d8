import numpy as np
import pytest

from stoploss_cli.model.estimate import VALUES
from stoploss_cli.pricing.curve import Curve, distorted


@pytest.mark.parametrize("seed", range(20))
def test_a_distorted_tail_that_sinks_into_the_premiums_errors_keeps_a_small_and_true_error(seed):
    """With sf = exp(-x), the integral of sf^r from 0 to b is (1 - exp(-r b)) / r."""
    random = np.random.default_rng(seed)
    noise, power, end = 10 ** random.uniform(-12, -7), random.uniform(0.7, 0.95), random.uniform(60, 400)

    def premiums(x, errors, *, is_needed=False):
        values = np.zeros(x.size, VALUES)
        # The engine's errors are far below their bound, and smooth.
        values["premium"] = np.where(x < 0, 1 - x, np.exp(-x)) + noise * np.exp(-x / 4) * np.cos(x + seed)
        values["premium_error"] = noise
        return values

    found = Curve(premiums).integral(distorted(lambda sf: sf**power), 0, end, reach=end, tolerance=1e-6, leeway=100)
    assert abs(found.value - -np.expm1(-power * end) / power) <= found.error < 1e-3
