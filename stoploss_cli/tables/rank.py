"""The table `rank`."""

import numpy as np

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.rank import Scores
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_LABELS = {"chi2": "Chi²", "cvm": "CvM", "sld": "SLD", "led": "LED", "med": "MED", "worst_dev": "Worst %"}


def rank_table(basis: Basis, scores: Scores, by: str) -> PlainTable:
    order, methods = np.argsort(scores.measures[by], kind="stable"), [choice.label for choice in scores.choices]
    columns = [Column("method", "Method", "text", [methods[row] for row in order])]
    for name, values in scores.measures.items():
        columns.append(Column(name, _LABELS[name], "number", cells(values[order]), digits=3, has_own_decimals=True))
    settings = engine_settings(basis) | {"methods": methods, "by": by, "deductibles": scores.class_bounds.tolist()}
    title = f"methods by {_LABELS[by]}, best first"
    return framed(basis, "rank", title, columns, remarks=scores.remarks, settings=settings)
