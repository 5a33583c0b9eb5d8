"""A census whose amounts are a severity, or have a factor."""

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.claims.counts.members import members
from stoploss_cli.errors import InputError
from tests.advice import Advice, Way
from tests.helpers import close

GAMMA = {"law": "gamma", "shape": 2, "scale": 1000}


def count_chances(probabilities):
    chances = np.ones(1)
    for p in probabilities:
        chances = np.convolve(chances, [1 - p, p])
    return chances


def gamma_premium(shapes, deductible):
    return 1000 * shapes * stats.gamma.sf(deductible, shapes + 1, scale=1000) - deductible * stats.gamma.sf(
        deductible, shapes, scale=1000
    )


@pytest.fixture
def census(tmp_path):
    def write(**columns):
        rows = [
            ",".join(map(str, [f"M{n}", *row])) for n, row in enumerate(zip(*columns.values(), strict=True), start=1)
        ]
        (path := tmp_path / "members.csv").write_text("\n".join([",".join(["Member", *columns]), *rows]))
        return {"file": str(path)}

    return write


def exact(policies, deductibles, **keys):
    return stoploss_cli.premiums({"policies": policies, **keys}, deductibles=deductibles, methods="none")["exact"]


@pytest.mark.parametrize(("size", "low", "high"), [(3, 0, 1), (40, 0.4, 0.6), (600, 0, 0.05), (900, 0.2, 1)])
def test_the_count_of_members_is_the_product_of_theirs(size, low, high):
    probabilities = np.random.default_rng(size).uniform(low, high, size)
    count, z = members(probabilities, np.ones(size)), np.outer([1, 0.7], np.exp(1j * np.linspace(0, np.pi, 99)))
    assert np.exp(count.log_pgf(z - 1)) == close(np.prod(1 + probabilities * (z[..., None] - 1), -1), 1e-10, 1e-16)
    t = np.array([-40, -6, -0.5, 1e-9, 2, 9, 30])
    with np.errstate(all="ignore"):
        assert count.cgf(t) == close(np.log1p(probabilities * np.expm1(t[:, None])).sum(axis=1), 1e-10)
    slope = np.polyder(count_chances(probabilities)[::-1]) / probabilities.sum()
    assert np.exp(count.others().log_pgf(z - 1)) == close(np.polyval(slope, z), 1e-9, 1e-14)
    drawn = count.sample_under(np.random.default_rng(1), np.full(20_000, 0.5))
    variance = (probabilities / 2 * (1 - probabilities / 2)).sum()
    assert drawn.mean() == close(probabilities.sum() / 2, 0, 4 * np.sqrt(variance / drawn.size))
    assert drawn.var() == close(variance, 0.05)


@pytest.mark.parametrize(("size", "high"), [(5, 1), (300, 0.02), (2000, 1)])
def test_members_with_a_severity_have_the_premium_of_their_count(census, size, high):
    probabilities = np.random.default_rng(size).uniform(0, high, size).round(6)
    deductibles, chances = 2000 * probabilities.sum() * np.array([0.9, 1.1]), count_chances(probabilities)
    expected = [chances[1:] @ gamma_premium(2 * np.arange(1, size + 1), deductible) for deductible in deductibles]
    assert exact(census(Rate=probabilities) | {"probability": "Rate", "amount": GAMMA}, deductibles) == close(expected)


def test_causes_and_factors_give_what_enumeration_does(census):
    death, illness, sums, tiers = [0.1, 0.2, 0.3, 0.2], [0.2, 0.4, 0, 0.1], [4, 4, 6, 2], [1, 1, 2, 0]
    causes = [
        {"probability": "Death", "amount": "Sum", "factor": "150%"},
        {"probability": "Illness", "amount": {"amounts": [1, 3], "probabilities": [0.75, 0.25]}, "factor": "Tier"},
    ]
    policies = census(Death=death, Illness=illness, Sum=sums, Tier=tiers) | {"causes": causes}
    total = np.ones(1)
    for q, i, amount, tier in zip(death, illness, sums, tiers, strict=True):
        member = np.bincount([0, 3 * amount // 2, tier, 3 * tier], [1 - q - i, q, 0.75 * i, 0.25 * i])
        total = np.convolve(total, member)
    assert exact(policies, [0, 5, 12]) == close([total @ (np.arange(total.size) - d).clip(0) for d in (0, 5, 12)])
    # Under the collective model the variance is the expected sum of the squared claims.
    squares = np.dot(death, (1.5 * np.array(sums)) ** 2) + 3 * np.dot(illness, np.square(tiers))
    assert stoploss_cli.load({"policies": policies, "model": "collective"}).moments.variance == close(squares)


def test_a_file_of_claims_takes_terms_per_claim(census, tmp_path):
    (tmp_path / "claims.csv").write_text("Claim,Paid\nA,100\nB,300\nC,900\n")
    claims = {"file": str(tmp_path / "claims.csv"), "column": "Paid"}
    policies = census(Rate=[0.5, 0.25], Tier=[1, 2]) | {"probability": "Rate", "amount": claims, "factor": "Tier"}
    assert exact(policies, 0, per_claim={"limit": 500}) == close([0.5 * 900 / 3 + 0.25 * 1200 / 3])


def test_too_many_factors_beside_a_severity_are_refused(census):
    policies = census(Rate=[0.1] * 101, Tier=range(1, 102)) | {"probability": "Rate", "amount": GAMMA, "factor": "Tier"}
    with pytest.raises(InputError, match="101 different values; beside a severity the limit is 100"):
        stoploss_cli.load({"policies": policies})


_CAUSES = "[{probability: Q, amount: Sum}, {probability: Q, amount: {law: exponential, mean: 10}}]"
ADVICE = [
    Advice(
        "policies: {file: a.csv, probability: Q, amount: Sum, claim: Member}",
        [Way("claim: row", "claim: Member")],
        data={"a.csv": "Member,Q,Sum\nM1,0.1,5\nM1,0.2,7\n"},
    ),
    Advice(
        f"policies: {{file: a.csv, causes: {_CAUSES}}}",
        [Way("model: collective")],
        data={"a.csv": "Member,Q,Sum\n" + "".join(f"M{n},0.01,{n + 5}\n" for n in range(1001))},
    ),
]


@pytest.mark.parametrize("amount", [GAMMA, "Sum"])
@pytest.mark.parametrize("size", [3, 500])
def test_the_mean_counts_probabilities_that_a_factor_takes_to_1(census, amount, size):
    """E[min(p G, 1)] for a gamma factor G."""
    p = np.random.default_rng(size).uniform(0.5, 1, size).round(6)
    policies = census(Rate=p, Sum=[2000] * size) | {"probability": "Rate", "amount": amount}
    claims = stoploss_cli.load({"policies": policies, "uncertainty": {"frequency": {"cv": 0.2}}}).claims
    expected = 2000 * (p * stats.gamma.cdf(25 / p, 26) + stats.gamma.sf(25 / p, 25)).sum()
    assert claims.moments.mean == close(expected, 0, claims.moment_errors[0] + 1e-10 * expected)
    assert claims.moment_errors[0] < 3e-4 * expected


def test_a_premium_is_within_its_error_where_a_factor_takes_probabilities_to_1(census):
    """The premiums are by quadrature over the factor, between the points where a probability reaches 1."""
    policies = census(Rate=[0.9, 0.8, 0.3], Lives=[60, 40, 100]) | {"probability": "Rate", "count": "Lives"}
    portfolio = {"policies": policies | {"amount": GAMMA}, "uncertainty": {"frequency": {"cv": 0.1}}}
    table = stoploss_cli.premiums(portfolio, deductibles=[50e3, 150e3, 260e3], methods="none")
    assert (np.abs(table["exact"] - [181167.557675, 81180.351128, 2360.051619]) <= table["exact_error"] + 1e-6).all()
