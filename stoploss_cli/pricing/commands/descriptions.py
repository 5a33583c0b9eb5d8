"""What describes a model without pricing it: its moments, and the parameters that each method fits to them."""

from collections.abc import Sequence
from dataclasses import dataclass

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.registry import PREMIUM_METHODS, Choice
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.measures.without_factors import note_without_factors
from stoploss_cli.pricing.methods import choose, fitted
from stoploss_cli.remarks import Remark, Remarks


@dataclass(frozen=True)
class ModelMoments:
    of_variables: dict[str, Moments]
    remarks: tuple[Remark, ...]


@dataclass(frozen=True)
class FittedParameters:
    of_methods: tuple[tuple[Choice, dict[str, float]], ...]
    remarks: tuple[Remark, ...]


def model_moments(basis: Basis) -> ModelMoments:
    """Over several parts, the claim number is their sum and the severity that of a claim drawn from them all."""
    portfolio, rows, remarks = basis.portfolio, {}, Remarks()
    if any(part.has_count for part in portfolio.claims.parts) and not portfolio.claims.tables:
        mixing = portfolio.claims.mixing
        rows = {"claim_number": mixing.count, "severity": mixing.risk.times_total(mixing.claim)}
    rows["total"] = portfolio.claims.moments

    def mean_and_sd(plain: Basis) -> Estimate:
        return Estimate([plain.claims.moments.mean, plain.claims.moments.sd])

    note_without_factors(basis, "the total's moments", ["(mean)", "(sd)"], mean_and_sd, remarks)
    return ModelMoments(rows, tuple(remarks))


def fitted_parameters(basis: Basis, methods: Sequence[str]) -> FittedParameters:
    of_methods, remarks = [], Remarks()
    for choice in choose(basis, methods, PREMIUM_METHODS, "var", with_bounds=False):
        law = fitted(basis, choice, choice.method.measures[0], remarks)
        of_methods.append((choice, law.parameters() if law else {}))
        if law and not law.parameters():
            remarks.note("has no fitted parameters", choice.label)
        if law and choice.zero:
            p0 = brief(basis.claims.moments.p0, 6)
            remarks.note(f"zero- methods are fitted to the total given a claim; p0 is {p0}")
    return FittedParameters(tuple(of_methods), tuple(remarks))
