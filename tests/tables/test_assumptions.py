"""No assumption is silent, and none is stated that does not hold."""

import json
from dataclasses import replace

import pytest

import stoploss_cli
from stoploss_cli.pricing.assumptions import assumptions_of
from stoploss_cli.remarks import Remarks
from tests.helpers import GAMMA_10, invoke

TWO_PARTS = {"parts": [GAMMA_10, GAMMA_10], "layers": [{"attachment": 25_000}]}


@pytest.mark.parametrize("command", [stoploss_cli.layers, stoploss_cli.net])
def test_a_price_gives_its_assumptions_in_one_note(command):
    notes = [note for note in command(TWO_PARTS).notes if "assume" in note]
    assert notes == ["the figures assume independent parts; no parameter risk; no discounting"]


def test_parameter_risk_is_not_denied_where_the_file_has_it():
    sentences = " ".join(stoploss_cli.moments(TWO_PARTS | {"uncertainty": {"frequency": {"cv": 0.1}}}).assumptions)
    assert "10% on the number of claims" in sentences and "as known" not in sentences


def test_json_has_the_assumptions_of_a_loss_run():
    sentences = " ".join(json.loads(invoke("moments sample:loss-run --format json").stdout)["assumptions"])
    assert "Claims below 384,863.5 are left out" in sentences and "one level of prices" in sentences


def test_what_a_reader_states_replaces_the_usual_assumption_of_its_topic():
    portfolio, remarks = stoploss_cli.load(TWO_PARTS), Remarks()
    remarks.assume("Dependence", "a copula", "A copula joins the parts.")
    portfolio = replace(portfolio, provenance=replace(portfolio.provenance, remarks=tuple(remarks)))
    assert {stated.text for stated in assumptions_of(portfolio)} == {"a copula", "no parameter risk", "no discounting"}
