"""`optimize`, against closed forms and against trying every structure."""

from itertools import product
from math import log

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli import InputError, optimize
from stoploss_cli.pricing.search import COARSE, Score, Search, ValueLadder, coarse_grid
from tests.helpers import GAMMA_10, close

COVER = GAMMA_10 | {"layers": [{"name": "SL", "attachment": "15k"}], "quote": {"loading": {"expected": "40%"}}}
KEY = "layers.SL.attachment"


def one_loss(severity, loading):
    quote = {"loading": {"expected": loading}}
    return COVER | {"claim_number": "fixed(1)", "severity": severity, "quote": quote}


@pytest.mark.parametrize(
    ("severity", "retention"),
    [
        ({"law": "exponential", "mean": 1000}, 1000 * log(1.2)),
        ({"law": "lomax", "shape": 3, "scale": 2000}, 2000 * (1.2 ** (1 / 3) - 1)),
    ],
)
def test_cai_and_tan(severity, retention):
    """The VaR of the cost is least where the chance of passing the retention is 1 / (1 + loading)."""
    table = optimize(one_loss(severity, 0.2), vary={KEY: "0:2000"}, minimize="cost_var", levels=0.9)
    assert table[KEY][0] == pytest.approx(retention, abs=2) and not table.warnings


def random_problem(seed):
    """A stop-loss on a Poisson number of equal claims, whose figures are sums over the counts."""
    random = np.random.default_rng(seed)
    mean, loading, rate = random.integers(4, 20), random.uniform(0.1, 1.5), random.uniform(0.02, 0.3)
    totals, chances = 100.0 * np.arange(120), stats.poisson.pmf(np.arange(120), mean)
    bad_year = 100 * stats.poisson.ppf(0.99, mean)

    def figures(attachment, limit):
        def paid(total):
            return np.clip(np.subtract.outer(total, attachment), 0, limit)

        ceded = np.tensordot(chances, paid(totals), 1)
        net_var, cost_mean = bad_year - paid(bad_year), 100 * mean + loading * ceded
        capital = net_var + (1 + loading) * ceded - cost_mean
        return {"net_var": net_var, "cost_mean": cost_mean, "economic_cost": cost_mean + rate * capital}

    portfolio = {"claim_number": f"Poisson({mean})", "severity": 100, "cost_of_capital": rate}
    portfolio |= {"layers": {"name": "SL", "attachment": 0, "limit": 900}, "quote": {"loading": {"expected": loading}}}
    goal = ("economic_cost", np.inf) if seed % 3 == 0 else ("cost_mean", round(bad_year - random.uniform(100, 800)))
    return portfolio, figures, int(mean), goal


def best_cost(figures, goal):
    return np.where(figures["net_var"] <= goal[1], figures[goal[0]], np.inf).min()


def best_of(portfolio, vary, goal):
    where = f"net_var<={goal[1]}" if goal[1] < np.inf else None
    return optimize(portfolio, vary=vary, minimize=goal[0], where=where, levels=0.99)


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_gives_the_best_of_all_its_structures(seed):
    portfolio, figures, mean, goal = random_problem(seed)
    attachments, limits = 100 * mean + np.arange(-130, 700, 170), [450, 900, 1350]
    table = best_of(portfolio, {KEY: attachments, "layers.SL.limit": limits}, goal)
    every = figures(*np.array(list(product(attachments, limits)), float).T)
    assert table[goal[0]][0] == close(best_cost(every, goal)) and len(table) == 15
    assert list(table["meets"]) == sorted(np.where(every["net_var"] <= goal[1], "yes", "no"), reverse=True)


@pytest.mark.parametrize("seed", range(4, 10))
def test_a_range_gives_the_best_of_a_thousand_structures(seed):
    portfolio, figures, _, goal = random_problem(seed)
    table = best_of(portfolio, {KEY: "0:4000"}, goal)
    assert table["meets"][0] == "yes"
    assert table[goal[0]][0] == close(best_cost(figures(np.arange(0.0, 4001, 2), 900), goal))


@pytest.mark.parametrize("seed", range(18))
def test_the_search_finds_the_bottom_of_a_bowl_behind_a_wall(seed):
    random, sides = np.random.default_rng(seed), 1 + seed % 3
    centre, normal = random.uniform(0.2, 0.8, sides), random.normal(size=sides)
    normal /= np.linalg.norm(normal)
    wall = normal @ centre + random.uniform(-0.15, 0.1)

    def trial(point):
        x = np.array(point) / 1000
        return Score.of(1 + ((x - centre) ** 2).sum(), [normal @ x - wall])

    ladders = [ValueLadder(0, 1)] * sides
    search = Search(ladders, trial, {point: trial(point) for point in coarse_grid(ladders)})
    best = trial(search.improve(search.best, 1 / (COARSE[sides] - 1)))
    distance = max(normal @ centre - wall, 0)
    assert not best.shortfall and (best.cost - 1) ** 0.5 <= distance + 0.001 * sides


@pytest.mark.parametrize("seed", range(12))
def test_two_ranges_give_the_best_of_a_million_structures(seed):
    """The attachment and the limit of a cover on a gamma total. The cost has a crease where its top meets the VaR."""
    random = np.random.default_rng(seed)
    shape, loading, rate, budget = random.uniform([2, 0.1, 0.03, 0.03], [20, 1, 0.3, 0.3])
    var, x = stats.gamma.ppf(0.995, shape) / shape, np.linspace(0, 15, 20_001)
    premiums = stats.gamma.sf(shape * x, shape + 1) - x * stats.gamma.sf(shape * x, shape)

    def cost_and_miss(first, second):
        attachment, limit = 0.5 + (var - 0.5) * first / 1000, var * (0.04 + 0.8 * second / 1000)
        ceded = np.interp(attachment, x, premiums) - np.interp(attachment + limit, x, premiums)
        capital = var - np.clip(var - attachment, 0, limit) + ceded - 1
        return 1 + loading * ceded + rate * capital, (1 + loading) * ceded / budget - 1

    def trial(point):
        cost, miss = cost_and_miss(*point)
        return Score.of(cost, [miss])

    ladders = [ValueLadder(0, 1)] * 2
    search = Search(ladders, trial, {point: trial(point) for point in coarse_grid(ladders)})
    best, (costs, misses) = trial(search.improve(search.best, 0.2)), cost_and_miss(*np.ogrid[:1001, :1001])
    # No better structure is more than a rung's worth cheaper.
    assert not best.shortfall and best.cost <= costs[misses <= 0].min() + np.abs(np.diff(costs, axis=0)).max()


def test_it_warns_where_no_structure_meets_the_conditions():
    table = optimize(COVER, vary={KEY: "12k,14k"}, where="net_var<=11k and gross<1m")
    assert list(table["meets"]) == ["no", "no"] and "misses net_var<=11k with 12,000" in table.warnings[0]


def test_it_warns_at_the_end_of_a_range_but_not_of_a_list():
    assert "end of the range" in optimize(COVER, vary={KEY: "12k:14k:1k"}, minimize="cost_mean").warnings[0]
    assert not optimize(COVER, vary={KEY: "12k,14k"}, minimize="cost_mean").warnings


def test_it_notes_a_tie():
    assert "cannot tell" in optimize(COVER, vary={"layers.SL.limit": "1m,2m"}).notes[-1]


def test_a_structure_that_cannot_be_priced_is_named_and_the_rest_go_on():
    table = optimize(COVER, vary={"layers.SL.share": "50%,200%,100%"})
    assert table["layers.SL.share"].tolist() == [1, 0.5] and "share=200%" in table.failures[0]


def test_its_columns_are_those_of_compare():
    vary = {KEY: ["14k"]}
    compared, best = stoploss_cli.compare(COVER, vary=vary).to_dict(), optimize(COVER, vary=vary).to_dict()
    assert list(best) == [*compared, KEY, "meets"] and (best[KEY], best["meets"]) == ([14e3], ["yes"])
    assert [best[name][0] for name in compared][1:] == close([values[1] for values in compared.values()][1:])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"minimize": "price"}, "choose from expected_loss, gross"),
        ({"where": "net_vaar<=5"}, "did you mean net_var"),
        ({"where": "net_var=5"}, "<= or >="),
        ({"vary": [f"{key}=0:1" for key in "abcd"]}, "3 ranges at most"),
        ({"vary": ["a=1..101", "b=1..100"]}, "10,100 combinations"),
        ({"vary": "quote.loading.expected=0:1", "loading": "sd=1"}, "has no effect"),
        ({"vary": "layers.XL.limit=1:2"}, "has no XL"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        optimize(COVER, **{"vary": {KEY: "1:2"}} | options)


def test_a_change_needs_a_base_with_a_premium():
    with pytest.raises(InputError, match="take gross"):
        optimize(GAMMA_10, vary={"layers": [{"attachment": 15_000}]}, where="change<=0")


def test_the_chart_has_the_frontier_and_the_target():
    pytest.importorskip("matplotlib")
    axes = optimize(COVER, vary={KEY: "12k,16k", "layers.SL.share": "50%,100%"}, where="net_var<=17k").plot().axes[0]
    lines = {line.get_label(): line.get_xdata() for line in axes.lines}
    # Half of the lower cover costs more than all of the higher one, and leaves more.
    assert lines["Efficient frontier"] == close([12_000, 16_000, 18_882.002]) and lines["Target 17k"][0] == 17_000
