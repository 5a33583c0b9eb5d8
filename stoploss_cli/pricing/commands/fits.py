"""Laws fitted to a loss run, with what each would charge for the layers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isnan, nan

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.contract.slip import Layer, label_of
from stoploss_cli.estimation.diagnostics import Diagnostics, diagnose
from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.likelihood import Fit, NoFit
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.pricers import expected_losses
from stoploss_cli.remarks import Remark, Remarks

# The charts show so many of the best laws, and their price at so many thresholds, to this tolerance.
_DRAWN_LAWS, _DRAWN_THRESHOLDS, _DRAWN_TOLERANCE = 4, 8, 1e-3

_Tried = Mapping[str, Fit | NoFit]


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One law on the claims above one amount."""

    part: str
    law: str
    above: float
    claims: int
    # The expected loss of each layer.
    charges: tuple[float, ...]
    log_likelihood: float = nan
    aic: float = nan
    ks: float = nan
    ad: float = nan
    parameters: str | None = None
    # Why the law has no fit, if it has none.
    failure: str = ""
    # Whether it is the file's own model.
    is_priced: bool = False


@dataclass(frozen=True, kw_only=True)
class FitPicture:
    diagnostics: Diagnostics
    start: float
    # What is priced at each threshold, and each law's price for it.
    priced: str
    thresholds: Array
    prices: dict[str, Array]
    priced_law: str
    # Annual results have no threshold to choose. Their amounts are shown over this premium, if they have one.
    has_single_claims: bool
    premium: float | None


@dataclass(frozen=True, kw_only=True)
class Fits:
    candidates: tuple[Candidate, ...]
    # On how many sets of claims the laws were tried.
    samples: int
    # What they were fitted to, in words, and what is counted of it.
    source: str
    observations: str
    # It takes many more fits, so it waits until a chart needs it.
    picture: Callable[[], FitPicture]
    remarks: tuple[Remark, ...]


def _charges(basis: Basis, place: int, experience: Experience, covers: Sequence[Layer]) -> tuple[float, ...]:
    return tuple(expected_losses(basis.with_models({place: experience.model()}), (), covers)) if covers else ()


def _priced_law(basis: Basis, place: int, experience: Experience) -> str:
    priced = dict(basis.portfolio.experiences)[place]
    return priced.fit.law if priced.fit and priced.start == experience.start else ""


def _candidates(basis: Basis, place: int, experience: Experience, tried: _Tried, remarks: Remarks) -> list[Candidate]:
    covers, candidates = basis.contract.layers, []
    where = f"above {in_full(experience.start)}" if experience.start else ""
    for law, fitted in tried.items():
        candidate = partial(
            Candidate, part=experience.name, law=law, above=experience.start, claims=experience.in_tail.sum()
        )
        if not isinstance(fitted, Fit):
            failure = f"{law} {where} has no fit: {fitted}" if where else f"{law} has no fit: {fitted}"
            remarks.note(failure)
            candidates.append(candidate(charges=tuple(nan for _ in covers), failure=failure))
            continue
        if lack := missing_moment(fitted):
            remarks.note(lack, where)
        ks, ad = fitted.distances()
        if isnan(ad):
            remarks.note("ad is not defined where claims are capped")
        charges = _charges(basis, place, replace(experience, fit=fitted), covers)
        candidates.append(
            candidate(
                charges=charges,
                is_priced=law == _priced_law(basis, place, experience),
                log_likelihood=fitted.log_likelihood,
                aic=fitted.aic,
                ks=ks,
                ad=ad,
                parameters=parameters_text(fitted),
            )
        )
    return candidates


@one_table
def _picture(basis: Basis, place: int, experience: Experience, tried: _Tried) -> FitPicture:
    fits = [fit for fit in tried.values() if isinstance(fit, Fit)]
    priced_law = _priced_law(basis, place, experience)
    fits = sorted(fits, key=lambda fit: fit.law != priced_law)[:_DRAWN_LAWS]
    run, covers = experience.run, basis.contract.layers
    # The highest layer depends on the tail most. Without one, the expected total stands in.
    starts = [layer.per_claim.start if layer.per_claim else 0 for layer in covers]
    layer = covers[np.argmax(starts)] if covers else Layer(0.0)
    thresholds, rough = experience.thresholds_to_try(_DRAWN_THRESHOLDS), basis.with_tolerance(_DRAWN_TOLERANCE)
    prices = {fit.law: np.full(len(thresholds), nan) for fit in fits}
    for at, tail in enumerate(map(experience.with_tail, thresholds)):
        for law, fitted in tail.fits(list(prices), is_rough=True).items():
            if isinstance(fitted, Fit):
                (prices[law][at],) = _charges(rough, place, replace(tail, fit=fitted), [layer])
    return FitPicture(
        diagnostics=diagnose(experience, fits),
        start=experience.start,
        priced=label_of(layer, int(np.argmax(starts))) if covers else "the total",
        thresholds=np.array([threshold or run.amounts.min() for threshold in thresholds]),
        prices=prices,
        priced_law=priced_law,
        has_single_claims=experience.has_single_claims,
        premium=experience.premium,
    )


@one_table
def compare_fits(basis: Basis, laws: Sequence[str], thresholds: Mapping[int, Sequence[float | None]]) -> Fits:
    """`thresholds` holds those that were asked for, for each part whose loss run is to be fitted."""
    samples = [
        (place, experience.with_tail(above))
        for place, experience in basis.portfolio.experiences
        if place in thresholds
        for above in thresholds[place] or [experience.above]
    ]
    remarks = Remarks()
    fitted = [(place, sample, sample.fits(laws)) for place, sample in samples]
    candidates = [candidate for tried in fitted for candidate in _candidates(basis, *tried, remarks)]
    if all(candidate.failure for candidate in candidates):
        raise basis.refusal(next(candidate.failure for candidate in reversed(candidates) if candidate.law == laws[0]))
    return Fits(
        candidates=tuple(candidates),
        samples=len(samples),
        source=" and ".join(dict.fromkeys(sample.source for _, sample in samples)),
        observations=samples[0][1].fitted_observations,
        picture=partial(_picture, basis, *fitted[0]),
        remarks=tuple(remarks),
    )
