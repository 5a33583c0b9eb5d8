"""Scenarios side by side."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from stoploss_cli.errors import InputError, flag
from stoploss_cli.library.arguments import Loadings, Methods, Numbers, load, scale_of, shown
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of, quietly
from stoploss_cli.writing.notebook import Table


@quietly
def compare(
    portfolio: Source | Sequence[Source],
    *,
    vary: Mapping[str, Any] | str | Iterable[str] | None = None,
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
    levels: the one level of the VaR.
    methods, loading, tolerance, engine, step, discretize: as for `layers`.

    >>> compare("sample:crop", vary={"annual.fit.law": ["gamma"]})["scenario"].tolist()
    ['base', 'annual.fit.law=gamma']
    """
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
    from stoploss_cli.reading.document.variations import read_variations, scenarios_of
    from stoploss_cli.tables.scenarios import scenarios_table
    from stoploss_cli.what_if import price_scenarios

    sources: Sequence[Any] = portfolio if isinstance(portfolio, list | tuple) else [portfolio]
    if not sources:
        raise InputError("there is no portfolio to compare")
    if len(asked := options.levels(levels) or (USUAL_LEVEL,)) > 1:
        raise InputError(f"{flag('levels')} has {len(asked)} levels, and scenarios are compared at one; keep one")
    (base, *others), names = map(load, sources), options.method_names(methods)
    make_basis = partial(basis_of, tolerance=tolerance, engine=engine, step=step, discretize=discretize)
    loadings = options.loadings(loading, scale := scale_of(basis := make_basis(base)))
    changed = [*base.origin.scenarios, *scenarios_of(read_variations(vary), cross=False)]
    scenarios = price_scenarios(
        base, basis, names, make_basis=make_basis, changed=changed, others=others, level=asked[0], loadings=loadings
    )
    return shown(scenarios_table(basis, scenarios, names), scale)
