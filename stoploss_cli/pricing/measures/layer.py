"""One layer's figures, from its expected loss to what an offer is worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, nan

import numpy as np

from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.slip import Contract, Layer, Loading, QuoteTerms
from stoploss_cli.errors import InputError, NotApplicable
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline, just_below
from stoploss_cli.pricing.measures.loading import distortion, exponent, gross
from stoploss_cli.pricing.measures.year_sum import YearSum


@dataclass(frozen=True, kw_only=True)
class Worth:
    """What a premium on offer comes to."""

    expected_premium: Estimate
    expected_commission: Estimate
    expected_result: Estimate
    p_deficit: Estimate
    # Of the expected premium: the expected loss, and that with the commission.
    loss_ratio: Estimate
    combined_ratio: Estimate


@dataclass(frozen=True, kw_only=True)
class Price:
    """After the layer's share."""

    expected_loss: Estimate
    sd: Estimate
    p_attach: Estimate
    p_exhaust: Estimate
    premium: Estimate
    # What each loading adds to the expected loss.
    loadings: tuple[Estimate, ...]
    # The first premium with its loadings, and the expected loss. Both are discounted, if the quote says so.
    loaded: Estimate
    present_value: Estimate
    rate_on_line: Estimate
    # The expected reinstatement premiums, as a multiple of the first premium.
    later_premiums: Estimate
    worth: Worth | None


def on_line(premium: Estimate, layer: Layer) -> Estimate:
    line = layer.share * layer.as_typed.line
    return premium * (1 / line) if line < inf else Estimate(nan, nan)


@dataclass(frozen=True, eq=False)
class Pricer:
    layer: Layer
    total: YearSum
    # The layer's annual terms apply to this function of that total.
    function: Polyline = Polyline()
    loadings: Sequence[Loading] = ()
    # The claims that make the total, unless it is an approximation or rests on several annual sums.
    claims: Claims | None = None

    def _on_total(self, function: Polyline) -> Polyline:
        return function if self.function == Polyline() else function.of(self.function)

    @cached_property
    def loss(self) -> Polyline:
        return self._on_total(self.layer.loss)

    @cached_property
    def mean(self) -> Estimate:
        return self.total.mean(self.loss)

    @cached_property
    def variance(self) -> Estimate:
        return self.total.variance(self.loss)

    def _mean_of(self, function: Polyline, beside: float = 0.0) -> Estimate:
        return self.total.mean(self._on_total(function), beside)

    def loading(self, loading: Loading) -> Estimate:
        """What one loading adds to the expected loss."""
        if not loading.constant or self.layer.proportional or self.mean.value <= 0:
            return Estimate(0.0)
        if loading.principle == "expected":
            return self.mean * loading.constant
        if loading.principle == "sd":
            return self.variance.root() * loading.constant
        if loading.principle == "variance":
            return self.variance * loading.constant
        if loading.principle == "capital":
            return self._above_the_mean(self._tvar(loading.level)) * loading.constant
        if loading.principle in ("exponential", "esscher"):
            return self._above_the_mean(self._tilted(loading))
        if loading.principle == "ph" and self.loss.lines[-1].slope and self.total.tail_index * exponent(loading) <= 1:
            return Estimate(inf)
        return self._above_the_mean(self.total.distorted(self.loss, distortion(loading)))

    def _above_the_mean(self, loaded: Estimate) -> Estimate:
        """No principle lowers the price, however rough its integral is. The mean is added again, with its error."""
        return Estimate(max(loaded.value - self.mean.value, 0.0), loaded.error)

    def _tvar(self, level: float) -> Estimate:
        levels = np.array([level])
        tvar = self.total.tvar(self.loss, levels, self.total.distribution_of(self.loss).value_at_risk(levels))
        return Estimate(float(tvar.value[0]), float(tvar.error[0]) + self.mean.error)

    def _tilted(self, loading: Loading) -> Estimate:
        from stoploss_cli.pricing.measures.exponential import Tilted

        tilted = Tilted(total=self.total, loss=self.loss, mean=self.mean, constant=loading.constant, claims=self.claims)
        if tilted.is_infinite:
            return Estimate(inf)
        if not self.loss.rises():
            return self.mean
        try:
            return tilted.exponential() if loading.principle == "exponential" else tilted.esscher()
        except NotApplicable as reason:
            raise InputError(
                f"{self.layer.name or 'a layer'}: the loading {loading} {reason};"
                " give the layer a limit, lower the constant, or take another loading"
            ) from None

    @cached_property
    def premium_multiple(self) -> Estimate:
        # A later reinstatement is a small part of the price, and needs no more digits than the whole layer has.
        return self._mean_of(self.layer.premium_multiple, abs(self.mean.value) / self.layer.share / self.layer.line / 4)

    @cached_property
    def added(self) -> tuple[Estimate, ...]:
        return tuple(map(self.loading, self.loadings))

    @cached_property
    def loaded(self) -> Estimate:
        """The first premium, without any discount."""
        return sum(self.added, self.mean) / self.premium_multiple

    def discounted(self, factor: float) -> Estimate:
        """The first premium is paid at once, and the reinstatement premiums with the losses."""
        if factor == 1:
            return self.loaded
        return sum(self.added, self.mean) * factor / (self.premium_multiple * factor + Estimate(1 - factor))

    def quoted(self, contract: Contract) -> Estimate:
        """The gross first premium. That of a proportional treaty is the premium that is ceded."""
        if self.layer.proportional:
            return Estimate(self.layer.proportional.premium)
        return gross(self.discounted(contract.discount_factor(self.layer)), contract.quote or QuoteTerms())

    @cached_property
    def worth(self) -> Worth | None:
        if not (account := self.layer.account):
            return None
        beside = max(abs(account.premium.at(self.layer.attachment)), abs(self.mean.value)) / 30
        premium, commission = (self._mean_of(function, beside) for function in (account.premium, account.commission))
        share_of = premium if premium.value > 0 else Estimate(nan, nan)
        return Worth(
            expected_premium=premium,
            expected_commission=commission,
            expected_result=premium - commission - self.mean,
            loss_ratio=self.mean / share_of,
            combined_ratio=(self.mean + commission) / share_of,
            p_deficit=self._mean_of(account.result.is_negative()),
        )

    def price(self, discount_factor: float = 1.0) -> Price:
        self.total.look_ahead(self.loss)
        layer, end = self.layer, self.layer.attachment + self.layer.limit
        loaded = self.discounted(discount_factor)
        return Price(
            expected_loss=self.mean,
            p_attach=self._mean_of(Polyline.step(layer.attachment, 0, 1)),
            p_exhaust=self._mean_of(Polyline.step(just_below(end), 0, 1)) if end < inf else Estimate(0.0),
            sd=self.variance.root(),
            premium=self.mean / self.premium_multiple,
            loadings=self.added,
            loaded=loaded,
            present_value=self.mean * discount_factor,
            rate_on_line=on_line(loaded, layer),
            later_premiums=self.premium_multiple + Estimate(-1.0),
            worth=self.worth,
        )
