"""The totals to which a position's years are calibrated. The exact engine knows the distribution of each."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.engines.years.weights import Controls
from stoploss_cli.numerics.accuracy import Accuracy, Allowed
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate

# The bins end at these chances of being passed. They are 6% apart from 1 in 10,000 to 1 in 8.
_TAILS = expit(np.concatenate([np.arange(-11.5, -9.2, 0.3), np.arange(-9.2, -2, 0.06), np.arange(-2, 5, 0.2)]))
# A bin is worth at least so many equal years, so that fitting it hides next to none of their error.
_FEWEST_IN_A_BIN = 64
# The exact values are asked for to this share.
TOLERANCE = 1e-3
# So many years are enough to choose the totals and their bins.
_PILOT = 1 << 15
# The years that are weighed in that choice are mostly those within a few times this chance of the worst.
_BAD_YEAR = 0.005
# A sum whose effect is below this share of the largest is not worth knowing.
_LEAST_EFFECT = 0.1
# The nearest total's shares are multiples of one of these, which keeps round amounts round.
_SHARE_STEPS = (1 / 20, 1 / 1000)


def _pilot(years: int) -> Array:
    return np.linspace(0, years - 1, min(years, _PILOT)).astype(int)


def _shares_and_effects(
    position: Position, all_sums: Mapping[Sum, Array], weights: Array
) -> tuple[dict[Sum, float], dict[Sum, float]]:
    """For each sum, the share that the position takes of a little more of it in bad years; and how much that varies."""
    pilot = _pilot(weights.size)
    sums = {key: all_sums[key][pilot] for key in sorted(set(position.sums()), key=repr)}
    values = position.value(sums.__getitem__, pilot.size)
    order, chances = np.argsort(-values), weights[pilot] / weights[pilot].sum()
    focus = np.empty(pilot.size)
    focus[order] = chances[order] / (chances[order].cumsum() + _BAD_YEAR) ** 1.5
    focus /= focus.sum()

    shares, effects = {}, {}
    for key, amounts in sums.items():
        typical = float(focus @ np.minimum(np.abs(amounts), np.quantile(np.abs(amounts), 0.9) or np.inf))
        step = 1e-4 * (typical + np.abs(amounts)) + 1e-300
        slopes = ((position.value((sums | {key: amounts + step}).__getitem__, pilot.size) - values) / step).clip(-3, 3)
        shares[key] = float(focus @ slopes)
        spread = focus @ np.abs(amounts - typical).clip(max=3 * typical)
        effects[key] = float(np.sqrt(focus @ (slopes - shares[key]) ** 2) * spread)
    return shares, effects


def _nearest_total(shares: Mapping[Payment, float]) -> tuple[Payment, Mapping[Payment, float]] | None:
    """The terms that take these shares, up to a factor; and the shares as they were taken. Terms cannot fall."""
    largest = max(map(abs, shares.values()), default=0.0) or 1.0
    for step in _SHARE_STEPS:
        rounded = {key: step * round(share / largest / step) for key, share in shares.items()}
        terms = Payment.sum_of([(share, key) for key, share in rounded.items()])
        if terms.never_falls and any(of_part.start < np.inf for of_part in terms.of_all_parts()):
            return terms, rounded
    return None


def known_totals(position: Position, sums: Mapping[Sum, Array], weights: Array, most: int) -> dict[Sum, Array]:
    """By their terms, with each year's amount.

    They are the nearest total, which takes of each sum what the position takes on average, and up to the `most` sums on
    which that share varies most.
    """
    shares, effects = _shares_and_effects(position, sums, weights)
    totals: dict[Sum, Array] = {None: sums[None]} if None in shares else {}
    if nearest := _nearest_total({key: share for key, share in shares.items() if isinstance(key, Payment)}):
        totals[nearest[0]] = sum((share * sums[key] for key, share in nearest[1].items()), np.zeros(weights.size))
    keys = sorted((key for key in effects if not isinstance(key, InOrder)), key=lambda key: -effects[key])
    for key in keys[:most]:
        is_nearest = nearest and isinstance(key, Payment) and key.ratio_to(nearest[0])
        if effects[key] > _LEAST_EFFECT * effects[keys[0]] and not is_nearest:
            totals[key] = sums[key]
    return totals


def bin_ends(totals: Array, weights: Array, fewest: int = _FEWEST_IN_A_BIN) -> Array:
    """Each lies between two of the totals, and so never on an atom that is often drawn."""
    pilot = _pilot(totals.size)
    order = pilot[np.argsort(-totals[pilot])]
    falling, chances = totals[order], weights[order] / weights[order].sum()
    gaps = np.flatnonzero(
        -np.diff(falling) > 1e-9 * np.maximum(np.abs(falling[:-1]), np.abs(falling[falling.size // 20]))
    )
    if not gaps.size:
        return np.empty(0)
    ends = np.unique(gaps[chances.cumsum()[gaps].searchsorted(_TAILS).clip(max=gaps.size - 1)])
    sums, squares = (np.add.reduceat(chances**power, np.append(0, ends + 1)) for power in (1, 2))
    worths, kept, worth = (sums**2 / squares * totals.size / pilot.size).tolist(), [], 0.0
    for number, end in enumerate(ends):
        worth += worths[number]
        if worth >= fewest and sum(worths[number + 1 :]) >= fewest:
            kept.append(end)
            worth = 0.0
    places = np.array(kept[::-1], int)
    return (falling[places] + falling[places + 1]) / 2


def controls_of(totals: Array, weights: Array, exact: Distribution, *, has_mean: bool) -> list[Controls]:
    """The bins of a known total and, if it has a mean, its excess over the last."""
    if not (ends := bin_ends(totals, weights)).size:
        return []
    values = exact.values(ends, Accuracy(sf=Allowed(share=TOLERANCE)))
    # An exact chance tells nothing if the years have it more closely.
    noise = np.sqrt(values["sf"] * (1 - values["sf"]) / totals.size)
    if not (is_telling := values["sf_error"] < noise / 4).any():
        return []
    ends, values = ends[is_telling], values[is_telling]
    chances = Estimate(-np.diff(values["sf"], prepend=1, append=0), -np.diff(values["sf_error"], prepend=0, append=0))
    controls = [Controls(column=ends.searchsorted(totals), value=np.ones(totals.size), means=chances)]
    if has_mean:
        excess = Estimate.of(exact.values(ends[-1:], Accuracy(premium=Allowed(share=TOLERANCE))), "premium")
        if excess.error[0] < excess.value[0] / 100:
            controls.append(Controls.of_one((totals - ends[-1]).clip(0), excess))
    return controls
