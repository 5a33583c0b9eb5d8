"""The table `history`, and the burning cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.model.slip import Layer
from stoploss_cli.pricing.burning_cost import paid_by_year
from stoploss_cli.tables.pricers import layer_headings
from stoploss_cli.tables.report import Report, brief
from stoploss_cli.tables.table import Column, Table, cells

if TYPE_CHECKING:
    from stoploss_cli.estimation.loss_run import LossRun


@dataclass(frozen=True)
class _Past:
    """The claims of all parts after their terms, with each one's place among the years."""

    runs: list["LossRun"]
    amounts: Array
    year: Array

    @classmethod
    def of(cls, portfolio: Portfolio) -> "_Past | str":
        """The past, or why there is none for the portfolio as a whole."""
        runs = [experience.run for _, experience in portfolio.experiences]
        if len(runs) < len(portfolio.parts):
            return "some parts have no loss run"
        if any(not np.array_equal(run.observed.years, runs[0].observed.years) for run in runs):
            return "the parts' loss runs cover different years"
        terms = [getattr(part, "terms", None) for part in portfolio.parts]
        amounts = [own.pay(run.amounts) if own else run.amounts for own, run in zip(terms, runs, strict=True)]
        return cls(runs, np.concatenate(amounts), np.concatenate([run.year for run in runs]))

    def paid(self, layer: Layer) -> Array:
        return paid_by_year(layer, self.amounts, self.year, self.runs[0].observed.years.size)

    def burning_cost(self, layer: Layer) -> float:
        """Parts with different exposures count by their own, which annual terms on their sum do not allow."""
        if all(np.isclose(run.worth, self.runs[0].worth, 1e-12) for run in self.runs):
            return float(self.paid(layer).sum()) / self.runs[0].worth
        if layer.has_annual_terms:
            return np.nan
        worths = np.concatenate([np.full(run.amounts.size, run.worth) for run in self.runs])
        return layer.share * float(
            ((layer.per_claim.pay(self.amounts) if layer.per_claim else self.amounts) / worths).sum()
        )


def burning_costs(report: Report, covers: Sequence[Layer]) -> Column:
    costs = [np.nan] * len(covers)
    if isinstance(past := _Past.of(report.portfolio), str):
        report.notes.append(f"there is no burning cost, since {past}")
    elif np.isnan(costs := [past.burning_cost(layer) for layer in covers]).any():
        report.notes.append("a layer with annual terms has no burning cost, since the parts have different exposures")
    return Column("burning_cost", "Burning cost", "number", cells(costs))


def history(report: Report) -> Table:
    report.require_experience("history")
    if isinstance(past := _Past.of(report.portfolio), str):
        raise report.refuse(f"there is no history of the whole, since {past}; put each loss run in a file of its own")
    observed, covers = past.runs[0].observed, report.portfolio.layers
    is_shared = all(np.array_equal(run.observed.exposure, observed.exposure) for run in past.runs)
    exposure = observed.exposure if is_shared else np.full(observed.years.size, np.nan)
    columns = [
        Column("year", "Year", "year", cells(observed.years)),
        Column("exposure", "Exposure", "given", cells(exposure), on_screen=bool((exposure != 1).any())),
        Column("claims", "Claims", "given", cells(sum(run.by_year() for run in past.runs))),  # type: ignore[arg-type]
        Column("total", "Total", "number", cells(past.paid(Layer(0.0)))),
    ]
    for name, layer in zip(layer_headings(covers, [column.name for column in columns]), covers, strict=True):
        columns.append(
            Column(name, name.replace("layer_", "Layer "), "number", cells(past.paid(layer)), group="paid by the layer")
        )
    report.notes.append("the amounts are those of the claims kept, after trend, development and the file's per_claim")
    if costs := [
        f"{brief(past.burning_cost(layer), 6)} for {c.label}"
        for layer, c in zip(covers, columns[4:], strict=True)
        if is_shared
    ]:
        report.notes.append(f"the burning cost at the priced exposure is {'; '.join(costs)}")
    return replace(report.table("history", "the observed years, as if now", columns), subtitle="")
