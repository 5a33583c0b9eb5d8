"""A figure in a note has no column for its error, so it shows only the digits that are right."""

import re
from math import inf, nan

import pytest
from scipy import stats

from stoploss_cli.amounts import to_its_digits
from stoploss_cli.pricing.commands.percentiles import price_percentiles
from stoploss_cli.remarks import notes_of
from tests.engines.starved import starved


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (22956.3456, 0.0, "22,956.3"),
        (5_355_773_172.4, 900.0, "5,355,773,000"),
        (1_492_345_678.0, 6e6, "1,492,000,000 ± 7,000,000"),
        (5_355_773_172.4, 6e9, "n/a"),
        (12.0, inf, "n/a"),
        (nan, 0.0, "n/a"),
        (0.0, 0.0, "0"),
        (inf, nan, "infinite"),
    ],
)
def test_a_figure_loses_the_digits_that_its_error_leaves_open(value, error, text):
    assert to_its_digits(value, error) == text


def test_percentiles_without_uncertainty_are_right_after_the_table_has_used_up_its_work(quiet):
    portfolio = {
        "claim_number": {"law": "fixed", "count": 1},
        "severity": {"law": "lomax", "shape": 0.55, "scale": 1000},
        "uncertainty": {"severity": {"cv": 0.2}},
    }
    levels = [0.5, 0.9, 0.99, 0.999]
    remarks = price_percentiles(starved(portfolio, 1e6), [], levels=levels).remarks
    (note,) = (note for note in notes_of(remarks) if "would be" in note)
    shown = dict(zip(levels, re.findall(r"(n/a|[\d,.]+) at", note), strict=True))
    given = {level: float(text.replace(",", "")) for level, text in shown.items() if text != "n/a"}
    assert given
    assert list(given.values()) == pytest.approx(stats.lomax(0.55, scale=1000).ppf(list(given)), rel=0.05)
