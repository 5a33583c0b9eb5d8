"""The tables of the aggregate claims: premiums, percentiles, and what describes them."""

from stoploss_cli.approximations.registry import BOUNDS, PERCENTILE_METHODS, PREMIUM_METHODS
from stoploss_cli.errors import InputError, flag
from stoploss_cli.library.arguments import Methods, Numbers, load, scale_of, shown
from stoploss_cli.library.varied import varied
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import choose, choose_or_offer
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of
from stoploss_cli.writing.notebook import Table


@varied
def premiums(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    budget: Numbers = None,
    show: str | None = None,
    relative_to: str | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """Stop-loss premiums, exact and approximated.

    portfolio: what `load` takes or returns.
    methods: such as "tg,tig", "all" or "none".
    deductibles: amounts, "125%" of the mean, "13000:21000:1000", "VaR 95%" or "mean+2sd".
    budget: premiums whose deductibles are to be found, in place of `deductibles`.
    show: "pct", "value" or "deviation".
    relative_to: a method that stands for 100%.
    interval: such as "90%", for a loss run or annual results.
    tolerance: the relative error to reach even if it is slow.
    engine: "auto", "panjer" or "fft".
    step, discretize: a lattice of your own, and its rule.

    >>> premiums("sample:dufresne-10", methods="tg", deductibles=13000)["exact"].round(2).tolist()
    [556.29]
    """
    from stoploss_cli.pricing.commands.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    if budget is not None and deductibles is not None:
        raise InputError(f"{flag('budget')} finds the deductible; leave out {flag('deductibles')}")
    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, show = scale_of(basis), options.choice(show, "show")
    amounts, budgets = options.deductibles(deductibles, scale), options.budgets(budget, scale)
    priced = price_premiums(
        basis,
        choose_or_offer(basis, options.method_names(methods), PREMIUM_METHODS, "premium"),
        deductibles=amounts,
        budgets=budgets,
        relative_to=relative_to,
        interval=options.interval(interval),
    )
    return shown(premiums_table(basis, priced, budgets=budgets, show=show, relative_to=relative_to), scale)


@varied
def bounds(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    show: str | None = None,
    relative_to: str | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The bounds of Kaas and Goovaerts on the premiums.

    portfolio, methods, deductibles, show, relative_to, tolerance, engine, step, discretize: as for `premiums`.

    >>> table = bounds("sample:kaas-10", methods="upper-variance", show="value")
    >>> bool((table["upper-variance"] >= table["exact"]).all())
    True
    """
    from stoploss_cli.pricing.commands.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, show = scale_of(basis), options.choice(show, "show")
    choices = choose(basis, options.method_names(methods) or BOUNDS, BOUNDS, "premium")
    priced = price_premiums(
        basis, choices, deductibles=options.deductibles(deductibles, scale), relative_to=relative_to
    )
    return shown(premiums_table(basis, priced, command="bounds", show=show, relative_to=relative_to), scale)


@varied
def percentiles(
    portfolio: Source,
    *,
    methods: Methods = None,
    levels: Numbers = None,
    measure: str = "var",
    oep: bool = False,
    standardized: bool = False,
    show: str | None = None,
    relative_to: str | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """VaR or TVaR of the total at each level, exact and approximated.

    levels: such as [0.95, 0.995], "99.5%" or "1 in 200".
    measure: "var" or "tvar"; or "oep", which is "var" with `oep`.
    oep: whether to take the year's largest loss in place of its sum.
    standardized: whether to give (x - mean) / sd.
    portfolio, methods, show, relative_to, interval, tolerance, engine, step, discretize: as for `premiums`.

    >>> percentiles("sample:dufresne-10", levels=0.99)["exact"].round(-2).tolist()
    [20400.0]
    """
    from stoploss_cli.pricing.commands.percentiles import price_percentiles
    from stoploss_cli.tables.percentiles import percentiles_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    measure, show = options.choice(measure, "measure") or "var", options.choice(show, "show")
    if oep or measure == "oep":
        from stoploss_cli.pricing.commands.largest import price_largest_percentiles, refuse_options_of_totals
        from stoploss_cli.tables.largest import largest_percentiles_table

        of_totals = {"standardized": standardized, "show": show, "relative_to": relative_to, "interval": interval}
        refuse_options_of_totals(basis, options.method_names(methods), **of_totals)
        measure = "var" if measure == "oep" else measure
        largest = price_largest_percentiles(basis, levels=options.levels(levels), measure=measure)
        return Table.of(largest_percentiles_table(basis, largest))
    priced = price_percentiles(
        basis,
        choose_or_offer(basis, options.method_names(methods), PERCENTILE_METHODS, measure),
        levels=options.levels(levels),
        measure=measure,
        standardized=standardized,
        relative_to=relative_to,
        interval=options.interval(interval),
    )
    return Table.of(percentiles_table(basis, priced, standardized=standardized, show=show, relative_to=relative_to))


@varied
def rank(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    by: str = "sld",
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The methods by how well they fit the exact law, best first.

    by: "sld", "chi2", "cvm", "led", "med" or "worst_dev".
    portfolio, methods, deductibles, tolerance, engine, step, discretize: as for `premiums`.

    >>> rank("sample:dufresne-10", methods="normal,tg")["method"].tolist()
    ['tg', 'normal']
    """
    from stoploss_cli.pricing.commands.rank import score_methods
    from stoploss_cli.tables.rank import rank_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, by = scale_of(basis), options.choice(by, "by") or "sld"
    scores = score_methods(basis, options.method_names(methods), options.deductibles(deductibles, scale))
    return shown(rank_table(basis, scores, by), scale)


@varied
def distribution(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The distribution of the total at each amount.

    methods: one approximation, in place of the exact distribution.
    deductibles: the amounts.
    portfolio, tolerance, engine, step, discretize: as for `premiums`.

    >>> distribution("sample:dufresne-10", deductibles=13000)["cdf"].round(2).tolist()
    [0.79]
    """
    from stoploss_cli.pricing.commands.distribution import tabulate
    from stoploss_cli.tables.distribution import distribution_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale = scale_of(basis)
    tabulated = tabulate(basis, options.method_names(methods), options.deductibles(deductibles, scale))
    return shown(distribution_table(basis, tabulated), scale)


@varied
def moments(portfolio: Source) -> Table:
    """The moments of the claim number, of one claim and of the total.

    portfolio: what `load` takes or returns.

    >>> moments("sample:dufresne-10")["mean"].round().tolist()
    [10.0, 1000.0, 10000.0]
    """
    from stoploss_cli.pricing.commands.descriptions import model_moments
    from stoploss_cli.tables.descriptions import moments_table

    basis = Basis(load(portfolio))
    return Table.of(moments_table(basis, model_moments(basis)))


@varied
def parameters(portfolio: Source, *, methods: Methods = None) -> Table:
    """The fitted parameters of each method.

    portfolio, methods: as for `premiums`.

    >>> parameters("sample:dufresne-10", methods="normal")["parameter"].tolist()
    ['mean', 'variance']
    """
    from stoploss_cli.pricing.commands.descriptions import fitted_parameters
    from stoploss_cli.tables.descriptions import parameters_table

    basis = Basis(load(portfolio))
    return Table.of(parameters_table(basis, fitted_parameters(basis, options.method_names(methods))))
