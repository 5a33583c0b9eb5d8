"""What a slip says: its layers, and how a price is built on their losses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Literal

from stoploss_cli.amounts import to_type
from stoploss_cli.contract.long_tail import IndexClause, Payout
from stoploss_cli.contract.offer import Account, Offer
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.reserve import Reserve
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.polyline import Polyline

CAPITAL_LEVEL = 0.99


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


@dataclass(frozen=True, kw_only=True)
class Proportional:
    """A treaty that takes its share of the premium, and so has no loading and no expenses."""

    kind: Literal["quota share", "surplus"]
    # The ceded premium, after the layer's share.
    premium: float
    # The quota share's percentage. The layer's share holds it as a factor.
    quota: float = 1.0
    # Of a surplus.
    retention: float = 0.0
    lines: float = 0.0


@dataclass(frozen=True)
class Layer:
    """`attachment` and `limit` are annual terms, on the sum of what `per_claim` pays."""

    attachment: float
    limit: float = inf
    share: float = 1.0
    # The price of each reinstatement, as a share of the first premium. Without a limit, the one price holds for all.
    reinstatements: tuple[float, ...] | None = None
    name: str = ""
    # All that is done to a claim: the choice of parts, what other layers take off, and the layer's own terms.
    per_claim: Payment | None = None
    # The most that one claim pays, where the layer sets that or reinstates it.
    per_claim_limit: float = inf
    # If it is net of layers with annual terms, its steps. `per_claim` then takes off all that those could pay.
    # Where the claims are known only as a total, there is no `per_claim`, and the one step takes off whole layers.
    steps: Steps = ()
    corridor: Corridor | None = None
    offer: Offer | None = None
    proportional: Proportional | None = None
    # The names and the places of the parts whose claims it sees. Without any, it sees them all.
    applies_to: tuple[str, ...] = ()
    places: frozenset[int] = frozenset()
    # The layers whose payments it takes off, and those that they take off in turn.
    net_of: tuple[str, ...] = ()
    subject_premium: float | None = None
    # Its own pattern of payments, for the discount.
    payout: Payout | None = None
    # The amounts above hold the index clause's factor. `nominal` is the layer without it.
    index_clause: IndexClause | None = None
    nominal: "Layer | None" = field(default=None, compare=False)
    # Its own terms per claim as they were written: in words, and as a deductible and a limit.
    words: str = ""
    excess: tuple[float, float] | None = None
    # What its key `net_of` names, in words.
    inuring: tuple[str, ...] = ()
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

    @property
    def as_typed(self) -> "Layer":
        """Tables show these terms, and the rate on line is on them."""
        return self.nominal or self

    @property
    def index_factor(self) -> float:
        return self.index_clause.factor if self.index_clause else 1.0

    @property
    def all_steps(self) -> Steps:
        return self.steps or (self.per_claim or Payment(),)

    @property
    def earlier_on_the_year(self) -> list["Layer"]:
        """The layers that it is net of, where the claims are known only as a total."""
        covers = (cover for step in self.steps if isinstance(step, NetOf) for cover in step.covers)
        return [] if self.per_claim else [cover for cover in covers if isinstance(cover, Layer)]


def label_of(layer: Layer, place: int) -> str:
    return layer.name or f"layer {place + 1}"


@dataclass(frozen=True)
class Loading:
    principle: str
    constant: float
    # The level of the TVaR in a loading for capital.
    level: float = CAPITAL_LEVEL

    def __str__(self) -> str:
        return f"{self.principle}={to_type(self.constant)}"


@dataclass(frozen=True)
class QuoteTerms:
    loadings: tuple[Loading, ...] = ()
    level: float = CAPITAL_LEVEL
    # Both are shares of the gross premium.
    expenses: float = 0.0
    brokerage: float = 0.0
    # The yearly rate of interest, if the price is discounted.
    discount: float | None = None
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
    # The pattern in which a whole claim is paid.
    payout: Payout | None = None
    reserve: Reserve | None = None

    @property
    def has_prices(self) -> bool:
        """Whether the file says what the layers cost. A proportional treaty's premium alone does not."""
        return bool(self.quote) or any(layer.offer and not layer.proportional for layer in self.layers)

    @property
    def discount(self) -> float | None:
        return self.quote.discount if self.quote else None

    def discount_factor(self, layer: Layer) -> float:
        """The present value of each unit that the layer pays."""
        payout = layer.payout or self.payout
        return payout.present_value(self.discount) if payout and self.discount else 1.0


def in_order(layers: Sequence[Layer]) -> list[int]:
    """Their places, in the order in which they apply: that of the file, but each after those that it is net of."""
    places, ordered = {layer.name: place for place, layer in enumerate(layers)}, dict[int, None]()

    def add(place: int) -> None:
        if place not in ordered:
            for earlier in sorted(places[name] for name in layers[place].net_of):
                add(earlier)
            ordered[place] = None

    for place in range(len(layers)):
        add(place)
    return list(ordered)


def most_paid(layers: Sequence[Layer]) -> list[Payment]:
    """The most that they can pay on one loss. Of those on the same annual sum, only some pay at a time."""
    together: dict[Payment, Polyline] = {}
    for layer in layers:
        terms = layer.per_claim or Payment.net_of(most_paid(layer.earlier_on_the_year))
        together[terms] = together.get(terms, Polyline.constant(0.0)) + layer.loss
    return [terms.then(Payment.step(share=max(line.slope for line in loss.lines))) for terms, loss in together.items()]


def can_be_added(layers: Sequence[Layer]) -> bool:
    """False if together they could pay more than a loss, as alternatives and overlapping layers do."""
    try:
        Payment.net_of(most_paid(layers))
    except InputError:
        return False
    return True
