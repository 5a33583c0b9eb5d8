"""Scenarios side by side, and the best of them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from stoploss_cli.errors import InputError, flag
from stoploss_cli.library.arguments import Loadings, Methods, Numbers, Vary, load, scale_of, shown
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of, quietly
from stoploss_cli.writing.notebook import Table


def _one_level(levels: Numbers) -> float:
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL

    if len(asked := options.levels(levels) or (USUAL_LEVEL,)) > 1:
        raise InputError(f"{flag('levels')} has {len(asked)} levels, and scenarios are compared at one; keep one")
    return asked[0]


@quietly
def compare(
    portfolio: Source | Sequence[Source],
    *,
    vary: Vary = None,
    cross: bool = False,
    methods: Methods = None,
    levels: Numbers = None,
    loading: Loadings = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """Scenarios side by side. One that cannot be priced is left out, and named in `failures` and `warnings`.

    portfolio: the base with its `scenarios`; or a list, whose first is the base.
    vary: a scenario for each value of a path.
    cross: whether several paths take every combination of their values, and not one at a time.
    levels: the one level of the VaR.
    methods, loading, tolerance, engine, step, discretize: as for `layers`.

    >>> compare("sample:crop", vary={"annual.fit.law": ["gamma"]})["scenario"].tolist()
    ['base', 'annual.fit.law=gamma']
    """
    from stoploss_cli.reading.document.variations import read_variations, scenarios_of
    from stoploss_cli.tables.joined.scenarios import scenarios_table
    from stoploss_cli.what_if import price_scenarios

    sources: Sequence[Any] = portfolio if isinstance(portfolio, list | tuple) else [portfolio]
    if not sources:
        raise InputError("there is no portfolio to compare")
    level = _one_level(levels)
    (base, *others), names = map(load, sources), options.method_names(methods)
    make_basis = partial(basis_of, tolerance=tolerance, engine=engine, step=step, discretize=discretize)
    loadings = options.loadings(loading, scale := scale_of(basis := make_basis(base)))
    changed = [*base.origin.scenarios, *scenarios_of(read_variations(vary), cross=cross)]
    scenarios = price_scenarios(
        base,
        basis,
        names,
        make_basis=make_basis,
        changed=changed,
        others=others,
        level=level,
        loadings=loadings,
        engine=engine,
    )
    return shown(scenarios_table(basis, scenarios, names), scale)


@quietly
def optimize(
    portfolio: Source,
    *,
    vary: Vary = None,
    minimize: str = "economic_cost",
    where: str | Iterable[str] | None = None,
    methods: Methods = None,
    levels: Numbers = None,
    loading: Loadings = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The structures, the best first. One that cannot be priced is left out, and named in `failures` and `warnings`.

    vary: for each path a list, a range such as "0:60m:20m", or one to search, such as "0:80m". All are combined.
    minimize: a column of `compare`.
    where: conditions on such columns, such as "net_var<=750m".
    portfolio, methods, levels, loading, tolerance, engine, step, discretize: as for `compare`.

    >>> cover = {"layers": {"attachment": "15k"}, "quote": {"loading": {"expected": "40%"}}}
    >>> portfolio, key = load("sample:dufresne-10", set=cover), "layers.1.attachment"
    >>> float(optimize(portfolio, vary={key: "10k:25k"}, minimize="cost_mean", where="net_var<=16.5k")[key][0])
    16500.0
    """
    from stoploss_cli.optimum import rank_structures
    from stoploss_cli.pricing.commands.scenarios import FIGURES
    from stoploss_cli.reading.document.variations import read_variations
    from stoploss_cli.reading.goal import read_goal
    from stoploss_cli.tables.joined.ranking import ranking_table
    from stoploss_cli.what_if import WhatIf

    base, names, level = load(portfolio), options.method_names(methods), _one_level(levels)
    make_basis = partial(basis_of, tolerance=tolerance, engine=engine, step=step, discretize=discretize)
    loadings = options.loadings(loading, scale := scale_of(basis := make_basis(base)))
    goal = read_goal(minimize, where, (*FIGURES, "reserve") if base.contract.reserve else FIGURES, scale)
    what_if = WhatIf(
        base=base, basis=basis, make_basis=make_basis, methods=names, level=level, loadings=loadings, engine=engine
    )
    ranking = rank_structures(what_if, read_variations(vary), goal)
    conditions = [asdict(condition) for condition in goal.conditions]
    return shown(ranking_table(basis, ranking, names, minimize=goal.column, where=conditions), scale)
