"""Choose how the largest loss is found: in closed form, on a table's own years, or on simulated ones."""

from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position
from stoploss_cli.engines.largest.closed_form import LargestClaim
from stoploss_cli.engines.table import TableEngine
from stoploss_cli.numerics.outcomes import Measured

if TYPE_CHECKING:
    from stoploss_cli.engines.joint import Joint

# Years on which this sum can be settled have all their claims, in order.
_EVERY_CLAIM = InOrder((Payment(),))


def in_closed_form(claims: Claims, tolerance: float) -> LargestClaim | None:
    risk, terms = claims.uncertainty, [part.terms for part in claims.parts if part.terms]
    if claims.dependence or (risk.severity and (risk.total or not all(payment.never_falls for payment in terms))):
        return None
    parts = list(claims.known_parts or ())
    for place, table in claims.independent.tables.items():
        parts[place] = table.of_largest_losses()
    return LargestClaim(parts, risk, claims.tail_index, tolerance)


def in_years(joint: "Joint", position: Position) -> Measured:
    """Annual terms are used up in the order of the losses."""
    if joint.claims.is_tabled and (table := joint.claims.tabled_years):
        return TableEngine(table.largest(table.settle_each_claim(position)), table.weights)
    from stoploss_cli.engines.years.engine import SimulatedEngine
    from stoploss_cli.engines.years.known_totals import controls_of
    from stoploss_cli.engines.years.weights import Weights

    claims, drawn = joint.claims, joint.simulated.years_for([_EVERY_CLAIM])[1]
    # The years are weighted so that the largest of some amount per claim has its exact distribution. That is what the
    # position's own terms per claim pay, if it has but one set of them, and otherwise the gross loss.
    first, *others = position.sums() or [None]
    terms = first if isinstance(first, Payment) and first.never_falls and not others else claims.whole
    blocks = (
        (years.weights, *(years.largest(years.settle_each_claim(one)) for one in (position, Position.total(terms))))
        for years in drawn.blocks()
    )
    weights, largest, of_terms = map(np.concatenate, zip(*blocks, strict=True))
    known = in_closed_form(claims if terms == claims.whole else claims.under(terms), joint.tolerance)
    controls = controls_of(of_terms, weights, known, has_mean=known.tail_index > 1) if known else []
    note = (
        f"the largest loss is simulated where it has no closed form: {weights.size:,} years from a fixed seed, with an"
        " error of four standard errors"
    )
    return SimulatedEngine(
        largest, Weights(weights, drawn.batch, [*drawn.controls, *controls]), note=note, blur=drawn.blur
    )
