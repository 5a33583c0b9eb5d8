"""Changes for one run, and the values of --vary. Each is held against the file that spells the same out."""

import pytest

import stoploss_cli
from stoploss_cli import InputError
from stoploss_cli.reading.document.variations import read_variations, scenarios_of
from tests.helpers import GAMMA_10, GAMMA_10_YAML, invoke

LAYERS = [
    {"name": "A", "per_claim": "200 xs 200"},
    {"name": "B", "per_claim": "60% of 400 xs 400", "aad": 100},
    {"name": "C", "per_claim": {"deductible": 800, "limit": 1500}},
]
TOWER = GAMMA_10 | {"layers": LAYERS, "quote": {"loading": {"sd": 0.1}, "expenses": "10%"}}


def losses(portfolio, **changes):
    return stoploss_cli.layers(stoploss_cli.load(portfolio, **changes))["expected_loss"].tolist()


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_number_is_the_place_in_the_file(order):
    changes = {f"layers.{number}": None for number in order} | {"layers.3.name": "Last"}
    assert [layer.name for layer in stoploss_cli.load(TOWER, set=changes).layers] == ["Last"]


def test_a_layer_that_is_replaced_by_its_name_keeps_it():
    assert stoploss_cli.load(TOWER, set="layers.A={per_claim: 100 xs 300}").layers[0].name == "A"


def test_a_removed_layer_cannot_be_changed():
    with pytest.raises(InputError, match="layers has no 1"):
        stoploss_cli.load(TOWER, set=["layers.1=null", "layers.1.share=50%"])


@pytest.mark.parametrize(
    ("change", "place", "layer"),
    [
        ("layers.A.per_claim.deductible=100", 0, {"per_claim": "200 xs 100"}),
        ("layers.A.per_claim.retention=100", 0, {"per_claim": "300 xs 100"}),
        ("layers.A.per_claim.limit=50", 0, {"per_claim": "50 xs 200"}),
        ("layers.B.per_claim.retention=0.5k", 1, {"per_claim": "60% of 300 xs 500", "attachment": 100}),
        ("layers.B.attachment=300", 1, {"per_claim": "60% of 400 xs 400", "attachment": 300}),
        ("layers.C.per_claim.retention=1000", 2, {"per_claim": "1300 xs 1000"}),
        ("layers.C.aal=2000", 2, {"per_claim": "1500 xs 800", "limit": 2000}),
    ],
)
def test_a_path_enters_the_terms(change, place, layer):
    assert losses(TOWER, set=change)[place] == pytest.approx(losses(GAMMA_10 | {"layers": [layer]})[0], rel=1e-6)


def test_a_retention_above_the_top_is_refused():
    with pytest.raises(InputError, match="the layer ends at 400"):
        stoploss_cli.load(TOWER, set="layers.A.per_claim.retention=400")


def test_a_path_may_start_a_section():
    assert stoploss_cli.load(GAMMA_10, set="per_claim.inflation=8%").moments.mean == pytest.approx(10_800)


@pytest.mark.parametrize(
    ("change", "dotted"),
    [
        ("quote={expenses: 20%}", "quote.expenses=20%"),
        ("quote={minimum: 5}", "quote.minimum=5"),
        ("layers.C.per_claim={limit: 900}", "layers.C.per_claim.limit=900"),
        ("layers.A.per_claim={deductible: 60}", "layers.A.per_claim.deductible=60"),
        ("layers.C.per_claim={inflation: 5%}", "layers.C.per_claim.inflation=5%"),
        ("layers.A.per_claim={deductible: 60, limit: 90}", None),
        ("severity={law: exponential, scale: 900}", None),
        ("quote={expenses: 20%, loading: {sd: 0.3}}", None),
    ],
)
def test_a_mapping_that_loses_keys_gets_a_warning(change, dotted):
    warnings = stoploss_cli.load(TOWER, set=change).warnings
    assert (dotted in warnings[0]) if dotted else not warnings


@pytest.mark.parametrize(
    "line",
    [
        "premiums -d 100 --set deductibles=200",
        "compare --engine fft --vary engine=fft,panjer",
        "premiums --benchmark --set benchmark=fft",
        "percentiles --levels 0.9 --set levels=0.8",
        "layers --loading sd=0.1 --set 'quote={loading: {sd: 1}}'",
        "compare --loading sd=0.1 --vary quote.loading.sd=1",
    ],
)
def test_a_change_that_a_flag_overrides_is_refused(folder, line):
    (folder / "portfolio.yaml").write_text(GAMMA_10_YAML + "layers: [{attachment: 15k}]")
    refused = invoke(f"{line} portfolio.yaml")
    assert refused.exit_code == 2 and "has no effect beside" in refused.stderr


def test_one_run_tells_the_faults_of_the_flags_and_of_the_file(folder):
    (folder / "p.yaml").write_text(GAMMA_10_YAML + "levels: 99\n")
    faults = invoke("premiums p.yaml -m tgg -d 1x --show all --format pdf --tolerance 5").stderr.splitlines()
    for words in ("tgg", "--deductibles", "--show", "--format", "--tolerance", "p.yaml, line 3"):
        assert sum(fault.startswith("error: ") and words in fault for fault in faults) == 1


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:60m:20m", ["0", "20m", "40m", "60m"]),
        ("500k:1.1m:250k, 5m", ["500k", "750k", "1m", "5m"]),
        ("0:0.3:0.1", ["0", "0.1", "0.2", "0.3"]),
        ("0:8%:4%", ["0%", "4%", "8%"]),
        ("90% of premium:100% of premium:10%", ["90% of premium", "100% of premium"]),
        ("1..3", ["1", "2", "3"]),
        ("c(1, 5)", ["1", "5"]),
        ("$62,000,$70,000", ["$62000", "$70000"]),
        ("1m xs 1m,{limit: 2m, share: 50%},Poisson(3)", ["1m xs 1m", "{limit: 2m, share: 50%}", "Poisson(3)"]),
    ],
)
def test_the_values_of_a_key(text, values):
    assert [scenario.name for scenario in scenarios_of(read_variations(f"k={text}"), cross=False)] == [
        f"k={value}" for value in values
    ]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["k=100:150%:10%"], "mixes"),
        (["k=5:1:1"], "must rise"),
        (["k=0:1e12:1"], "limit of 10,000"),
        (["a=1..101", "b=1..100"], "10,100 combinations"),
        (["k=13,000"], "thousands"),
    ],
)
def test_bad_values_are_refused(texts, words):
    with pytest.raises(InputError, match=words):
        scenarios_of(read_variations(texts), cross=True)


def test_a_scenario_keeps_a_name_that_looks_like_a_change():
    table = stoploss_cli.compare(
        GAMMA_10 | {"layers": {"attachment": 15_000}, "scenarios": {"Claims = 6": {"claim_number.mean": 6}}}
    )
    assert "Claims = 6" in repr(table)
