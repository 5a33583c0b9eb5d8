"""The model that annual results give. Each year that had losses is one observation of the total."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv, ndtr

from stoploss_cli.choices import ANNUAL_LAWS
from stoploss_cli.claims.annual import AnnualTotal
from stoploss_cli.claims.drawn_claims import ONE_OR_NONE
from stoploss_cli.estimation.draws import draw_points, draw_scaled_points
from stoploss_cli.estimation.experience import Experience, Results
from stoploss_cli.estimation.families import Point
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun, ObservedYears, ReportedClaims
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnualExperience(Experience):
    table: Results
    size: float = ONE_OR_NONE

    source = "annual results"
    observations = "years"
    fitted_observations = "years with losses"
    estimated = "distribution of a year's total"
    usual_laws = ANNUAL_LAWS
    has_single_claims = False

    @classmethod
    def of(cls, observed: ObservedYears, table: Results, name: str) -> Self:
        """Fits and burning costs work on amounts by year, so each year's total at the priced premium is one."""
        totals, years = table.ratios * (table.premium or 1), observed.years.size
        amounts = ReportedClaims(amounts=totals / observed.factors, year=np.arange(years), caps=np.full(years, np.inf))
        return cls(LossRun.of(observed, np.zeros(years), amounts), name, table=table)

    @property
    def results(self) -> Results:
        return self.table

    @property
    def premium(self) -> float | None:
        return self.table.premium

    def model_with(self, amounts: Array, rates: Array, tail_rate: float, point: Point) -> AnnualTotal:
        model = super().model_with(amounts, rates, tail_rate, point)
        return AnnualTotal(model.claim_number, model.severity)

    def thresholds_to_try(self, most: int) -> list[float | None]:
        return []

    def plausible_points(self, fitted: Fit, scores: Array) -> Array:
        return (draw_scaled_points if fitted.point.size == 2 else draw_points)(fitted, scores)

    def plausible_factors(self, scores: Array, counts: Array) -> Array:
        """The years with losses are binomial, so their chance is drawn from Jeffreys's beta in place of the counts."""
        years, with_losses = self.run.observed.years.size, self.run.amounts.size
        chance = betaincinv(with_losses + 0.5, years - with_losses + 0.5, ndtr(scores)) if with_losses < years else 1.0
        return years * chance / counts

    @property
    def close_amounts(self) -> Array:
        totals = self.run.amounts
        return (np.median(totals) + totals.std() * np.linspace(-8, 8, 321)).clip(0)
