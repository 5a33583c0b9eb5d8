"""Numbers in sentences."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoploss_cli.amounts import brief, in_full, listed, percentage, short_amount, to_type, with_error
from stoploss_cli.sheets.numbers import read_number


@given(st.floats(allow_nan=False), st.integers(1, 12))
def test_no_number_is_printed_with_a_positive_exponent(value, digits):
    texts = [brief(value, digits), percentage(value, digits), to_type(value), in_full(value), short_amount(value)]
    assert "e+" not in " ".join([*texts, listed([value]), with_error(value, abs(value) / 7)])


@given(st.floats(-1e30, 1e30))
def test_what_is_advised_can_be_typed(value):
    assert read_number(to_type(value)) == pytest.approx(value, rel=1e-11)


def test_large_numbers_are_written_out():
    assert [percentage(640, 2), to_type(1e6), brief(1.7e308)] == ["64,000%", "1000000", "infinite"]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (35.34e6, 0.43e6, "35.3m ± 0.5m"),
        (35.34e6, 0.11e6, "35.34m ± 0.11m"),
        (70_786.2, 2.5, "70,786 ± 3"),
        (-1234.567, 0.5, "-1,234.6 ± 0.6"),
    ],
)
def test_a_rough_figure_has_its_error_in_the_same_unit(value, error, text):
    assert with_error(value, error) == text
