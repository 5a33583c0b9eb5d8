import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoploss_cli.sheets.numbers import AmbiguousNumber, BadNumber, read_number, read_numbers
from tests.helpers import close
from tests.spellings import cents, spell, styles


@given(st.lists(cents, min_size=1, max_size=8), styles)
def test_a_column_reads_back_in_any_style(amounts, style):
    assert read_numbers([spell(amount, style) for amount in amounts]).tolist() == [amount / 100 for amount in amounts]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_reads_back_to_the_last_bit(value):
    assert read_number(repr(value)) == value
    assert read_numbers([repr(value).replace(".", ",")], decimal=",")[0] == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6", 1e6),
        ("1'000", 1000),
        ("13 000", 13_000),
        ("1_000", 1000),
        ("010", 10),
        ("2%", 0.02),
        ("1,250 ‰", 0.00125),
        ("0,125", 0.125),
        ("1.250", 1.25),
        ("1,250,000", 1_250_000),
        ("12,34,567.50", 1_234_567.5),
        ("Fr. 1'250.–", 1250),
        ("1.250,-", 1250),
        ("$ -", 0),
        ("1/4", 0.25),
    ],
)
def test_a_number_reads_as_people_mean_it(text, value):
    assert read_number(text) == close(value, 1e-15)


@pytest.mark.parametrize(
    "text", ["", "-", "nan", "1,2,3", "12 34", "1.2.3", "5x", "2 Mia", "(5", "--5", "1o0", "0x10", "1-2", "1\x00"]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(BadNumber):
        read_number(text)


def test_a_column_that_reads_in_two_ways_needs_the_setting():
    with pytest.raises(AmbiguousNumber):
        read_numbers(["1.250", "980", "12.500"])
    assert read_numbers(["1.250", "980"], decimal=",").tolist() == [1250, 980]
    assert read_numbers(["1.250", "980"], decimal=".").tolist() == [1.25, 980]


@pytest.mark.parametrize(("witness", "first"), [("0.125", 1.25), ("7.5", 1.25), ("7,5", 1250), ("1.000.000", 1250)])
def test_one_clear_cell_settles_its_column(witness, first):
    assert read_numbers(["1.250", witness])[0] == first


@pytest.mark.parametrize("column", [["1.5", "2", "2,5"], ["$1", "2", "€3"]])
def test_a_column_that_mixes_marks_or_currencies_is_refused_at_the_cell(column):
    with pytest.raises(BadNumber) as refusal:
        read_numbers(column)
    assert refusal.value.index == 2


def test_a_long_column_is_settled_and_refused_across_its_blocks():
    assert read_numbers(["1.250"] * 9000 + ["(7,5)"])[[0, -1]].tolist() == [1250, -7.5]
    with pytest.raises(BadNumber) as refusal:
        read_numbers(["1"] * 9000 + ["x"])
    assert refusal.value.index == 9000
