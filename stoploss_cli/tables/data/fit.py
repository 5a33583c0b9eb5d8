"""The table `fit`: the laws side by side, with what each would charge."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.fits import Fits
from stoploss_cli.tables.columns import layer_columns
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells


def fit_table(basis: Basis, fits: Fits, laws: Sequence[str]) -> PlainTable:
    def column(name: str, label: str, kind: str, **look: Any) -> Column:
        return Column(name, label, kind, cells(getattr(candidate, name) for candidate in fits.candidates), **look)

    scores = [
        column(
            "law",
            "Distribution",
            "text",
            shown=[
                f"{candidate.law} (priced)" if candidate.is_priced else candidate.law for candidate in fits.candidates
            ],
        ),
        column("above", "Above", "given", on_screen=fits.samples > 1),
        column("claims", "Claims", "given", on_screen=fits.samples > 1),
        column("log_likelihood", "Log lik.", "score", on_screen=False),
        column("aic", "AIC", "score"),
        column("ks", "KS", "number", digits=2),
        column("ad", "AD", "number", digits=2),
    ]
    charges = list(np.array([candidate.charges for candidate in fits.candidates]).T)
    taken = [*(score.name for score in scores), "parameters", "part"]
    later = [
        replace(charge, digits=4) for charge in layer_columns(basis.contract.layers, charges, taken, "expected loss")
    ]
    if len(basis.portfolio.experiences) > 1:
        later.append(column("part", "Part", "text"))
    parameters = column("parameters", "Parameters ± standard error", "text", after=later[-1].name if later else "")
    first, subtitle = fits.candidates[0], ""
    if fits.samples == 1:
        subtitle = f"{first.claims:,} {fits.observations}" + (f" above {in_full(first.above)}" if first.above else "")
    title = f"distributions fitted to the {fits.source}"
    columns, settings = [*scores, parameters, *later], engine_settings(basis) | {"laws": list(laws)}
    table = framed(basis, "fit", title, columns, remarks=fits.remarks, settings=settings, keys=2)
    return replace(table, subtitle=subtitle, drawing=fits.picture)
