"""Hold the engine against the references on random portfolios.

python3 run.py sweep                      the first 2,400 seeds of the portfolios over all laws
python3 run.py sweep 17 18                seed 17 alone
python3 run.py sweep staircase 0 1000     lists, funds and mixtures, as users write them
python3 run.py sweep combined 0 500       parts, terms, layers and factors of uncertainty at once
python3 run.py sweep net 0 200            gross, ceded, net and cost of programmes, against a plain simulation
"""

import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import stoploss_cli
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.work import PATIENT, Work
from tests.combined_portfolios import combined_case
from tests.listed_programmes import account_findings
from tests.random_portfolios import between, random_case
from tests.random_programmes import faults
from tests.staircase_portfolios import staircase_case

TOLERANCE = 1e-6
SF_TOLERANCE = 1e-4
_SIMULATED_YEARS = 400_000


def judge(what, value, error, true, doubt):
    """The findings on one value. A reference that is itself too unsure can still show an understated error."""
    yield what, "values", ""
    value, tolerance = np.nan if value is None else value, SF_TOLERANCE if what == "sf" else TOLERANCE
    detail = f"{what} {value:.12g} ± {error:.2g}, reference {true:.12g} ± {doubt:.2g}"
    if not abs(value - true) <= error + doubt:
        yield what, "understated", detail
    if not error <= tolerance * abs(value):
        yield what, "missed", detail
    if not doubt <= 0.1 * tolerance * abs(true):
        yield what, "unsure", ""


def _premium_findings(case, portfolio, amounts):
    table = stoploss_cli.premiums(portfolio, deductibles=amounts, methods="normal")
    columns = {column.name: column for column in table.columns}
    for row, x in enumerate(amounts):
        premium, sf, premium_doubt, sf_doubt = case.reference(x)
        # Below 1e-15 nothing is promised, and the references cut their series.
        if sf < 1e-16 and columns["sf"].values[row] < 1e-16:
            continue
        for what, name, true, doubt in (
            ("premium", "exact", premium, premium_doubt),
            ("sf", "sf", sf, sf_doubt + 1e-15 * sf),
        ):
            for finding in judge(what, columns[name].values[row], columns[name].errors[row], true, doubt):
                yield *finding[:2], finding[2] and f"at {x!r}: {finding[2]}"


def _percentile_findings(case, portfolio, tails):
    levels = [f"{1 - tail:.15f}" for tail in tails]
    var, tvar = (
        stoploss_cli.percentiles(portfolio, levels=levels, measure=measure, methods="normal").to_dict()
        for measure in ("var", "tvar")
    )
    for row, level in enumerate(levels):
        found = ((table["exact"][row], table["exact_error"][row]) for table in (var, tvar))
        yield from _level_findings(case, level, *found)


def _level_findings(case, level, var, tail_mean):
    (value, error), (tvar, tvar_error) = var, tail_mean
    tail = (10**15 - int(level[2:])) / 1e15
    if value + error > case.highest:
        return
    yield "var", "values", ""
    premium, above, premium_doubt, above_doubt = case.reference(value + error)
    _, below, _, below_doubt = case.reference(value - error - 2e-12 * abs(value) - 1e-30)
    detail = (
        f"at {level}: {value:.12g} ± {error:.2g},"
        f" where sf / tail - 1 is {below / tail - 1:.2g} to {above / tail - 1:.2g}"
    )
    if above - above_doubt > tail * (1 + 1e-14) or below + below_doubt < tail:
        yield "var", "understated", detail
    if error > TOLERANCE * abs(value):
        yield "var", "missed", detail
    true = value + error + premium / tail
    doubt = premium_doubt / tail + 2 * error * min(abs(above / tail - 1), 1)
    for finding in judge("tvar", tvar, tvar_error, true, doubt):
        yield *finding[:2], finding[2] and f"at {level}: {finding[2]}"


def findings(seed):
    """The kind of portfolio, and a list of (measure, verdict, detail)."""
    with np.errstate(all="ignore"):
        kind, case, random = random_case(seed)
        portfolio = stoploss_cli.load(case.portfolio)
        # The engine only picks where to look.
        engine, paid = FftEngine(portfolio.claims.parts, 1e-3, Work(PATIENT)), 1 - portfolio.claims.moments.p0
        tails = [
            paid * random.uniform(0.3, 0.999),
            between(random, 1e-3, 0.3) * paid,
            between(random, case.deepest, 1e-3),
        ]
        amounts = [float(f"{engine.rough_isf(tail):.7g}") for tail in tails] + [*map(float, case.special)]
        edge = engine.total.highest if engine.total.highest < np.inf else amounts[1]
        amounts += [edge - abs(edge) * between(random, 1e-3, 0.1), amounts[0] * between(random, 1e-3, 0.9)][: seed % 3]
        amounts += [[0.0, -abs(amounts[0])][seed % 2]] * (random.random() < 0.3)
        found = list(_premium_findings(case, portfolio, [x for x in amounts if x <= case.highest]))
        tail = between(random, max(case.deepest, 1e-15), 0.01) if random.random() < 0.4 else random.uniform(0.001, 0.99)
        return kind, found + list(_percentile_findings(case, portfolio, [tail]))


def _layer_findings(case, portfolio, start, end):
    table = stoploss_cli.layers(portfolio | {"layers": [{"attachment": start, "limit": end - start}]})
    columns = {column.name: column for column in table.columns}
    first, last, before = (case.reference(x) for x in (start, end, end * (1 - 3e-12)))
    for what, name, true, doubt in (
        ("layer", "expected_loss", first[0] - last[0], first[2] + last[2]),
        ("sf", "p_exhaust", before[1], before[3] + 1e-11 * before[1]),
    ):
        yield from judge(what, columns[name].values[0], columns[name].errors[0], true, doubt)
    yield from (("layer", "missed", warning) for warning in table.warnings if "exact sd" in warning)


def staircase_findings(seed):
    with np.errstate(all="ignore"):
        kind, case, random = staircase_case(seed)
        portfolio = stoploss_cli.load(case.portfolio)
        engine, paid = FftEngine(portfolio.claims.parts, 1e-3, Work(PATIENT)), 1 - portfolio.claims.moments.p0
        tails = [0.1, 0.05, 0.01, 0.005, 0.001, paid * (1 - between(random, 1e-4, 0.1))]
        amounts = [float(f"{engine.rough_isf(paid * tail):.3g}") for tail in (0.5, 0.1, 0.01)]
        amounts = [x for x in (*amounts, *map(float, case.special)) if x <= case.highest]
        found = [*_premium_findings(case, portfolio, amounts), *_percentile_findings(case, portfolio, tails)]
        if len(amounts) > 1 and 0 < min(amounts) < max(amounts):
            found += _layer_findings(case, case.portfolio, min(amounts), max(amounts))
        return kind, found


def combined_findings(seed):
    with np.errstate(all="ignore"):
        kind, case, amounts = combined_case(seed)
        portfolio = stoploss_cli.load(case.portfolio)
        found = [*_premium_findings(case, portfolio, amounts), *_percentile_findings(case, portfolio, [0.1, 0.005])]
        return kind, found + list(_layer_findings(case, case.portfolio, amounts[0], amounts[-1]))


def net_findings(seed):
    """The errors that are counted as missed are those above 1e-4 of the position's largest figure."""
    found, table = faults(seed, _SIMULATED_YEARS)
    is_simulated = any("simulated" in note for note in table.notes)
    kind = "simulated" if is_simulated else "computed"
    verdicts = [(kind, "values", "")] * (len(table) * 3) + [(kind, "understated", own) for own in found]
    return kind, verdicts + [(kind, "missed", "")] * 3 * int((table["error"] > 1e-4 * table["tvar"]).sum())


SWEEPS = {
    "staircase": staircase_findings,
    "combined": combined_findings,
    "net": net_findings,
    "account": account_findings,
}


def _timed(find, seed):
    start = time.perf_counter()
    try:
        return seed, *find(seed), time.perf_counter() - start
    except Exception as error:
        return seed, "failed", [("run", "understated", repr(error))], 0.0


def main(*ends):
    find, ends = (SWEEPS[ends[0]], ends[1:] or [1000]) if ends[0] in SWEEPS else (findings, ends)
    counts, seconds = defaultdict(Counter), Counter()
    with ProcessPoolExecutor() as pool:
        for seed, kind, found, elapsed in pool.map(partial(_timed, find), range(*map(int, ends))):
            seconds[kind] += elapsed
            for what, verdict, detail in found:
                counts[what][verdict] += 1
                if detail:
                    print(f"seed {seed} ({kind}, {elapsed:.1f} s) {verdict}: {what} {detail}", flush=True)
    print("| Measure | Values | Error understated | Tolerance missed | Reference too unsure |")
    print("| --- | --: | --: | --: | --: |")
    for what, count in counts.items():
        print(f"| {what} | {count['values']:,} | {count['understated']} | {count['missed']} | {count['unsure']} |")
    print("seconds:", ", ".join(f"{kind} {spent:.0f}" for kind, spent in seconds.most_common()))
    return any(count["understated"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:] or [2400]))
