"""The tables of a programme of layers."""

from stoploss_cli.library.arguments import Loadings, Methods, Numbers, load, scale_of, shown
from stoploss_cli.library.varied import varied
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of
from stoploss_cli.writing.notebook import Table


@varied
def layers(
    portfolio: Source,
    *,
    methods: Methods = None,
    loading: Loadings = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The portfolio's layers, from their expected loss to the quote.

    methods: one approximation, in place of the exact distribution.
    loading: such as "sd=0.15", in place of the file's.
    portfolio, interval, tolerance, engine, step, discretize: as for `premiums`.

    >>> layers("sample:programme")["name"].tolist()
    ['First', 'Second', 'Third', 'Stop loss']
    """
    from stoploss_cli.pricing.commands.programme import price_programme
    from stoploss_cli.tables.layers import layers_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    loadings = options.loadings(loading, scale := scale_of(basis))
    programme = price_programme(
        basis, options.method_names(methods), loadings=loadings, interval=options.interval(interval)
    )
    return shown(layers_table(basis, programme), scale)


@varied
def net(
    portfolio: Source,
    *,
    methods: Methods = None,
    levels: Numbers = None,
    oep: bool = False,
    loading: Loadings = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """What the client keeps: the gross, each layer, the ceded, the net and the cost.

    levels: those of the VaR and the TVaR.
    oep: whether to take the year's largest loss in place of its sum.
    portfolio, methods, loading, tolerance, engine, step, discretize: as for `layers`.

    >>> net("sample:crop", levels=0.995)["position"].tolist()
    ['gross', 'First', 'Second', 'ceded', 'net', 'cost']
    """
    from stoploss_cli.pricing.commands.net import price_net
    from stoploss_cli.tables.net import net_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    if oep:
        from stoploss_cli.pricing.commands.largest import price_largest_net, refuse_options_of_totals
        from stoploss_cli.tables.largest import largest_net_table

        refuse_options_of_totals(basis, options.method_names(methods), loading=loading)
        return Table.of(largest_net_table(basis, price_largest_net(basis, levels=options.levels(levels))))
    loadings = options.loadings(loading, scale := scale_of(basis))
    positions = price_net(basis, options.method_names(methods), levels=options.levels(levels), loadings=loadings)
    return shown(net_table(basis, positions), scale)
