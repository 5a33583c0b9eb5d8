"""The tables that describe rather than price: `moments` and `parameters`."""

from math import nan

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.descriptions import FittedParameters, ModelMoments
from stoploss_cli.tables.frame import framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_STATISTICS = {
    "mean": "Mean",
    "sd": "SD",
    "cv": "CV",
    "skewness": "Skewness",
    "excess_kurtosis": "Ex. kurt.",
    "p0": "P(0)",
}


def moments_table(basis: Basis, moments: ModelMoments) -> PlainTable:
    rows = moments.of_variables
    columns = [Column("variable", "Variable", "text", list(rows), shown=[name.replace("_", " ") for name in rows])]
    for name, label in _STATISTICS.items():
        digits = 6 if name in ("mean", "sd") else 4
        values, is_p0 = cells(getattr(row, name) for row in rows.values()), name == "p0"
        columns.append(Column(name, label, "number", values, digits=digits, is_share=is_p0, has_own_decimals=not is_p0))
    return framed(basis, "moments", "moments", columns, remarks=moments.remarks)


def parameters_table(basis: Basis, fitted: FittedParameters) -> PlainTable:
    rows = [
        (choice.label, *pair)
        for choice, parameters in fitted.of_methods
        for pair in parameters.items() or [(None, nan)]
    ]
    methods, names, values = map(cells, zip(*rows, strict=True))
    columns = [
        Column("method", "Method", "text", methods),
        Column("parameter", "Parameter", "text", names),
        Column("value", "Value", "number", values, digits=7, has_own_decimals=True),
    ]
    settings = {"methods": [choice.label for choice, _ in fitted.of_methods]}
    return framed(basis, "parameters", "fitted parameters", columns, remarks=fitted.remarks, settings=settings, keys=2)
