"""What people read: percentages, one number of decimals, and layers side by side."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoploss_cli
from stoploss_cli.sheets.numbers import read_number
from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.display import texts
from stoploss_cli.writing.terminal import as_text
from tests.helpers import GAMMA_10, invoke


@pytest.mark.parametrize(
    ("kind", "values", "more", "shown"),
    [
        ("number", [25922.1234, 9431.4499, 102.827], {}, ["25,922.1", "9,431.4", "102.8"]),
        ("number", [2_509_853.0, 2_474_160.0], {"errors": [20.0, 1.8]}, ["2,509,900", "2,474,160"]),
        ("number", [206_326.4, 1234.0], {"errors": [1.8, 5.0]}, ["206,326", "1,234 ± 5"]),
        ("number", [556.2896, 3.761e-9, None], {}, ["556.28960", "3.76e-09", "n/a"]),
        ("number", [35_340_000.0, 8_100_000.0], {"errors": [430_000.0, 0.01]}, ["35.3m ± 0.5m", "8,100,000"]),
        ("chance", [0.220615], {"errors": [0.0033]}, ["22.1% ± 0.4%"]),
        ("chance", [0.220615, 0.0078846, 1e-9], {}, ["22.06%", "0.79%", "<0.01%"]),
        ("given", [0.9, 0.995], {"is_share": True}, ["90.0%", "99.5%"]),
        ("given", [1 - 1e-12], {"is_share": True}, ["99.9999999999%"]),
        ("given", [200_000.0, 192_922.0612], {}, ["200,000.00", "192,922.06"]),
    ],
)
def test_a_column_is_read_at_a_glance(kind, values, more, shown):
    assert texts(Column("x", "x", kind, values, **more)) == shown


@given(st.integers(0, 10_000), st.sampled_from(["number", "probability", "chance"]), st.sampled_from([-1, 0, 1]))
def test_a_shown_number_is_its_value_to_the_last_digit_shown(seed, kind, side):
    random = np.random.default_rng(seed)
    values = 10 ** (random.uniform(-12, 12 * (kind == "number")) - random.uniform(0, random.choice([1, 4, 12]), 5))
    errors = values * 10 ** random.uniform(-11, -2, 5)
    shown = texts(Column("x", "x", kind, values.tolist(), errors.tolist(), side=side))
    scale = 1 if kind == "number" else 100
    for value, error, text in zip(scale * values, scale * errors, shown, strict=True):
        if "±" in text:
            number, margin = (read_number(half.strip(" %").replace(",", "")) for half in text.split("±"))
            assert abs(number - value) + error <= margin * (1 + 1e-9)
            continue
        number = float(digits := text.strip("<%").replace(",", ""))
        mantissa, _, exponent = digits.partition("e")
        unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        assert "e+" not in text
        assert value < number if text[0] == "<" else abs(number - value) <= max(unit, 10 * error) * (1 + 1e-9)
        assert text[0] == "<" or side * (number - value) >= -1e-9 * value


@pytest.mark.parametrize(
    ("errors", "shown"),
    [
        ([0.001, 0.001], "2,509,853 1,234,568 3,744,421"),
        ([20.0, 0.001], "2,509,900 1,234,568 3,744,500"),
        ([20_000.0, 0.001], "2.510m ± 0.021m 1,234,568 3.744m ± 0.021m"),
    ],
)
def test_a_total_shows_no_digit_that_its_terms_lack(errors, shown):
    losses = Column("loss", "Loss", "number", [2_509_853.4, 1_234_568.4], errors, total=3_744_421.8)
    table = PlainTable("layers", "", [Column("layer", "Layer", "text", ["A", "B"]), losses], is_turned=True)
    assert as_text(table).splitlines()[-1].split() == ["Loss", *shown.split()]


def test_a_group_of_columns_stays_whole_and_its_heading_covers_no_other():
    groups = ["first"] * 2 + ["the second group"] * 3
    columns = [Column(str(place), "x", "given", [1_000_000.0], group=group) for place, group in enumerate(groups)]
    lines = as_text(PlainTable("any", "", [Column("key", "Key", "text", ["a"]), *columns]), 52).splitlines()
    assert [line.strip() for line in lines if "s" in line] == ["first", "the second group"]


def test_a_programme_is_one_block_of_80_columns():
    lines = invoke("layers sample:programme --format table").stdout.splitlines()
    assert max(map(len, lines)) <= 80 and sum("───" in line for line in lines) == 1
    gross = [float(cell.replace(",", "")) for line in lines if "Gross  " in line for cell in line.split()[1:]]
    assert len(gross) == 5 and sum(gross[:4]) == gross[4]


@pytest.mark.parametrize(
    ("layers", "has_total"),
    [
        ([{"per_claim": "1000 xs 1000"}, {"per_claim": "unlimited xs 2000"}], True),
        ([{"per_claim": "unlimited xs 1000"}, {"per_claim": "unlimited xs 2000"}], False),
        ([{"attachment": 9000, "limit": 1000}, {"attachment": 10_000}], True),
        ([{"attachment": 9000}, {"attachment": 10_000}], False),
        ([{"attachment": 9000, "share": 0.4}, {"attachment": 10_000, "share": 0.6}], True),
        ([{"per_claim": "1000 xs 1000"}, {"attachment": 10_000}], False),
    ],
)
def test_alternatives_are_not_added_up(layers, has_total):
    assert ("Total" in as_text(stoploss_cli.layers(GAMMA_10 | {"layers": layers}, tolerance=1e-3))) == has_total


@pytest.mark.parametrize("width", [44, 200])
def test_columns_is_obeyed_in_a_pipe(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    lines = invoke("premiums sample:dufresne-10 -m tg,tig,ig,np,ne,gamma,normal --format table").stdout.splitlines()
    assert max(map(len, lines)) <= width and (sum("───" in line for line in lines) == 1) == (width == 200)


@pytest.mark.parametrize("command", ["", "premiums", "report", "init", "percentiles"])
def test_help_shows_no_python_types(command):
    text = invoke(f"{command} --help").stdout
    assert "Usage" in text and not re.search(r"<\w.*>", text)


@pytest.mark.parametrize(
    ("per", "line"),
    [("500 lives", "Per life 20.00"), ("50 policies", "Per policy 200.0"), ("1m payroll", "Rate on payroll 1.00%")],
)
def test_the_rate_is_named_after_what_it_is_on(per, line):
    table = stoploss_cli.layers(GAMMA_10 | {"layers": [{"attachment": 0}], "quote": {"per": per}})
    assert " ".join(as_text(table).splitlines()[-1].split()) == line


@pytest.mark.parametrize("per", ["10 thousand", "10 Tsd. CHF", "3 lakh"])
def test_a_word_for_a_multiple_is_not_taken_for_a_unit(per):
    with pytest.raises(stoploss_cli.InputError, match="quote.per"):
        stoploss_cli.load(GAMMA_10 | {"quote": {"per": per}})
