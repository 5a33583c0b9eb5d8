"""Treaties and long-tail terms with every model, command and format, and in the workbook's formulas."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import stoploss_cli
from tests.helpers import close, invoke, poisson, run
from tests.writing.spreadsheet import Book

LISTED = {"amounts": [10, 40, 90], "probabilities": [0.6, 0.3, 0.1]}
LOSS_RUN = {"file": "claims.csv", "amount": "Loss", "date": "Date", "claim": "Claim"}
RESULTS = {"loss_ratios": {2020: "50%", 2021: "120%", 2022: "70%", 2023: "100%"}, "fit": "none"}
MODELS = {
    "collective": poisson(3, LISTED),
    "policies": {"policies": [{"probability": 0.1, "amount": amount, "count": 8} for amount in LISTED["amounts"]]},
    "loss run": {"experience": LOSS_RUN},
    "annual": {"annual": RESULTS},
    "profile": {
        "profile": {"file": "bands.csv", "premium": "P", "loss_ratio": 0.5, "sum_insured": "SI", "curve": {"c": 2}}
    },
}
LONG_TAIL = {
    "payout": ["30%", "70%"],
    "quote": {"loading": {"capital": "6%", "sd": 0.1}, "discount": "4%", "brokerage": "10%", "expenses": "5%"},
}
CLAUSE = {"index_clause": {"inflation": "5%"}}


@pytest.fixture
def files(folder):
    rows = zip([2020, 2020, 2021, 2022, 2022, 2023], [15, 80, 45, 120, 30, 60], strict=True)
    lines = (f"=C{number},{year}-03-1{number},{loss}\n" for number, (year, loss) in enumerate(rows))
    Path("claims.csv").write_text("Claim,Date,Loss\n" + "".join(lines))
    Path("bands.csv").write_text("SI,P\n30,60\n100,40\n")


def programme(model):
    """The same treaties on a line of each kind, beside a second loss run."""
    parts = [
        MODELS[model] | {"name": "A", "subject_premium": 100},
        {"name": "B", "experience": LOSS_RUN, "subject_premium": 90},
    ]
    layers = [
        {"name": "Quota", "quota_share": "20%", "commission": "25%"},
        {"name": "XL", "applies_to": "B", "net_of": "Quota", "per_claim": "40 xs 30"} | CLAUSE,
        {"name": "SL", "applies_to": "A", "net_of": "Quota", "attachment": "80% of premium", "limit": 50} | CLAUSE,
    ]
    return {"parts": parts, "layers": layers} | LONG_TAIL


@pytest.mark.parametrize("model", MODELS)
def test_the_commands_agree_on_every_model(files, model):
    Path("p.yaml").write_text(yaml.safe_dump(programme(model)))
    layers, net = run("layers p.yaml"), run("net p.yaml --levels 90%")
    assert net["mean"][1:4] == close(layers["expected_loss"], 1e-5)
    assert layers["present_value"] == close(np.array(layers["expected_loss"]) * (0.3 / 1.04**0.5 + 0.7 / 1.04**1.5))
    paid_in_full = 0.75 * 38 + sum(layers["gross"][1:]) * layers["expected_loss"][0] / layers["present_value"][0]
    assert net["mean"][-1] == close(net["mean"][-2] + paid_in_full, 1e-5)


@pytest.mark.parametrize(
    "options", ["--format table", "--format json", "--format latex", "--interval 90%", "-m normal"]
)
def test_the_treaties_go_with_every_option(files, options):
    Path("p.yaml").write_text(yaml.safe_dump(programme("loss run")))
    shown = invoke(f"layers p.yaml {options}")
    assert shown.exit_code == 0, shown.stderr
    assert "Quota" in shown.stdout


@pytest.mark.parametrize("model", ["loss run", "annual alone"])
def test_every_formula_of_the_workbook_gives_its_stored_value(files, monkeypatch, model):
    file = programme("loss run")
    if model == "annual alone":
        layers = [file["layers"][0], {key: value for key, value in file["layers"][2].items() if key != "applies_to"}]
        file = {"annual": RESULTS, "subject_premium": 100, "layers": layers} | LONG_TAIL
    for user in ("writing.workbooks.report", "cli.run"):
        monkeypatch.setattr(f"stoploss_cli.{user}.can_draw", lambda: False)
    stoploss_cli.report(file).save("p.xlsx")
    book = Book("p.xlsx")
    assert {"Price", "Workings", "History"} <= {sheet for sheet, _ in book.formulas}
    for place, formula in book.formulas.items():
        assert book.evaluate(place) == close(book.values[place], 1e-9, 1e-9), (place, formula)
    if model == "loss run":
        assert {"=C3", "2022-03-13"} <= {value for (sheet, _), value in book.values.items() if sheet == "Claims"}
