"""`--interval`: how far the estimated frequency and severity leave a result uncertain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.amounts import brief, percentage
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.errors import flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.progress import tell
from stoploss_cli.remarks import Remarks

if TYPE_CHECKING:
    from stoploss_cli.engines.dependent.draws import JoinedTotals
    from stoploss_cli.engines.draws import DrawnTotals

# At least so many models are drawn, and so many that each tail of the interval holds the second number.
_DRAWS, _IN_EACH_TAIL = 300, 7
_SEED = 1
# The ends are known to a few percent, so each model is priced only roughly.
_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Interval:
    level: float
    low: Array
    high: Array


class Drawn:
    """The models that the loss runs leave plausible."""

    def __init__(self, basis: Basis, count: int) -> None:
        from stoploss_cli.estimation.plausible import PlausibleModels

        self.basis, self.count = basis, count
        self.models = {
            place: PlausibleModels(experience, count, np.random.default_rng([_SEED, place]))
            for place, experience in basis.portfolio.experiences
        }

    def totals(self, terms: Payment | None = None) -> "DrawnTotals | JoinedTotals":
        """All at once, under these further terms per claim."""
        from stoploss_cli.engines.draws import DrawnTotals

        paid = self.basis.under(terms)
        # A discretisation of the user's does not know how low the total can be.
        exact = paid.exact if paid.is_refined else paid.with_tolerance(_TOLERANCE).exact
        if not ((parts := paid.claims.known_parts) and exact):
            raise paid.refusal(f"{flag('interval')} needs the whole law of every part, not moments alone")
        tell(f"Interval: {self.count} models")
        drawn = {}
        for place, models in self.models.items():
            part_terms = parts[place].terms
            drawn[place] = models.on_common_losses(
                [stretch.start for stretch in part_terms.stretches] if part_terms else []
            )
        if paid.claims.dependence:
            from stoploss_cli.engines.dependent.draws import JoinedTotals

            return JoinedTotals(paid.claims, drawn, exact.floor)
        return DrawnTotals(paid.claims, drawn, exact.floor)

    def on_common_losses(self) -> Iterator[Basis]:
        """Each model as a list of losses, for a layer that rests on several totals."""
        portfolio = self.basis.portfolio
        bends = [
            each.start
            for layer in portfolio.contract.layers
            if layer.per_claim
            for terms in layer.per_claim.of_all_parts()
            for each in terms.stretches
        ]
        drawn = {place: models.on_common_losses(bends) for place, models in self.models.items()}
        for number in range(self.count):
            tell(f"Interval: model {number + 1} of {self.count}")
            models = {place: claims.model(number) for place, claims in drawn.items()}
            yield self.basis.rough(replace(portfolio, claims=portfolio.claims.with_models(models)), _TOLERANCE)

    def one_by_one(self) -> Iterator[Basis]:
        """For an approximation, which is fitted to each."""
        rough = self.basis.with_tolerance(_TOLERANCE)
        for number, models in enumerate(
            zip(*(plausible.one_by_one() for plausible in self.models.values()), strict=True)
        ):
            tell(f"Interval: model {number + 1} of {self.count}")
            yield rough.with_models(dict(zip(self.models, models, strict=True)))


def interval_of(
    basis: Basis, level: float | None, values: Callable[[Drawn], Array], remarks: Remarks
) -> Interval | None:
    """`values` gives a row for each model."""
    if level is None:
        return None
    basis.require_experience(flag("interval"))
    portfolio = basis.portfolio
    with np.errstate(all="ignore"):
        by_model = values(Drawn(basis, max(_DRAWS, round(2 * _IN_EACH_TAIL / (1 - level)))))
    # Between two finite values the ends are interpolated, so inf stands in as a number.
    table = np.nan_to_num(by_model, nan=1e300, posinf=1e300)
    ends = np.quantile(table, [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
    of_copula = ", nor the correlation" if portfolio.claims.dependence else ""
    estimated = " and ".join(dict.fromkeys(experience.estimated for _, experience in portfolio.experiences))
    remarks.note(
        f"the {percentage(level)} interval is for the estimated {estimated}; it does not cover the choice"
        f" of distribution, the trend, or the factors of development and late reporting{of_copula}"
    )
    for experience in (experience for _, experience in portfolio.experiences if not experience.fit):
        remarks.warn(
            f"without a fit the interval resamples the {experience.observations}, and sees nothing above"
            " the largest,"
            f" {brief(experience.run.amounts.max(), 12)}",
            for_client="The interval rests on what was observed, and allows for nothing larger than that.",
        )
    return Interval(level, *np.where(ends > 1e200, np.inf, ends))
