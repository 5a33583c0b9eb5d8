"""Each way to the distribution works in each table of a programme, or is refused with a reason."""

import pytest

import stoploss_cli
from tests.helpers import GAMMA_10, close

OFFER = {"swing": {"factor": 1.3, "min": 500, "max": 3000}, "commission": {"35%": "40%", "65%": "20%"}}
LAYER = {"attachment": 11000, "limit": 8000, "corridor": {"attachment": 1000, "limit": 1000}, "offer": OFFER}
RATIOS = {2020: "54%", 2021: "71%", 2022: "48%", 2023: "104%", 2024: "66%", 2025: "59%"}
MODELS = {
    "collective": GAMMA_10,
    "annual": {"annual": {"loss_ratios": RATIOS, "fit": {"law": "gamma"}}, "subject_premium": 15000},
}
METHODS = ["tg", "np", "zero-tg", "tg-tig", "monte-carlo:years=20000", "matched"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [*({"methods": name} for name in METHODS), {"engine": "panjer"}], ids=str)
def test_all_tables_cede_the_same(model, options):
    portfolio = stoploss_cli.load(MODELS[model] | {"layers": [LAYER]})
    (ceded,) = stoploss_cli.layers(portfolio, **options)["expected_loss"]
    assert ceded == close(stoploss_cli.layers(portfolio)["expected_loss"][0], 0.15)
    gross, _, in_net, net, _ = stoploss_cli.net(portfolio, levels=0.99, **options)["mean"]
    assert [in_net, gross - net, *stoploss_cli.compare(portfolio, **options)["expected_loss"]] == close([ceded] * 3)
    total = stoploss_cli.aggregate(portfolio, of="ceded", method=options.get("methods"))
    assert total.premium(0) == close(ceded, 1e-5)


@pytest.mark.parametrize("table", [stoploss_cli.net, stoploss_cli.compare])
def test_an_approximation_is_refused_for_a_net_of_several_totals(table):
    layers = [{"per_claim": "1k xs 1k", "reinstatements": "1@100%"}]
    with pytest.raises(stoploss_cli.InputError, match="rest on several totals"):
        table(GAMMA_10 | {"layers": layers}, methods="tg")
