"""The one rule on when a numerical error gets a note, and when a warning."""

import pytest

from stoploss_cli import load
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.remarks import Remarks
from stoploss_cli.sources import basis_of
from tests.helpers import GAMMA_10


@pytest.mark.parametrize(
    ("name", "value", "error", "promise", "tolerance", "said"),
    [
        ("premium", 1, 9e-7, 0, None, []),
        ("premium", 1, 9e-5, 0, None, ["note"]),
        ("premium", 1, 2e-4, 0, None, ["warning"]),
        ("premium", 1, 2e-8, 0, 1e-8, ["warning"]),
        ("sd", 1, 9e-3, 0, None, ["note"]),
        ("p_attach", 0.5, 4e-5, 0, None, []),
        ("p_attach", 0.5, 6e-3, 0, None, ["warning"]),
        ("VaR", 1, 9e-5, 1e-4, None, []),
        ("VaR", 1, 9e-3, 1e-4, None, ["note"]),
        ("VaR", 1, 2e-2, 1e-4, None, ["warning"]),
        ("VaR", 1, 9e-5, 1e-4, 1e-8, ["note"]),
        ("VaR", 1, 9e-3, 1e-4, 1e-8, ["warning"]),
        ("p_attach", 0.1, 0.05, 1e-3, None, ["warning"]),
        ("p_exhaust", 1e-5, 2e-5, 1e-3, None, ["note"]),
    ],
)
def test_a_miss_gets_what_the_manual_says(name, value, error, *, promise, tolerance, said, quiet):
    remarks = Remarks()
    remark_on_errors(basis_of(load(GAMMA_10), tolerance), {name: Estimate(value, error)}, remarks, promise=promise)
    assert ["warning" if remark.is_warning else "note" for remark in remarks] == said
