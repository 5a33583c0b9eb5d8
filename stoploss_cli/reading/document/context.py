"""What the readers of one portfolio share."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stoploss_cli.claims.dependence import Copula, Dependence
from stoploss_cli.claims.model import Claims, Group
from stoploss_cli.contract.slip import Layer
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.provenance import DataSet
from stoploss_cli.reading.catastrophe.model_table import ModelTable
from stoploss_cli.reading.document.node import Node
from stoploss_cli.remarks import Remarks

if TYPE_CHECKING:
    from stoploss_cli.estimation.experience import Experience


@dataclass(frozen=True, kw_only=True)
class Exposed:
    """A profile's place among the parts, and the largest claim, premium and expected loss of each of its bands."""

    place: int
    tops: Array
    premiums: Array
    losses: Array
    # Where a surplus has split a property profile into several parts, the place of each band's.
    places: Array | None


@dataclass(kw_only=True)
class Setting:
    """What a portfolio and its scenarios are read with."""

    # The expected loss of a layer, which a percentage of a true net needs and only pricing can give.
    expected_loss: Callable[[Portfolio, Layer], float]
    # And the VaR of the aggregate claims at a level, which may stand for a deductible.
    value_at_risk: Callable[[Portfolio, float], float]
    # The dependence that a copula gives the parts, which only an engine can work out.
    join: Callable[[Claims, Copula], Dependence]
    # For a look at the loss run itself, a law that does not fit it is no reason to refuse the file.
    needs_fit: bool = True
    # Where relative paths start.
    folder: Path = Path()
    # Every file that was read, so that no output replaces it; and what has been made of them.
    files: list[Path] = field(default_factory=list)
    tables: dict[Any, Any] = field(default_factory=dict)


class Context(Remarks):
    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setting, self.needs_fit, self.folder = setting, setting.needs_fit, setting.folder
        self.experiences: list[tuple[int, Experience]] = []
        self.data_sets: list[DataSet] = []
        self.groups: list[Group] = []
        self.profiles: list[Exposed] = []
        self.model_tables: list[tuple[int, Node, ModelTable]] = []
        # The subject premium, of which amounts may be a percentage.
        self.premium: float | None = None
        # Whether that is the premium of the one part that is being read, and not the file's.
        self.is_premium_of_part = False
        self.splits_profiles = False
        # It gives claims the file's dependence.
        self.joined: Callable[[Claims], Claims] = lambda claims: claims

    def after(self, earlier: Remarks) -> "Context":
        """A copy for further readers, whose remarks start with the earlier ones."""
        context = copy(self)
        Remarks.__init__(context, [*earlier, *self])
        return context

    def note_on(self, node: Node, text: str, *, is_for_author: bool = False) -> None:
        self.note(node.sentence(text), node.where, is_for_author=is_for_author)

    def warn_on(self, node: Node, problem: str) -> None:
        self.warn(node.sentence(problem), node.where)
