"""What a message about a claim number, a severity or a method advises works there, and means what it says."""

import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.errors import InputError
from tests.helpers import GAMMA_10, close, poisson

GAMMA = GAMMA_10["severity"]
MOMENTS = {"mean": 1000, "sd": 500}
POLICY = {"probability": 0.1, "amount": 1000, "count": 50}


def counted(claim_number, **more):
    return {"claim_number": claim_number, "severity": GAMMA, **more}


# A file, words of its refusal, the file once the advice is taken, and its expected total.
REFUSALS = [
    (counted({"law": "polya", "mean": 4, "variance": 4}), "law: poisson", counted({"law": "poisson", "mean": 4}), 4000),
    (
        counted({"law": "polya", "mean": 4, "variance": 2}),
        "law: binomial",
        counted({"law": "binomial", "trials": 8, "prob": 0.5}),
        4000,
    ),
    (
        counted({"law": "poisson", "expected_loss": 5000}) | {"severity": {"law": "normal", "mean": -1, "sd": 1}},
        "give mean",
        poisson(5, {"law": "normal", "mean": -1, "sd": 1}),
        -5,
    ),
    (
        counted({"law": "fixed", "count": 3}, uncertainty={"frequency": {"cv": 0.1}}),
        "A factor on total is allowed, but it is another model",
        counted({"law": "fixed", "count": 3}, uncertainty={"total": {"cv": 0.1}}),
        3000,
    ),
    (
        poisson(2, {"law": "pareto", "shape": 3, "scale": 100}),
        r"lomax \(shape, scale: claims from 0\) or pareto1 \(shape, min",
        poisson(2, {"law": "pareto1", "shape": 3, "min": 100}),
        300,
    ),
    (
        poisson(2, {"moments": MOMENTS}, per_claim={"limit": 2000}),
        "give the moments of the paid amount and remove the terms",
        poisson(2, {"moments": MOMENTS}),
        2000,
    ),
    (
        {"policies": [POLICY | {"amount": {"moments": MOMENTS}}]},
        "write a part with claim_number: {law: binomial",
        {"parts": [{"claim_number": {"law": "binomial", "trials": 50, "prob": 0.1}, "severity": {"moments": MOMENTS}}]},
        5000,
    ),
    (
        {"policies": [POLICY, POLICY | {"amount": GAMMA}], "model": {"hybrid": 3}},
        "in a part of their own",
        {"parts": [{"policies": [POLICY], "model": {"hybrid": 3}}, {"policies": [POLICY | {"amount": GAMMA}]}]},
        10000,
    ),
    ({"policies": [POLICY], "model": "hybrid"}, "{hybrid: 20}", {"policies": [POLICY], "model": {"hybrid": 20}}, 5000),
]


@pytest.mark.parametrize(("refused", "advice", "mended", "mean"), REFUSALS)
def test_a_refused_file_runs_once_its_advice_is_taken(refused, advice, mended, mean):
    with pytest.raises(InputError, match=advice):
        stoploss_cli.load(refused)
    assert stoploss_cli.load(mended).moments.mean == close(mean, 1e-9)


LOMAX = {"law": "lomax", "shape": 1.5, "scale": 100}
# A file, a method that is n/a on it, words of the warning, and the keys that it advises.
NOT_APPLICABLE = [
    ({"aggregate": MOMENTS}, "tg", "add skewness to the moments", {"aggregate": MOMENTS | {"skewness": 1}}),
    ({"aggregate": MOMENTS}, "zero-gamma", "add p0 to aggregate", {"aggregate": MOMENTS | {"p0": 0.01}}),
    (
        counted({"moments": {"mean": 3, "sd": 2}}),
        "zero-gamma",
        "or to claim_number",
        {"claim_number": {"moments": {"mean": 3, "sd": 2}, "p0": 0.1}},
    ),
    (
        counted({"moments": {"mean": 3, "sd": 2}, "p0": 0.1}, per_claim={"deductible": 300}),
        "zero-gamma",
        "under a deductible give the claim number's distribution",
        {"claim_number": {"law": "polya", "mean": 3, "variance": 4}},
    ),
    (poisson(3, LOMAX), "normal", "If the cover has a limit per claim, add it", {"per_claim": {"limit": 5000}}),
    ({"policies": [POLICY]}, "upper-range", "then those of that model", {"model": "collective"}),
]


@pytest.mark.parametrize(("portfolio", "method", "advice", "keys"), NOT_APPLICABLE)
def test_a_method_applies_once_its_advice_is_taken(portfolio, method, advice, keys):
    options = {"methods": method, "deductibles": "120%", "show": "value"}
    assert advice in stoploss_cli.premiums(portfolio, **options).warnings[0]
    mended = stoploss_cli.premiums(portfolio | keys, **options)
    assert not mended.warnings
    assert mended[method][0] > 0


def test_cutting_off_negative_claims_does_what_the_note_says():
    normal = {"law": "normal", "mean": 100, "sd": 100}
    (note,) = stoploss_cli.load(poisson(2, normal)).notes
    assert "above: 0 leaves those out; the number of claims stays, so the mean rises" in note
    cut = stoploss_cli.load(poisson(2, normal | {"above": 0}))
    assert cut.moments.mean == close(2 * stats.truncnorm.mean(-1, float("inf"), 100, 100))
    assert not cut.notes + cut.warnings
