"""The tables of a loss run or of annual results."""

from stoploss_cli.errors import flag
from stoploss_cli.library.arguments import Methods, Numbers
from stoploss_cli.library.varied import varied_without_fit
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of, portfolio_of
from stoploss_cli.writing.notebook import Table


@varied_without_fit
def fit(portfolio: Source, *, law: Methods = None, above: Numbers = None, tolerance: float | None = None) -> Table:
    """Distributions fitted to the loss run or the annual results, least AIC first, with their prices for the layers.

    law: the distributions to try; all by default.
    above: thresholds above which a loss run's claims are fitted.
    portfolio, tolerance: as for `premiums`.

    >>> sorted(fit("sample:crop", law="gamma,lognormal")["law"])
    ['gamma', 'lognormal']
    """
    from stoploss_cli.pricing.commands.fits import compare_fits
    from stoploss_cli.reading.experience.loss_run import read_above, read_law
    from stoploss_cli.tables.data.fit import fit_table

    basis = basis_of(portfolio_of(portfolio, needs_fit=False), tolerance)
    basis.require_experience("fit")
    named = [read_law(name, "all") for name in options.listed(law, "law")]
    amounts, experiences = options.listed(above, "above"), dict(basis.portfolio.experiences)
    if amounts and not all(experience.has_single_claims for experience in experiences.values()):
        raise basis.refusal(f"{flag('above')} is a threshold for claims, and annual results have none; leave it out")
    usual = max((experience.usual_laws for experience in experiences.values()), key=len)
    laws = usual if "all" in named or not named else list(dict.fromkeys(named))
    thresholds = {
        place: [read_above(amount, experience.run) for amount in amounts] for place, experience in experiences.items()
    }
    return Table.of(fit_table(basis, compare_fits(basis, laws, thresholds), laws))


@varied_without_fit
def history(portfolio: Source) -> Table:
    """Each observed year as if it happened now, and what each layer would have paid.

    portfolio: what `load` takes or returns.

    >>> history("sample:loss-run")["year"][[0, -1]].tolist()
    [2016, 2025]
    """
    from stoploss_cli.pricing.commands.burning_cost import history_of
    from stoploss_cli.tables.data.history import history_table

    basis = Basis(portfolio_of(portfolio, needs_fit=False))
    return Table.of(history_table(basis, history_of(basis)))


@varied_without_fit
def development(portfolio: Source) -> Table:
    """The chain ladder on the loss run's claims and on their number, with each layer's own factors as a check.

    portfolio: what `load` takes or returns.

    >>> development("sample:motor-liability")["age"][[0, -1]].tolist()
    [1.0, 10.0]
    """
    from stoploss_cli.pricing.commands.development import development_of
    from stoploss_cli.tables.data.development import development_table

    basis = Basis(portfolio_of(portfolio, needs_fit=False))
    return Table.of(development_table(basis, development_of(basis)))
