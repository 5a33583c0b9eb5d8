"""A claim number, a claim or a total that is given by its moments."""

from collections.abc import Mapping
from math import inf, nan, sqrt

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.moments import ON_THE_EDGE, Moments, MomentsOnly
from stoploss_cli.errors import each_of
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node


def read_moments(node: Node, keys: Mapping[str, Domain], context: Context) -> MomentsOnly:
    entries = node.mapping(keys, "{mean: 1000, sd: 500}")
    given = dict(zip(entries, each_of(Node.number, entries.values(), map(keys.get, entries)), strict=True))
    node.require("mean", "1000")
    spreads = [key for key in ("sd", "variance", "cv") if key in given]
    if len(spreads) != 1:
        node.fail(f"needs exactly one of sd, variance and cv; found {' and '.join(spreads) or 'none'}")
    if "skewness" in given and "third_central_moment" in given:
        node.fail("has both skewness and third_central_moment; keep one")
    mean, largest = given["mean"], given.get("max", inf)
    variance = given["variance"] if "variance" in given else given.get("sd", given.get("cv", 0) * mean) ** 2
    third = given.get("third_central_moment", given.get("skewness", nan) * variance * sqrt(variance))
    moments = Moments(mean, variance, third, given.get("excess_kurtosis", nan) * variance**2, given.get("p0", nan))
    if moments.excess_kurtosis < (least := moments.skewness**2 - 2 if third == third else -2) - ON_THE_EDGE * (
        4 + least
    ):
        entries["excess_kurtosis"].fail(
            f"must be at least {brief(least, 6)} (skewness² - 2); found {in_full(given['excess_kurtosis'])}"
        )
    if largest < mean:
        entries["max"].fail(f"must be at least the mean {in_full(mean)}; found {in_full(largest)}")
    if mean > 0 and variance > (most := mean * (largest - mean)) * (1 + ON_THE_EDGE):
        entries["max"].fail(
            f"is too small: between 0 and {in_full(largest)} the variance is at most {in_full(most)},"
            f" not {in_full(variance)}; raise it"
        )
    if (
        mean > 0
        and variance > 0
        and moments.skewness < (least := moments.cv - 1 / moments.cv) - ON_THE_EDGE * (1 + abs(least))
    ):
        context.warn_on(
            node,
            f": no variable that is never negative has cv {brief(moments.cv, 3)}"
            f" and skewness {brief(moments.skewness, 3)}"
            f" (it needs at least {brief(least, 3)}); the moments are used as given",
        )
    return MomentsOnly(moments, largest)
