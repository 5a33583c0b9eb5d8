"""The JSON Schema accepts what the reader accepts, and refuses its slips."""

import copy
import json

import jsonschema
import pytest
import yaml

import stoploss_cli
from stoploss_cli.claims.catalogue import CLAIM_NUMBERS, SEVERITIES
from stoploss_cli.reading import bundled
from tests.helpers import GAMMA_10, ROOT, invoke, poisson
from tests.known_premiums import KNOWN

VALIDATOR = jsonschema.Draft7Validator(json.loads(invoke("schema").stdout))
VALUES = {"prob": 0.5, "variance": 9, "high": 9, "sd": 5, "q": 0.5}
BETA = {"mean": 0.5, "sd": 0.1, "cv": 0.1}
PORTFOLIOS = [
    # An editor sees years and dates as JSON has them: as text.
    *(json.loads(json.dumps(yaml.safe_load(path.read_bytes()), default=str)) for path in bundled.samples().values()),
    *(KNOWN[name]["portfolio"] for name in ("two-lines", "zero-modified", "table", "excess-layer")),
    *(
        GAMMA_10
        | {key: {"law": law, **{name: (BETA if law == "beta" else VALUES).get(name, 2) for name in form.parameters}}}
        for key, laws in (("claim_number", CLAIM_NUMBERS), ("severity", SEVERITIES))
        for law, forms in laws.items()
        for form in forms
    ),
    poisson(1, {"law": "gamma", "percentiles": {"5%": 1, "95%": 9}, "above": 2}, uncertainty={"total": {"cv": 0.1}}),
    {"claim_number": {"law": "poisson", "expected_loss": 5}, "severity": GAMMA_10["severity"]},
    {"severity": {"file": "property-claims.csv", "column": "Loss", "frequency": "Year"}},
    {"policies": [{"probability": 0.1, "amount": GAMMA_10["severity"]}]},
    {"claim_number": {"probabilities": [1]}, "severity": {"step": 5, "probabilities": [0, 1]}},
    {"claim_number": {"moments": {"mean": 2, "cv": 1}}, "severity": GAMMA_10["severity"]},
    poisson(1, {"file": "property-claims.csv", "column": "Loss", "weights": "Year", "decimal": "."}),
    {"policies": [{"probability": 0.1, "amount": 5, "count": 2}], "model": {"hybrid": 1}},
    {"policies": [{"causes": [{"probability": "2%", "amount": 5}]}], "per_claim": {"limit": 3}},
]


def is_read(portfolio):
    try:
        stoploss_cli.load(portfolio)
    except stoploss_cli.InputError:
        return False
    return True


def mappings(value, path=()):
    if isinstance(value, dict):
        yield path, value
    children = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, child in children:
        yield from mappings(child, (*path, key))


def slips(portfolio):
    """The portfolio with one key too many, and with each key left out."""
    for path, mapping in mappings(portfolio):
        for key in ["no_such_key", *mapping]:
            changed = inner = copy.deepcopy(portfolio)
            for step in path:
                inner = inner[step]
            if inner.pop(key, None) is None:
                inner[key] = 1
            yield (*path, key), changed


# Without these keys a file is well formed, but what it says does not fit together; a schema cannot see that.
BEYOND_A_SCHEMA = {
    ("per_claim",),
    # Without their law, these are read as moments or as a Poisson mean: usual spellings, which the schema leaves out.
    ("claim_number", "law"),
    ("severity", "law"),
    ("per_claim", "limit"),
    ("subject_premium",),
    ("payout",),
    ("experience", "threshold"),
    ("layers", 0, "name"),
    ("layers", 0, "applies_to"),
    ("layers", 0, "quota_share"),
    ("parts", 0, "name"),
    ("parts", 0, "subject_premium"),
    ("correlation", "Motor", "no_such_key"),
    ("correlation", "Property", "no_such_key"),
    ("layers", 0, "per_claim"),
    ("layers", 0, "lasers", "no_such_key"),
    *(("experience", "exposure", str(year)) for year in range(2016, 2028)),
    *(("policies", *path) for path in (["age"], ["rates", "unit"], ["rates", "key", "Age"])),
    *(("policies", "rates", name, key) for name in ("key", "column") for key in ("M", "F", "no_such_key")),
}


@pytest.mark.parametrize("portfolio", PORTFOLIOS, ids=range(len(PORTFOLIOS)))
def test_the_schema_and_the_reader_agree(portfolio, monkeypatch):
    monkeypatch.chdir(ROOT / "sample_portfolios")
    assert VALIDATOR.is_valid(portfolio)
    assert is_read(portfolio)
    disagreements = {path for path, changed in slips(portfolio) if VALIDATOR.is_valid(changed) != is_read(changed)}
    assert disagreements <= BEYOND_A_SCHEMA


def test_the_schema_is_a_schema():
    jsonschema.Draft7Validator.check_schema(VALIDATOR.schema)
    assert not VALIDATOR.is_valid(poisson(-1, GAMMA_10["severity"]))
