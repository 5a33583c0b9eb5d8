"""What a slip says: its layers, and how a price is built on their losses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from stoploss_cli.contract.offer import Account, Offer
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.polyline import Polyline


@dataclass(frozen=True)
class NetOf:
    """A step that takes off a loss what these covers pay. One of them at least has annual terms."""

    covers: tuple["Steps | Layer", ...]


Steps = tuple[Payment | NetOf, ...]


@dataclass(frozen=True)
class Corridor:
    """The client keeps this share of a band of what the layer pays after its annual terms."""

    attachment: float
    limit: float = inf
    share: float = 1.0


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
    # If it is net of layers with annual terms, its steps. `per_claim` then takes off all that those could pay.
    steps: Steps = ()
    corridor: Corridor | None = None
    offer: Offer | None = None
    # The other terms as they were written, by their keys.
    written: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @cached_property
    def loss(self) -> Polyline:
        """What it pays, as a function of the year's sum."""
        paid = Polyline.excess(self.attachment, self.limit)
        if kept := self.corridor:
            paid -= Polyline.excess(kept.attachment, kept.limit).of(paid) * kept.share
        return paid * self.share

    @cached_property
    def premium_multiple(self) -> Polyline:
        """All premiums of the year over the first: 1, and each reinstatement pro rata to the amount."""
        multiple = Polyline.constant(1.0)
        for used, price in enumerate(self.reinstatements or ()):
            reinstated = Polyline.excess(self.attachment + used * self.line, self.line if self.limit < inf else inf)
            multiple += reinstated * (price / self.line)
        return multiple

    @cached_property
    def account(self) -> Account | None:
        return self.offer.account(self.loss, self.premium_multiple) if self.offer else None

    @property
    def line(self) -> float:
        """The cover that the first premium buys. Under a stop-loss, a limit per claim is only the retention."""
        has_deductible = bool(self.per_claim and self.per_claim.start)
        is_cover = has_deductible or self.reinstatements is not None or self.limit == inf
        return self.per_claim_limit if self.per_claim_limit < inf and is_cover else self.limit

    @property
    def has_annual_terms(self) -> bool:
        return bool(self.attachment or self.corridor) or self.limit < inf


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


@dataclass(frozen=True, kw_only=True)
class Contract:
    layers: tuple[Layer, ...] = ()
    quote: QuoteTerms | None = None
    subject_premium: float | None = None


def most_paid(layers: Sequence[Layer]) -> list[Payment]:
    """The most that they can pay on one loss. Of those on the same annual sum, only some pay at a time."""
    covers = []
    for terms in dict.fromkeys(layer.per_claim for layer in layers):
        alike = [layer for layer in layers if layer.per_claim == terms]
        together = sum((layer.loss for layer in alike), Polyline.constant(0.0))
        share = max(line.slope for line in together.lines)
        covers.append((terms or Payment()).then(Payment.step(share=share)))
    return covers


def can_be_added(layers: Sequence[Layer]) -> bool:
    """False if together they could pay more than a loss, as alternatives and overlapping layers do."""
    try:
        Payment.net_of(most_paid(layers))
    except InputError:
        return False
    return True
