"""What a slip says: its layers, and how a price is built on their losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from stoploss_cli.errors import InputError
from stoploss_cli.model.per_claim import Payment


@dataclass(frozen=True)
class Layer:
    """`attachment` and `limit` are annual terms, on the sum of what `per_claim` pays."""

    attachment: float
    limit: float = inf
    share: float = 1.0
    # The price of each reinstatement, as a share of the first premium. Without a limit, the one price holds for all.
    reinstatements: tuple[float, ...] | None = None
    name: str = ""
    per_claim: Payment | None = None
    # The most that one claim pays, where the layer sets that or reinstates it.
    per_claim_limit: float = inf
    # The terms per claim as they were written, and the layers whose payments they take off.
    words: str = ""
    net_of: tuple[str, ...] = ()

    @property
    def line(self) -> float:
        """The cover that the first premium buys. Under a stop-loss, a limit per claim is only the retention."""
        has_deductible = bool(self.per_claim and self.per_claim.start)
        is_cover = has_deductible or self.reinstatements is not None or self.limit == inf
        return self.per_claim_limit if self.per_claim_limit < inf and is_cover else self.limit

    @property
    def has_annual_terms(self) -> bool:
        return bool(self.attachment) or self.limit < inf


def label_of(layer: Layer, place: int) -> str:
    return layer.name or f"layer {place + 1}"


@dataclass(frozen=True)
class Loading:
    principle: str
    constant: float

    def __str__(self) -> str:
        return f"{self.principle}={self.constant:.12g}"


@dataclass(frozen=True)
class QuoteTerms:
    loadings: tuple[Loading, ...] = ()
    expenses: float = 0.0
    minimum: float = 0.0
    # What the rate is on, if not the subject premium: a payroll, or employee-months.
    per: float | None = None
    # What `per` counts, if the file says so.
    unit: str = ""


def can_be_added(layers: Sequence[Layer]) -> bool:
    """False if together they could pay more than a loss, as alternatives and overlapping layers do."""
    covers = []
    for terms in dict.fromkeys(layer.per_claim for layer in layers):
        own = [layer for layer in layers if layer.per_claim == terms]
        starts = (layer.attachment + 1e-9 * abs(layer.attachment) for layer in own)
        share = max(sum(c.share for c in own if c.attachment <= start < c.attachment + c.limit) for start in starts)
        covers.append((terms or Payment()).then(Payment.step(share=share)))
    try:
        Payment.net_of(covers)
    except InputError:
        return False
    return True
