"""A portfolio: independent parts whose claims add up, and what its file asks of the tables."""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan

from stoploss_cli.model.compound import Compound, Outline
from stoploss_cli.model.moments import Moments, MomentsOnly, independent_sum
from stoploss_cli.model.policies import Policies

KnownPart = Compound | Policies
Part = KnownPart | Outline | MomentsOnly


@dataclass(frozen=True)
class Layer:
    attachment: float
    limit: float = inf
    share: float = 1.0
    reinstatements: tuple[float, ...] | None = None

    @property
    def line(self) -> float:
        """The cover that the first premium buys."""
        return self.limit / (1 + len(self.reinstatements or ()))


@dataclass(frozen=True)
class Quote:
    """A premium known from elsewhere."""

    deductible: float
    premium: float
    cdf: float = nan


@dataclass(frozen=True, eq=False)
class Portfolio:
    parts: tuple[Part, ...] = field(repr=False)
    name: str = ""
    source: str = ""
    deductibles: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()
    methods: tuple[str, ...] = ()
    layers: tuple[Layer, ...] = ()
    benchmark: tuple[Quote, ...] = ()
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    inputs: tuple[tuple[str, str], ...] = field(default=(), repr=False)

    @cached_property
    def moments(self) -> Moments:
        return independent_sum([part.moments for part in self.parts])

    @property
    def known_parts(self) -> tuple[KnownPart, ...] | None:
        """The parts, if the whole law of each is known."""
        known = tuple(part for part in self.parts if isinstance(part, KnownPart))
        return known if len(known) == len(self.parts) else None
