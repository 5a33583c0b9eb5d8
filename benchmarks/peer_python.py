"""The Python peers, in their own environment. An input line is a case and a grid; a blank line ends its rows."""

import json
import logging
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import twiggy
from aggregate import Aggregate
from gemact import lossmodel
from prospicio import aggregate as compound
from prospicio import distributions as laws

Case = dict[str, Any]

# The grid ends at these multiples of the highest deductible.
REACHES = (1.25, 2, 4, 16)
NODES_LOG2 = 17


def by_gemact(case: Case, reach: float, rule: str = "localmoments") -> tuple[Any, Any]:
    count, claim = case["claim_number"].get, case["severity"].get
    frequency = {
        "poisson": lambda: ("poisson", {"mu": count("mean")}),
        "binomial": lambda: ("binom", {"n": count("trials"), "p": count("prob")}),
        "negative_binomial": lambda: (
            "nbinom",
            {"n": count("size"), "p": count("size") / (count("size") + count("mean"))},
        ),
    }[count("law")]()
    severity = {
        "gamma": lambda: ("gamma", {"a": claim("shape"), "scale": claim("scale")}),
        "exponential": lambda: ("exponential", {"theta": 1 / claim("scale")}),
        "uniform": lambda: ("uniform", {"a": claim("low"), "b": claim("high")}),
        "lognormal": lambda: ("lognormal", {"shape": claim("sdlog"), "scale": float(np.exp(claim("meanlog")))}),
        "lomax": lambda: ("genpareto", {"c": 1 / claim("shape"), "scale": claim("scale") / claim("shape")}),
        "weibull": lambda: ("weibull", {"c": claim("shape"), "scale": claim("scale")}),
    }[claim("law")]()
    nodes = 1 << NODES_LOG2
    model = lossmodel.LossModel(
        frequency=lossmodel.Frequency(*frequency),
        severity=lossmodel.Severity(*severity),
        aggr_loss_dist_method="fft",
        sev_discr_method=rule,
        n_aggr_dist_nodes=nodes,
        n_sev_discr_nodes=nodes,
        sev_discr_step=reach * max(case["deductibles"]) / nodes,
        tilt=reach == 2,
        tilt_value=20 / nodes,
    )
    return model.dist[0].nodes, np.diff(model.dist[0].cumprobs, prepend=0)


def by_aggregate(case: Case, reach: float | None) -> tuple[Any, Any]:
    count, claim = case["claim_number"].get, case["severity"].get
    frequency = {
        "poisson": lambda: {"freq_name": "poisson", "exp_en": count("mean")},
        "binomial": lambda: {
            "freq_name": "binomial",
            "freq_a": count("prob"),
            "exp_en": count("trials") * count("prob"),
        },
        "negative_binomial": lambda: {"freq_name": "gamma", "freq_a": count("size") ** -0.5, "exp_en": count("mean")},
    }[count("law")]()
    name, shape, scale, shift = {
        "gamma": lambda: ("gamma", claim("shape"), claim("scale"), 0),
        "exponential": lambda: ("gamma", 1, claim("scale"), 0),
        "uniform": lambda: ("uniform", np.nan, claim("high") - claim("low"), claim("low")),
        "lognormal": lambda: ("lognorm", claim("sdlog"), np.exp(claim("meanlog")), 0),
        "lomax": lambda: ("lomax", claim("shape"), claim("scale"), 0),
        "weibull": lambda: ("weibull_min", claim("shape"), claim("scale"), 0),
    }[claim("law")]()
    model = Aggregate("case", sev_name=name, sev_a=shape, sev_scale=scale, sev_loc=shift, **frequency)
    if reach is None:
        model.update()
    else:
        model.update(NODES_LOG2, reach * max(case["deductibles"]) / (1 << NODES_LOG2), normalize=False)
    return model.xs, model.agg_density


def by_prospicio(case: Case, reach: float | None) -> tuple[Any, Any]:
    count, claim = case["claim_number"].get, case["severity"].get
    frequency = {
        "poisson": lambda: laws.Poisson(count("mean")),
        "binomial": lambda: laws.Binomial(count("trials"), count("prob")),
        "negative_binomial": lambda: laws.NegativeBinomial(count("size"), count("mean") / count("size")),
    }[count("law")]()
    severity = {
        "gamma": lambda: laws.Gamma(claim("shape"), claim("scale")),
        "exponential": lambda: laws.Gamma(1, claim("scale")),
        "uniform": lambda: laws.GeneralizedPareto(-1, claim("high") - claim("low"), claim("low")),
        "lognormal": lambda: laws.Lognormal(claim("meanlog"), claim("sdlog")),
        "lomax": lambda: laws.GeneralizedPareto(1 / claim("shape"), claim("scale") / claim("shape")),
        "weibull": lambda: laws.Weibull(claim("shape"), claim("scale")),
    }[claim("law")]()
    if reach is None:
        total = compound.fft_auto(frequency, severity)[0]
    else:
        nodes = 1 << NODES_LOG2
        claims, _ = laws.Grid.local_moment(severity, reach * max(case["deductibles"]) / nodes, nodes)
        total = compound.fft(frequency, claims, nodes)[0]
    return total.step * np.arange(len(total)), np.array(total.probs)


def report(tool: str, setting: str, name: str, case: Case, compute: Callable[[], tuple[Any, Any]]) -> None:
    seconds, premiums = [], [np.nan] * len(case["deductibles"])
    for _ in range(int(sys.argv[1])):
        start = time.perf_counter()
        try:
            amounts, masses = compute()
        except Exception as error:
            print(f"{tool}, {setting}, {name}: {error!r}"[:200], file=sys.stderr)
            seconds.append(np.inf)
            break
        premiums = [np.maximum(amounts - d, 0) @ masses for d in case["deductibles"]]
        seconds.append(time.perf_counter() - start)
        premiums += [case["mean"] - d + np.maximum(d - amounts, 0) @ masses for d in case["deductibles"]]
    print(f"{tool} {version(tool)}", setting, name, min(seconds), *premiums, sep="\t")


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable()
    twiggy.emitters.clear()
    rounded = partial(by_gemact, rule="massdispersal")
    peers = [("aggregate", by_aggregate), ("GEMAct", by_gemact), ("GEMAct", rounded), ("prospicio", by_prospicio)]
    for name, case, turn in map(json.loads, sys.stdin):
        if not turn:
            report("aggregate", "its own grid", name, case, partial(by_aggregate, case, None))
            report("prospicio", "its own grid", name, case, partial(by_prospicio, case, None))
        for tool, compute in peers:
            setting = f"2^{NODES_LOG2} nodes, best of {len(REACHES)} grids"
            report(tool, setting, name, case, partial(compute, case, REACHES[turn]))
        print(flush=True)


main()
