import re
from collections import Counter

import numpy as np
import pytest

from stoploss_cli.errors import InputError
from stoploss_cli.remarks import Remarks, notes_of, warnings_of
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.request import Request
from stoploss_cli.sheets.units import announced
from tests.sheets.dressing import dress


def read(text, **keys):
    remarks = Remarks()
    columns = Columns(text.encode(), "c.csv", Request(columns=["Loss"], **keys), remarks)
    return columns, columns.numbers("Loss").tolist(), remarks


def outcome(seed):
    """How a dressed table is read: clean, clean but for a warning, or wrong with or without a word on a wrong row."""
    table = dress(seed)
    try:
        columns, amounts, remarks = read(table.text(",;\t"[seed % 3]), decimal=".")
    except InputError as error:
        return "refused" if re.search(r"row [0-9]", str(error)) else "silent"
    wrong = set(columns.row_numbers.tolist()) ^ set(table.claims)
    if not wrong:
        assert amounts == table.amounts
        return "clean with a warning" if warnings_of(remarks) else "clean"
    return "warned" if any(f"row {row}:" in warning for row in wrong for warning in warnings_of(remarks)) else "silent"


def test_a_dressed_table_is_never_silently_different():
    outcomes = {seed: outcome(seed) for seed in range(750)}
    assert [seed for seed, outcome in outcomes.items() if outcome == "silent"] == []
    assert Counter(outcomes.values())["clean"] > 500


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Nr,Loss\n1,10\n2,25\n\nClosed\nLoss,Nr,Closed on\n7,3,2022-01-01\n", [10, 25, 7]),
        ("Nr,Year,Loss\n1,2020,1000\n2,2020,2500\n,,3501\n", [1000, 2500]),
        (
            "Nr,Year,Loss\nFire,,3500\n1,2020,1000\n2,2020,2500\nHail,,420\n3,2021,400\n4,2021,20\n",
            [1000, 2500, 400, 20],
        ),
        ('Nr,Text,Loss\n1,"Fire.\nPaid 1,000 on May 3, 2020",1000\n2,b, - \n', [1000, 0]),
        ("Made up, 2025\n\n  Nr    Loss\n   1    10.5\n   2   200\n", [10.5, 200]),
        ("Nr,Year,Loss\n,,gross\n1,2020,10\n---,---,---\n2,2020,30\n", [10, 30]),
        ("Nr,Year,Loss\n-,year,-\n1,2020,10\n-,-,-\n2,2020,30\n", [10, 30]),
        ("Nr,Loss,Note\n1,10,a, b\n2,25,c\n3,7,\n", [10, 25, 7]),
    ],
)
def test_a_table_is_read_without_a_warning(text, amounts):
    _, kept, remarks = read(text)
    assert (kept, [w for w in warnings_of(remarks) if "shifted" not in w]) == (amounts, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Nr,Name,Year,Loss,Note\n1,A,2020,10,\n2,B, Inc,2020,25,\n", "row 3 has more cells"),
        ("Nr,Name,Year,Loss,Note\n1,A,2020,10\n2,B, Inc,2020,25\n3,C,2020,7\n", "row 3 has a cell more"),
        ("Nr,Loss,Note\n1,900,\n2,1,250,\n", "row 3 has more cells"),
        ('Nr,Cause,Loss\n1,Fire,10\n2,",25\n3,",4\n', "row 3: a quote"),
        ('Nr,Loss,Cause\n1,10,Fire\n2,25,"\n3,4,"\n', "row 3: a quote"),
        ('"Loss run\nNr,Loss\n1,10\n', "row 1: a quote"),
        ("Nr  Name  Loss\n1  A  10\n2  B C  25\n", "row 3 has 4 cells"),
        ("<html><table><tr><td>Loss</td></tr></table>", "HTML"),
        ('<?xml version="1.0"?><Workbook/>', "XML"),
        ("%PDF-1.4", "a PDF"),
        ("Nr,Year,Loss\n1,2020,10\n2,2020,\n", "row 3, column Loss: the cell is empty"),
        ("Nr,Loss\n1,10\n\n2,#N/A\n", "row 4"),
    ],
)
def test_what_cannot_be_read_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_nothing_is_guessed_inside_rows_and_where_passes_over_bad_cells():
    text = "Nr,Status,Loss\n1,Open,10\n2,Open,25\nTotal,Open,35\n4,Declined,n/a\n5,Open,1\n"
    assert read(text, rows=[(2, 4)])[1] == [10, 25, 35]
    assert read(text, where={"status": ["OPEN"]}, skip=[(6, 6)])[1] == [10, 25]


def test_a_long_table_is_read_like_a_short_one():
    amounts = np.random.default_rng(1).integers(1, 10**7, 30_000) / 100
    rows = [f"{n};{amount}" for n, amount in enumerate(amounts)]
    rows.insert(20_000, f";{amounts[:20_000].sum():.0f}")
    _, kept, remarks = read("\n".join(["Nr;Loss", *rows, f"Total;{amounts.sum():.2f}", "", "Source: made up"]))
    assert (kept, len(notes_of(remarks)), warnings_of(remarks)) == (amounts.tolist(), 3, [])


@pytest.mark.parametrize(
    ("text", "is_rates", "is_heading", "unit"),
    [
        *((text, False, True, "1000") for text in ("Loss ($000)", "CHF 1'000", "TEUR", "Paid k€", "Incurred '000s")),
        *((text, False, True, "1000000") for text in ("Loss (EUR m)", "Mio. CHF", "$m", "Loss (m)")),
        *(
            (text, False, True, None)
            for text in ("Loss", "Loss 2000", "Amount CHF", "Loss > 1000", "Claim sum", "Mortgage")
        ),
        ("All amounts in thousands", False, False, "1000"),
        *((text, False, False, None) for text in ("Claims above EUR 1.2 million", "Over CHF 250 000", "Limit 2m EUR")),
        *((text, True, True, "‰") for text in ("Rate per 1000", "1000 qx", "qx ‰", "1000q_x", "Promille")),
        ("Deaths per 100,000", True, False, "1/100000"),
        ("qx (%)", True, True, "%"),
        *((text, True, False, None) for text in ("Table 2000, interest 3%", "Radix 100,000")),
    ],
)
def test_a_unit_is_seen_where_it_is_announced(text, is_rates, is_heading, unit):
    assert announced(text, is_rates=is_rates, is_heading=is_heading) == unit


@pytest.mark.parametrize("cell", ["1.2.3", "1-2", ".", "4,5"])
@pytest.mark.parametrize("place", [0, 25_000, 49_999])
def test_a_bad_cell_in_a_long_plain_column_is_found(cell, place):
    rows = [f"{n};{cell if n == place else f'{n % 977 + 1}.25'}" for n in range(50_000)]
    with pytest.raises(InputError, match="row"):
        read("\n".join(["Nr;Loss", *rows]))
