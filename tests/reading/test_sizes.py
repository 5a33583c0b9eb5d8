import pytest

import stoploss_cli
from tests.helpers import poisson

# The expected total is 1m, and its sd 316,228.
MODEL = poisson(20, {"law": "lognormal", "mean": "50k", "cv": 1}, subject_premium="2m")


def layer(**terms):
    return {"layers": [terms]}


@pytest.mark.parametrize(
    ("typed", "remedy", "mended"),
    [
        (layer(attachment=125), "125%", layer(attachment="125%")),
        (layer(attachment=1.25), "1.25m", layer(attachment="1.25m")),
        (layer(attachment="1m", limit=25), "25%", layer(attachment="1m", limit="25%")),
        (
            layer(attachment="1m", corridor={"attachment": 10, "limit": "50k"}),
            "10k",
            layer(attachment="1m", corridor={"attachment": "10k", "limit": "50k"}),
        ),
        (layer(per_claim="100 xs 100"), "100k xs 100k", layer(per_claim="100k xs 100k")),
        (
            layer(per_claim="100k xs 100k", reinstatements="2@1%"),
            "leave out the %",
            layer(per_claim="100k xs 100k", reinstatements="2@1"),
        ),
        (
            layer(attachment="1m", offer={"premium": 5}),
            "5% of premium",
            layer(attachment="1m", offer={"premium": "5% of premium"}),
        ),
        (
            layer(attachment="1m", offer={"swing": {"factor": 1.25, "min": 0.03}}),
            "3% of premium",
            layer(attachment="1m", offer={"swing": {"factor": 1.25, "min": "3% of premium"}}),
        ),
        ({"deductibles": [110, 125]}, "110%", {"deductibles": ["110%", "125%"]}),
        ({"deductibles": [1.1, 1.25]}, "110%", {"deductibles": ["110%", "125%"]}),
        ({"quote": {"loading": {"variance": 0.1}}}, "3.2e-07", {"quote": {"loading": {"variance": "3.2e-07"}}}),
    ],
)
def test_an_amount_far_from_the_claims_gets_a_remedy_that_works(typed, remedy, mended):
    [warning] = stoploss_cli.load(MODEL | typed).warnings
    assert remedy in warning
    assert not stoploss_cli.load(MODEL | mended).warnings


@pytest.mark.parametrize(
    "more",
    [
        layer(attachment=0),
        layer(per_claim="unlimited xs 100"),
        layer(attachment="3m", offer={"premium": 250}),
        {"deductibles": [0, 125, "1m"]},
    ],
)
def test_small_amounts_that_may_be_meant_are_not_doubted(more):
    assert not stoploss_cli.load(MODEL | more).warnings


def test_a_textbook_model_in_small_units_is_not_doubted():
    terms = layer(per_claim="1 xs 1", attachment=1.25, offer={"premium": 5})
    small = poisson(20, {"law": "gamma", "mean": 2, "cv": 1}, deductibles=[125], quote={"loading": {"variance": 0.1}})
    assert not stoploss_cli.load(small | terms).warnings


def test_options_are_doubted_as_the_file_is():
    assert "125%" in stoploss_cli.premiums(MODEL, deductibles=[125]).warnings[0]
    assert "sd: 0.1" in stoploss_cli.layers(MODEL | layer(attachment="1m"), loading="variance=0.1").warnings[0]
