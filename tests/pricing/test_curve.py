from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, special

import stoploss_cli
from stoploss_cli.numerics.estimate import VALUES
from stoploss_cli.pricing.measures.curve import Curve, distorted


@pytest.mark.parametrize("seed", range(20))
def test_a_distorted_tail_that_sinks_into_the_premiums_errors_keeps_a_small_and_true_error(seed):
    """With sf = exp(-x), the integral of sf^r from 0 to b is (1 - exp(-r b)) / r."""
    random = np.random.default_rng(seed)
    noise, power, end = 10 ** random.uniform(-12, -7), random.uniform(0.7, 0.95), random.uniform(60, 400)

    def noisy_values(x, accuracy):
        values = np.zeros(x.size, VALUES)
        # The engine's errors are far below their bound, and smooth.
        values["premium"] = np.where(x < 0, 1 - x, np.exp(-x)) + noise * np.exp(-x / 4) * np.cos(x + seed)
        values["premium_error"] = noise
        return values

    curve = Curve(SimpleNamespace(values=noisy_values))
    integral = curve.integral(distorted(lambda sf: sf**power), 0, end, reach=end, tolerance=1e-6, leeway=100)
    assert abs(integral.value - -np.expm1(-power * end) / power) <= integral.error < 1e-3


@pytest.mark.parametrize(("shape", "constant"), [(1.04, 0.2), (1.1, 0.3)])
def test_wangs_loading_on_a_tail_that_barely_has_a_mean_is_within_its_error(shape, constant):
    """With x = scale (exp(t) - 1), one Lomax claim has sf = exp(-shape t)."""

    def integrand(t):
        return 1000 * np.exp(t + special.log_ndtr(special.ndtri_exp(-shape * t) + constant))

    true = integrate.quad(integrand, 0, 8000, limit=500, points=[10, 100, 1000], epsrel=1e-11)[0]
    severity = {"law": "lomax", "shape": shape, "scale": 1000}
    portfolio = {"claim_number": {"law": "fixed", "count": 1}, "severity": severity, "layers": [{"attachment": 0}]}
    table = stoploss_cli.layers(portfolio, loading=f"wang={constant}")
    [loaded] = [column for column in table.columns if column.name == "loaded"]
    assert abs(loaded.values[0] - true) <= loaded.errors[0]
    assert loaded.values[0] >= table["expected_loss"][0]
