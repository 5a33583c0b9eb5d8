"""Rows become claims, and unlikely numbers are doubted."""

import numpy as np
import pytest
from xlsxwriter import Workbook

import stoploss_cli
from stoploss_cli.reading import bundled
from stoploss_cli.sheets.formats.xlsx import _with_places
from tests.helpers import GAMMA_10, close


def priced(path, **keys):
    run = {"file": str(path), "date": "Date", "years": "2020-2023", "count": "poisson", **keys}
    table = stoploss_cli.layers({"experience": run, "layers": [{"per_claim": "500k xs 200k"}]})
    return table.to_dict()["expected_loss"][0], table.warnings


@pytest.mark.parametrize("seed", range(12))
def test_claims_split_into_payments_valuations_and_columns_keep_their_price(tmp_path, seed):
    random, rows = np.random.default_rng(seed), []
    claims = random.integers(1, 900, 25) * 1000
    for number, claim in enumerate(claims):
        year = random.integers(2020, 2023)
        for valued, whole in [("2025-12-31", claim), ("2024-12-31", claim // 2)][: random.integers(1, 3)]:
            cuts = np.diff([0, *random.integers(0, 1.2 * whole, random.integers(0, 3)), whole])
            for late, payment in enumerate(cuts):
                paid = random.choice([0, payment, payment // 3])
                name = random.choice([f"K-{number}", f"k-{number} "])
                rows.append(f"{name},{year + bool(late)}-03-15,{valued},{paid or ''},{payment - paid}\n")
    (path := tmp_path / "run.csv").write_text(
        "Claim no,Date paid,Valued,Paid to date,Reserve\n" + "".join(random.permutation(rows))
    )
    keys = {"date": "Date paid", "amount": ["Paid to date", "Reserve"], "reported": {2022: 1, 2023: 1}}
    price, warnings = priced(path, **keys, claim="Claim no", latest="Valued")
    assert (price, warnings) == (close(np.clip(claims - 200_000, 0, 500_000).sum() / 4), [])
    assert any("claim: Claim no and latest: Valued" in warning for warning in priced(path, **keys)[1])
    assert any("latest: Valued" in warning for warning in priced(path, **keys, claim="Claim no")[1])


def test_all_sheets_make_one_table(tmp_path):
    with Workbook(path := tmp_path / "run.xlsx") as book:
        for name, row in (("2021", [7, "Mar-2021", "300K"]), ("2022", [7, "2022-05", 100_000])):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Claim", "Date", "Paid"])
            sheet.write_row(1, 0, row)
    assert priced(path, amount="Paid", sheet="all", claim="Claim")[0] == close(200_000 / 4)
    assert any("same Claim" in warning for warning in priced(path, amount="Paid", sheet=["2021", "2022"])[1])


def test_dates_whose_year_may_come_first_are_doubted(tmp_path):
    (path := tmp_path / "run.csv").write_text("Date,Paid\n21/03/22,300000\n22/05/13,400000\n")
    assert any("ymd" in warning for warning in priced(path, amount="Paid")[1])
    assert priced(path, amount="Paid", dates="ymd") == (close(300_000 / 4), [])


def test_cells_of_a_sheet_get_their_places():
    xml = _with_places(b"<row hidden='1'><c s=\"3\"/><c s='4' r='C1'/><c/></row>")
    assert xml == b'<row r="1" hidden="1"><c r="A1" s="3"/><c r="C1" s="4"/><c r="D1"/></row>'


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"quote": {"loading": {"sd": 15}}}, "15%"),
        ({"quote": {"expenses": "85%"}}, "left for claims"),
        ({"per_claim": {"inflation": 1.03}}, "3% if it is a factor"),
        ({"layers": [{"attachment": 1.25}]}, "125%"),
        ({"per_claim": "500.000 xs 250.000"}, "500000"),
        ({"subject_premium": 14}, "14k"),
    ],
)
def test_an_unlikely_number_gets_its_other_reading(more, words):
    assert any(words in warning for warning in stoploss_cli.load(GAMMA_10 | more).warnings)


@pytest.mark.parametrize("name", sorted(set(bundled.samples()) - {"normal-laplace"}))
def test_no_sample_is_doubted(name):
    assert stoploss_cli.load(f"sample:{name}").warnings == ()
