"""The settlement of years, against sums worked by hand and a loop over the claims."""

import numpy as np
import pytest

from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import Position, paid_by
from stoploss_cli.contract.slip import Layer, NetOf
from tests.helpers import close

# 30 xs 20 with an annual deductible of 10 and an annual limit of 40.
LAYER = Layer(10.0, 40.0, per_claim=Payment.step(deductible=20, limit=30))
YEARS = Years(
    weights=np.array([0.5, 0.3, 0.2]),
    amounts=np.array([45.0, 70.0, 90.0, 10.0, 35.0]),
    year=np.array([0, 2, 0, 2, 0]),
    part=np.array([0, 0, 1, 1, 0]),
)
PAID = paid_by(LAYER, Payment())


def test_annual_terms_are_used_up_in_the_order_of_the_claims():
    assert YEARS.settle(PAID).tolist() == [40, 0, 20]
    assert YEARS.settle_each_claim(PAID).tolist() == [15, 20, 25, 0, 0]
    net = YEARS.settle_each_claim(Position.total(Payment()) - PAID)
    assert YEARS.largest(net).tolist() == [65, 0, 50]


def test_picked_years_keep_their_claims_in_order():
    picked = YEARS.picked(np.array([2, 0, 1, 0]))
    assert picked.settle(PAID).tolist() == [20, 40, 0, 40]
    assert picked.amounts[picked.year == 3].tolist() == [45, 90, 35]


def test_each_part_adds_what_is_paid_on_its_claims():
    scaled = YEARS.times(np.array([2.0, 1.0, 3.0]))
    assert scaled.sums_by_group(LAYER.per_claim, np.array([0, 1])).tolist() == [[80, 0, 90], [60, 0, 0]]


def test_a_table_s_claims_keep_their_order_among_shuffled_ones():
    shuffled = [YEARS.shuffled(np.random.default_rng(seed), in_order=[0]) for seed in range(20)]
    orders = {tuple(years.amounts[years.year == 0]) for years in shuffled}
    assert orders == {(90, 45, 35), (45, 90, 35), (45, 35, 90)}


@pytest.mark.parametrize("seed", range(3))
def test_a_layer_that_is_net_of_another_sees_what_each_claim_leaves(seed):
    random = np.random.default_rng(seed)
    amounts, year = np.append(1e20, random.exponential(30, 199)), np.append(0, random.integers(40, size=199))
    years = Years(weights=np.ones(40), amounts=amounts, year=year, part=np.zeros(200, int))
    above = Layer(0.0, per_claim=Payment(), steps=(NetOf((LAYER,)), Payment.step(deductible=25)))
    used, expected = np.zeros(40), np.zeros(40)
    for amount, at in zip(amounts, year, strict=True):
        before, used[at] = used[at], used[at] + np.clip(amount - 20, 0, 30)
        expected[at] += max(amount - np.clip(used[at] - 10, 0, 40) + np.clip(before - 10, 0, 40) - 25, 0)
    assert years.settle(paid_by(above, Payment())) == close(expected, 1e-12)
