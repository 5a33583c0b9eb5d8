"""Laws fitted to a loss run, with what each would charge for the layers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isnan, nan

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.contract.slip import Layer, label_of
from stoploss_cli.estimation.diagnostics import Diagnostics, diagnose
from stoploss_cli.estimation.experience import Experience, Results
from stoploss_cli.estimation.likelihood import Fit, NoFit
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.pricers import expected_losses
from stoploss_cli.remarks import Remark, Remarks

# The charts show so many of the best laws, and their price at so many thresholds, to this tolerance.
_DRAWN_LAWS, _DRAWN_THRESHOLDS, _DRAWN_TOLERANCE = 4, 8, 1e-3
_FEWEST_ABOVE = 12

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
    own_law: str
    # Annual results have no threshold to choose. Their amounts are shown over this premium, if they have one.
    results: Results | None


@dataclass(frozen=True, kw_only=True)
class Fits:
    candidates: tuple[Candidate, ...]
    # On how many sets of claims the laws were tried.
    samples: int
    # It takes many more fits, so it waits until a chart needs it.
    picture: Callable[[], FitPicture]
    remarks: tuple[Remark, ...]


def _charges(basis: Basis, place: int, experience: Experience, covers: Sequence[Layer]) -> tuple[float, ...]:
    return tuple(expected_losses(basis.with_models({place: experience.model()}), (), covers)) if covers else ()


def _own_law(basis: Basis, place: int, experience: Experience) -> str:
    own = dict(basis.portfolio.experiences)[place]
    return own.fit.law if own.fit and own.start == experience.start else ""


def _candidates(basis: Basis, place: int, experience: Experience, tried: _Tried, remarks: Remarks) -> list[Candidate]:
    covers, candidates = basis.contract.layers, []
    where = f"above {in_full(experience.start)}" if experience.start else ""
    for law, found in tried.items():
        own = partial(Candidate, part=experience.name, law=law, above=experience.start, claims=experience.in_tail.sum())
        if not isinstance(found, Fit):
            failure = f"{law} {where} has no fit: {found}" if where else f"{law} has no fit: {found}"
            remarks.note(failure)
            candidates.append(own(charges=tuple(nan for _ in covers), failure=failure))
            continue
        if lack := missing_moment(found):
            remarks.note(lack, where)
        ks, ad = found.distances()
        if isnan(ad):
            remarks.note("ad is not defined where claims are capped")
        charges = _charges(basis, place, replace(experience, fit=found), covers)
        candidates.append(
            own(
                charges=charges,
                is_priced=law == _own_law(basis, place, experience),
                log_likelihood=found.log_likelihood,
                aic=found.aic,
                ks=ks,
                ad=ad,
                parameters=parameters_text(found),
            )
        )
    return candidates


@one_table
def _picture(basis: Basis, place: int, experience: Experience, tried: _Tried) -> FitPicture:
    fits, own_law = [own for own in tried.values() if isinstance(own, Fit)], _own_law(basis, place, experience)
    fits = sorted(fits, key=lambda fit: fit.law != own_law)[:_DRAWN_LAWS]
    run, covers = experience.run, basis.contract.layers
    # The highest layer depends on the tail most. Without one, the expected total stands in.
    starts = [layer.per_claim.start if layer.per_claim else 0 for layer in covers]
    layer = covers[np.argmax(starts)] if covers else Layer(0.0)
    amounts = np.sort(run.amounts)
    counts = np.unique(np.geomspace(min(_FEWEST_ABOVE, amounts.size), amounts.size, _DRAWN_THRESHOLDS).astype(int))
    thresholds = [float(amounts[-n - 1]) if n < amounts.size else run.threshold or None for n in counts[::-1]]
    rough, prices = basis.with_tolerance(_DRAWN_TOLERANCE), {fit.law: np.full(counts.size, nan) for fit in fits}
    for at, own in enumerate(map(experience.with_tail, () if experience.results else thresholds)):
        for law, found in own.fits(list(prices), is_rough=True).items():
            if isinstance(found, Fit):
                (prices[law][at],) = _charges(rough, place, replace(own, fit=found), [layer])
    return FitPicture(
        diagnostics=diagnose(experience, fits),
        start=experience.start,
        priced=label_of(layer, int(np.argmax(starts))) if covers else "the total",
        thresholds=np.array([each or amounts[0] for each in thresholds]),
        prices=prices,
        own_law=own_law,
        results=experience.results,
    )


@one_table
def compare_fits(basis: Basis, laws: Sequence[str], thresholds: Mapping[int, Sequence[float | None]]) -> Fits:
    """`thresholds` holds those that were asked for, for each part whose loss run is to be fitted."""
    samples = [
        (place, own.with_tail(above))
        for place, own in basis.portfolio.experiences
        if place in thresholds
        for above in thresholds[place] or [own.above]
    ]
    remarks = Remarks()
    fitted = [(place, own, own.fits(laws)) for place, own in samples]
    candidates = [each for place, own, tried in fitted for each in _candidates(basis, place, own, tried, remarks)]
    if all(candidate.failure for candidate in candidates):
        raise basis.refusal(next(each.failure for each in reversed(candidates) if each.law == laws[0]))
    picture = partial(_picture, basis, *fitted[0])
    return Fits(candidates=tuple(candidates), samples=len(samples), picture=picture, remarks=tuple(remarks))
