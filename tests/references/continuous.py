"""Any continuous law: inversion of the Laplace transform, and plain quadrature for at most two claims."""

import warnings
from math import comb

import mpmath as mp
import numpy as np
from scipy import integrate, stats

from tests.references.counts import count_probabilities, pgf


def scipy_law(spec):
    """The law by scipy's own definition."""
    get = spec.get
    return {
        "gamma": lambda: stats.gamma(get("shape"), scale=get("scale")),
        "exponential": lambda: stats.expon(scale=get("scale")),
        "lognormal": lambda: stats.lognorm(get("sdlog"), scale=np.exp(get("meanlog"))),
        "weibull": lambda: stats.weibull_min(get("shape"), scale=get("scale")),
        "uniform": lambda: stats.uniform(get("low"), get("high") - get("low")),
        "inverse_gaussian": lambda: stats.invgauss(get("mean") / get("shape"), scale=get("shape")),
        "lomax": lambda: stats.lomax(get("shape"), scale=get("scale")),
        "pareto1": lambda: stats.pareto(get("shape"), scale=get("min")),
        "generalized_pareto": lambda: stats.genpareto(get("xi"), get("threshold"), get("scale")),
        "burr": lambda: stats.burr12(get("shape2"), get("shape1"), scale=get("scale")),
        "loglogistic": lambda: stats.burr12(get("shape"), 1, scale=get("scale")),
        "normal": lambda: stats.norm(get("mean"), get("sd")),
        "beta": lambda: stats.beta(get("shape1"), get("shape2"), scale=get("max")),
        "inverse_gamma": lambda: stats.invgamma(get("shape"), scale=get("scale")),
        "loggamma": lambda: _loggamma(get("shapelog"), get("ratelog")),
        "piecewise_pareto": lambda: _piecewise_pareto(get("thresholds"), get("shapes")),
        "mbbefd": lambda: _mbbefd(get("b"), get("g"), get("max")),
    }[spec["law"]]()


class Textbook:
    """A law that scipy lacks, from its survival function as the books print it."""

    def __init__(self, sf, pdf, low, high=np.inf, breaks=()):
        self.sf, self.pdf, self.low, self.high, self.breaks = sf, pdf, low, high, breaks

    def support(self):
        return self.low, self.high

    def cdf(self, y):
        return 1 - self.sf(y)

    def isf(self, tail):
        low, high = np.full(np.shape(tail), np.log(max(self.low, 1e-30))), np.log(min(self.high, 1e200))
        for _ in range(70):
            is_past = self.sf(np.exp(middle := (low + high) / 2)) <= tail
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return np.exp(high)[()]

    def ppf(self, level):
        return self.isf(1 - np.asarray(level))

    def stats(self, _):
        ends = np.log(sorted({max(self.low, 1e-30), *self.breaks, *self.isf(10.0 ** -np.arange(1, 60, 3))}))

        def raw(k):
            spans = zip(ends, ends[1:], strict=False)
            parts = (
                integrate.quad(lambda u: k * np.exp(k * u) * self.sf(np.exp(u)), *span, epsabs=0, epsrel=1e-12)[0]
                for span in spans
            )
            return self.low**k + sum(parts)

        m1, m2, m3, m4 = map(raw, (1, 2, 3, 4))
        variance, fourth = m2 - m1**2, m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
        return m1, variance, (m3 - 3 * m2 * m1 + 2 * m1**3) / variance**1.5, fourth / variance**2 - 3


def _loggamma(shape, rate):
    log = stats.gamma(shape, scale=1 / rate)
    return Textbook(lambda y: log.sf(np.log(np.maximum(y, 1))), lambda y: log.pdf(np.log(y)) / y, 1)


def _piecewise_pareto(thresholds, shapes):
    def sf(y):
        ends = zip(thresholds, [*thresholds[1:], np.inf], shapes, strict=True)
        return np.prod([(start / np.clip(y, start, end)) ** shape for start, end, shape in ends], axis=0)

    def pdf(y):
        return sf(y) * np.append(0, shapes)[np.searchsorted(thresholds, y)] / y

    return Textbook(sf, pdf, thresholds[0], breaks=thresholds)


def _mbbefd(b, g, largest):
    def divisor(y):
        return (g - 1) * b ** (1 - np.clip(y / largest, 0, 1)) + 1 - g * b

    def pdf(y):
        return (1 - b) * (1 - g) * np.log(b) * b ** (1 - y / largest) / divisor(y) ** 2 / largest

    return Textbook(lambda y: (1 - b) / divisor(y) * (y < largest), pdf, 0, largest)


def _log_density(spec):
    """The density of log Y at complex arguments, and how far from the real axis it stays tame."""
    if spec["law"] == "lognormal":
        sd, root = spec["sdlog"], np.sqrt(8 * np.arctan(np.longdouble(1)))
        return (lambda u: np.exp(-(((u - spec["meanlog"]) / sd) ** 2) / 2) / (sd * root)), min(sd, 1.0)
    centre = np.log(np.longdouble(spec["scale"]))
    if spec["law"] == "weibull":
        k = spec["shape"]
        return (lambda u: k * np.exp(k * (u - centre) - np.exp(k * (u - centre)))), min(0.75 / k, 1.0)
    a, c = {"lomax": (spec.get("shape"), 1), "loglogistic": (1, spec.get("shape"))}.get(
        spec["law"], (spec.get("shape1"), spec.get("shape2"))
    )
    return (
        lambda u: np.exp(c * (u - centre) - (a + np.longdouble(1)) * np.log(1 + np.exp(c * (u - centre)))) * a * c
    ), min(1.2 / c, 1.0)


def by_inversion(count, severity):
    """The Euler method of Abate and Whitt in extended precision; the claim's transform is integrated along a ray."""
    law, (density, angle) = scipy_law(severity), _log_density(severity)
    counts, chances = count_probabilities(count)
    claim_mean, expected = law.mean(), counts @ chances
    step = np.longdouble(angle / 8)
    logs = np.log(law.ppf(1e-22)) + step * np.arange(np.log(law.isf(1e-24) / law.ppf(1e-22)) / step) - 0.8j * angle
    amounts, weights = np.exp(logs), step * density(logs)
    terms = 45 + int(4 * np.sqrt(expected))
    euler = np.array([comb(20, j) for j in range(21)], np.longdouble) / 2**20

    def reference(x):
        mean = expected * claim_mean
        if x <= 0:
            return mean - x, 1.0 if x < 0 else chances[counts > 0].sum(), 1e-12 * (mean - x), 1e-12
        k = np.arange(terms + 21)
        s = (12 + 4j * np.arctan(np.longdouble(1)) * k) / np.longdouble(x)
        growth = np.array([np.expm1(-each * amounts) @ weights for each in s])
        sf_transform = (1 - pgf(count, 1 + growth)) / s
        results = []
        # The premium is the mean less the integral of sf.
        for transform in (sf_transform / s, sf_transform):
            sums = np.cumsum((-1.0) ** k * transform.real * np.where(k, 1, 0.5)) * np.exp(np.longdouble(12)) / x
            results.append((sums[-21:] @ euler, abs(sums[-21:] @ euler - sums[-31:-10] @ euler)))
        (limited, limited_doubt), (sf, sf_doubt) = results
        premium = float(mean - limited * (1 - np.exp(np.longdouble(-24))))
        rounding = 1e-13 * (1 + expected + count.get("size", 0) + count.get("trials", 0))
        return (
            premium,
            float(sf),
            float(3 * limited_doubt + 1e-10 * premium + rounding * x / 10 + 1e-13 * mean),
            float(3 * sf_doubt + 1e-10 * sf + rounding),
        )

    return reference


def lomax_by_talbot(count, shape, scale):
    """Talbot's contour at fifty digits, for far tails and few claims."""
    counts, chances = count_probabilities(count)

    def reference(x):
        with mp.workdps(50):
            a, b = mp.mpf(shape), mp.mpf(scale)
            mean = mp.diff(lambda z: pgf(count, z, mp.exp, mp.log), mp.mpf(1)) * b / (a - 1)
            if x <= 0:
                return float(mean - x), 1.0 if x < 0 else chances[counts > 0].sum(), 1e-12 * float(mean - x), 1e-12
            known = {}

            def sf_transform(s):
                if s not in known:
                    known[s] = (1 - pgf(count, a * mp.exp(s * b) * mp.expint(a + 1, s * b), mp.exp, mp.log)) / s
                return known[s]

            found = [
                [float(mp.invertlaplace(f, x, method="talbot", degree=degree)) for degree in (44, 52)]
                for f in (lambda s: (mean - sf_transform(s)) / s, sf_transform)
            ]
        (rough_premium, premium), (rough_sf, sf) = found
        return premium, sf, abs(premium - rough_premium) + 1e-13 * abs(premium), abs(sf - rough_sf) + 1e-13 * abs(sf)

    return reference


def at_most_two_claims(chances, severity, deductible, limit):
    """`chances` are those of 0, 1 and 2 claims; each pays min(max(Y - deductible, 0), limit), with a finite limit."""
    law = scipy_law(severity)
    marks = np.concatenate([law.ppf([0, 1e-9, 1e-4, 0.05, 0.5]), law.isf([0.05, 1e-3, 1e-6, 1e-10, 0])])
    marks = np.append(marks, getattr(law, "breaks", [])) - deductible

    def pdf(y):
        # SciPy's beta density overflows next to 0.
        return law.pdf(np.maximum(y + deductible, 1e-250))

    def sf(x):
        return np.where(x < 0, 1.0, np.where(x >= limit, 0.0, law.sf(np.maximum(x, 0) + deductible)))

    def integral(function, start, end, x):
        near = np.append(marks, abs(x) * 0.2 ** np.arange(1, 12))
        cuts = np.unique(np.clip([start, end, 0, x, x - limit, *near, *(x - near)], start, end))
        with warnings.catch_warnings(action="ignore"):
            found = integrate.tanhsinh(function, cuts[:-1], cuts[1:], rtol=1e-13, minlevel=5, maxlevel=8)
        return np.array([np.nansum(found.integral), np.nansum(found.error)])

    def reference(x):
        one = integral(sf, min(max(x, 0), limit), limit, x) + [max(-x, 0), 0]
        # E[(X + Y - x)+] is 2 E[(X - x)+] plus the integral of sf(y) sf(x - y) over (0, x).
        two = 2 * one + integral(lambda y: sf(y) * sf(x - y), 0, max(x, 0), x) - [max(-x, 0), 0]
        both = integral(lambda y: pdf(y) * sf(np.minimum(x - y, np.nextafter(x, -np.inf))), 0, limit, x)
        # A density that is infinite at its end leaves out a little mass, which goes into the doubt.
        inner = law.sf(deductible) - law.sf(deductible + limit)
        lost = abs(integral(pdf, 0, limit, x)[0] - inner)
        both += [law.cdf(deductible) * sf(x) + law.sf(deductible + limit) * sf(x - limit), lost * (lost > 1e-14)]
        premium = chances[1] * one + chances[2] * two + [chances[0] * max(-x, 0), 0]
        tail = chances[2] * both + [chances[0] * (x < 0) + chances[1] * sf(x), 0]
        return premium[0], tail[0], 10 * premium[1] + 1e-10 * premium[0], 10 * tail[1] + 1e-10 * tail[0]

    return reference
