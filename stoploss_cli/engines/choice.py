"""Choose the exact engine that the options ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.claims.uncertainty import as_negative_binomial
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.fft.pass_engine import PassEngine
from stoploss_cli.engines.work import USUAL, Allowance, Work
from stoploss_cli.errors import InputError, NotApplicable, flag
from stoploss_cli.numerics.distribution import Distribution

USUAL_TOLERANCE = 1e-6


@dataclass(frozen=True)
class EngineSettings:
    tolerance: float = USUAL_TOLERANCE
    engine: str = "auto"
    step: float | None = None
    discretize: str | None = None
    allowance: Allowance = USUAL


def engine_for(claims: Claims, settings: EngineSettings, work: Work) -> Distribution | None:
    """The engine for the claims with their parameter risk; None if only moments are known."""
    if claims.dependence:
        if settings.step is not None or settings.engine == "panjer":
            option = flag("step") if settings.step else flag("engine", "panjer")
            raise InputError(f"{option} needs independent parts; leave it out, or remove correlation")
        return claims.dependence.distribution(is_patient=work.is_patient)
    if claims.is_tabled and (years := claims.tabled_years) and settings.step is None and settings.engine == "auto":
        from stoploss_cli.engines.table import TableEngine

        return TableEngine(years.sum_of(None), years.weights)
    parts, risk = claims.known_parts, claims.uncertainty
    if not parts or not risk:
        return exact_engine(parts, settings, work) if parts else None
    if not (risk.severity or risk.total) and (joined := as_negative_binomial(parts, risk.frequency)):
        return exact_engine(joined, settings, work)
    if settings.step is not None:
        raise InputError(
            f"{flag('step')} fixes one lattice, which the factors of uncertainty would move; leave out one of the two"
        )
    from stoploss_cli.engines.mixture.choice import mixed_engine

    engine = mixed_engine(claims, parts, settings.tolerance, work)
    if settings.engine == "panjer":
        engine.aside = "Panjer's recursion hands over to the FFT: it cannot take these factors"
    return engine


def _fft_engine(parts: Sequence[KnownPart], tolerance: float, work: Work) -> FftEngine:
    def helper() -> PassEngine:
        from stoploss_cli.engines.mixture.choice import one_model_on_a_grid

        return one_model_on_a_grid(parts, tolerance, work)

    return FftEngine(parts, tolerance, work, make_helper=helper)


def recursion_alone(parts: Sequence[KnownPart], tolerance: float, step: float | None, rule: str) -> Exact:
    from stoploss_cli.engines.panjer.alone import RecursionAlone
    from stoploss_cli.engines.panjer.lattices import part_for_recursion

    try:
        return RecursionAlone(part_for_recursion(parts), tolerance, step, rule)
    except NotApplicable as reason:
        raise NotApplicable(f"the recursion does not apply: {reason}") from None


def exact_engine(parts: Sequence[KnownPart], settings: EngineSettings, given: Work | None = None) -> Exact:
    """Unless work is `given`, it gets an allowance of its own."""
    work = given or Work(settings.allowance)

    def make(parts: Sequence[KnownPart]) -> Exact:
        if settings.engine != "panjer":
            return _fft_engine(parts, settings.tolerance, work)
        from stoploss_cli.engines.panjer.panjer import PanjerEngine

        # The check must be finer than what it checks.
        return PanjerEngine(parts, _fft_engine(parts, max(settings.tolerance / 4, 1e-10), work), settings.tolerance)

    if settings.step is None:
        return make(parts)
    from stoploss_cli.engines.panjer.textbook import TextbookEngine

    return TextbookEngine(
        _fft_engine(parts, settings.tolerance, work), settings.step, settings.discretize or "mean", make
    )
