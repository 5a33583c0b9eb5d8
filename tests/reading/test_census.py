import re
from pathlib import Path

import pytest

import stoploss_cli
from stoploss_cli import InputError

# Each rate is the age in thousandths, so a rate shows which row was taken.
BY_AGE = "Age,qx\n" + "".join(f"{age},{age / 1000}\n" for age in range(100))


def rates_of(members, rates=BY_AGE, look_up="key: Age, column: qx", more=""):
    Path("m.csv").write_text(members, encoding="utf-8")
    Path("r.csv").write_text(rates, encoding="utf-8")
    text = f"policies:\n  file: m.csv\n  amount: Sum\n  rates: {{file: r.csv, {look_up}}}\n  {more}\n"
    Path("p.yaml").write_text(text, encoding="utf-8")
    portfolio = stoploss_cli.load("p.yaml")
    return (1000 * portfolio.claims.parts[0].probabilities[:, 0]).round(9).tolist(), portfolio.warnings


@pytest.mark.parametrize(("rule", "ages"), [("last", [46, 46, 47]), ("nearest", [46, 47, 47]), ("calendar", [47] * 3)])
@pytest.mark.parametrize(
    "dates",
    [
        ["1980-12-31", "1980-07-01 00:00:00", "19800101"],
        ["31.12.1980", "1.7.1980", "01.01.80"],
        ["12/31/1980", "7/1/1980", "1/1/80"],
        ["31 Dec 1980", "1-Jul-80", "January 1, 1980"],
    ],
)
def test_ages_follow_from_dates_of_birth(folder, rule, ages, dates):
    members = "Born;Sum\n" + "".join(f"{date};{100 + n}\n" for n, date in enumerate(dates))
    assert rates_of(members, more=f"age: {{born: Born, at: 2027-01-01, rule: {rule}}}") == (ages, ())


def test_the_order_of_day_and_month_is_asked_for_only_if_it_matters(folder):
    members, age = "Born,Sum\n03/09/1980,1\n", "age: {born: Born, at: 2027-06-01, rule: %s}"
    with pytest.raises(InputError, match="row 2, column Born.*dates: dmy"):
        rates_of(members, more=age % "last")
    assert rates_of(members, more=age % "calendar")[0] == [47]
    assert [rates_of(members, more=age % "last" + f"\n  dates: {o}")[0] for o in ("dmy", "mdy")] == [[46], [47]]


@pytest.mark.parametrize(
    ("rates", "look_up"),
    [
        ("Sex,Age,q\nm,<25,0.001\nm,25+,0.5\nw,20 to 24,0.5\nw,25–29,0.002\n", "key: [Sex, Age], column: q"),
        ("x,qx,qy\n0,-,\n22,1,500\n27,500,2\n", "key: {Age: x}, column: {by: Sex, M: qx, F: qy}, unit: ‰"),
        (",Male,,Female\nAge,qx,lx,qx\n22,0.1,9,\n27,,9,0.2\n",
         "key: Age, unit: %, column: {by: Sex, M: Male qx, F: Female qx}"),
        ("Age,q,,Age,q\n22,0.001,,26,0.5\n,,,27,0.002\n", "key: Age, column: {by: Sex, male: $B, female: $E}"),
        ("Year,Age,q\n2020,22,9\n2025,22,125\n2025,27,250\n",
         "key: Age, column: q, where: {Year: 2025}, unit: 1/100000, factor: 80%"),
        ("Age;q\n21;0,5\n22;1,000\n27;2,000\nSource: made up;\n", "key: Age, column: q, unit: 1/1000"),
    ],
)  # fmt: skip
def test_a_table_of_rates_is_read_as_published(folder, rates, look_up):
    assert rates_of("Sex,Age,Sum\nMale,22,10\nF,27,20\n", rates, look_up) == ([1, 2], ())


@pytest.mark.parametrize("sex", ["M", "Male"])
@pytest.mark.parametrize("rows", ["M,20-24,0.001\nM,22,0.002\n", "M,22,0.002\nM,20-24,0.001\n"])
def test_an_age_of_its_own_wins_over_its_band(folder, sex, rows):
    members = f"Sex,Age,Sum\n{sex},21,10\n{sex},22,10\n"
    assert rates_of(members, "Sex,Age,q\n" + rows, "key: [Sex, Age], column: q") == ([1, 2], ())


def test_two_rates_for_one_member_are_refused_even_if_one_is_in_the_first_row(folder):
    rates = "Age,Years,q\n20-24,0-4,0.001\n22,0-4,0.002\n"
    with pytest.raises(InputError, match="has another rate in row"):
        rates_of("Age,Years,Sum\n22,3,10\n", rates, "key: [Age, Years], column: q")


def test_an_announced_unit_is_never_passed_over(folder):
    members = "Age,Sum\n22,10\n"
    assert "unit: ‰" in rates_of(members, "Deaths per 1,000\n\nAge,qx\n22,0.45\n")[1][0]
    with pytest.raises(InputError, match="remove unit"):
        rates_of(members, "Age,qx\n22,0.45‰\n", "key: Age, column: qx, unit: ‰")


@pytest.mark.parametrize(
    ("member", "words"),
    [
        ("X,22", "column Sex: 'X' has no rate in r.csv, whose Sex is 'm', 'f'"),
        ("M,19", "column Age: '19' has no rate"),
        ("M,23", "r.csv, row 3, where q is empty"),
        ("F,24", "has another rate in row 4"),
    ],
)
def test_a_missing_rate_names_the_key_at_fault(folder, member, words):
    rates = "Sex,Age,q\nM,22,0.1\nM,23,\nF,20-24,0.1\nF,24-29,0.2\n"
    with pytest.raises(InputError, match=re.escape(words)):
        rates_of(f"Sex,Age,Sum\n{member},10\n", rates, "key: [Sex, Age], column: q")


@pytest.mark.parametrize("written", ['"data\\new.csv"', "“data/new.csv”", "data\\new.csv", "~\\data\\new.csv"])
def test_a_path_is_understood_as_people_type_it(folder, monkeypatch, written):
    monkeypatch.setenv("HOME", str(folder))
    Path("data").mkdir()
    Path("data/new.csv").write_text("Loss\n7\n")
    text = f"claim_number: {{law: fixed, count: 1}}\nseverity:\n  file: {written}\n  column: ‘Loss’\n"
    Path("p.yaml").write_text(text, encoding="utf-8")
    assert stoploss_cli.load("p.yaml").moments.mean == 7
