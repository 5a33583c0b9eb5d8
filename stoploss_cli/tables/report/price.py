"""The table `layers` as a report has it: with the whole premium that the client can expect to pay."""

from dataclasses import replace

from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.programme import Programme
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.table import PRICE_STEPS, Column, PlainTable, cells


def _whole_premium(basis: Basis, programme: Programme, last_step: Column, after: str) -> Column:
    first_premiums = [quote.gross for quote in programme.quotes] or [price.loaded for price in programme.prices]
    multiples = (Estimate(1.0) + price.later_premiums for price in programme.prices)
    wholes = together(list(map(Estimate.times, first_premiums, multiples)))
    column = measured(basis, "whole_premium", "Whole expected premium", wholes, is_exact=not programme.choice)
    total = None if last_step.total is None else float(wholes.value.sum())
    return replace(column, total=total, after=after, in_data=False)


def price_table(basis: Basis, programme: Programme, layers: PlainTable, *, is_for_client: bool) -> PlainTable:
    shown = {column.name: column for column in layers.columns if column.on_screen}
    last_step, columns = next(shown[name] for name in PRICE_STEPS if name in shown), list(layers.columns)
    if is_for_client and last_step.name not in ("gross", "present_value", "expected_loss"):
        # Its name must tell nothing of the steps before it.
        columns.append(last_step := replace(last_step, name="price", label="Premium", after=""))
    if "present_value" in shown:
        factors = cells(basis.contract.discount_factor(layer) for layer in programme.layers)
        columns.insert(
            [column.name for column in columns].index("present_value"),
            Column("discount_factor", "Discount factor", "number", factors, digits=4, after="expected_loss"),
        )
    if any(price.later_premiums.value for price in programme.prices):
        after = "reinstatement_premium" if "reinstatement_premium" in shown else last_step.name
        columns = [
            replace(column, label=f"{column.label} (paid first)") if column.name == "rate" else column
            for column in columns
        ]
        columns.append(_whole_premium(basis, programme, last_step, after))
    return replace(layers, title="Layers", columns=columns)
