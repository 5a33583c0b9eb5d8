"""Random programmes, and a plain simulation of them that shares no code with the product."""

import numpy as np

LEVELS = [0.9, 0.995]
BATCHES = 40


class Programme:
    """`document` is the portfolio, and `simulate` follows the manual claim by claim."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.unit = self.pick(1.0, 4e4, 25e4)
        # Every second programme is a tower that the chain of counts can take.
        self.is_plain = seed % 2 == 0
        self.parts = [self._part(f"Part {n}") for n in range(1 if self.is_plain else self.pick(1, 2))]
        self.factors = self.pick({}, {}, {}, {"frequency": 0.15}, {"severity": 0.08}, {"frequency": 0.1, "total": 0.06})
        self.factors = {} if self.is_plain else self.factors
        self.layers = self._layers()
        self.document = {"parts": [part for part, _ in self.parts], "layers": self.layers, "quote": {"expenses": 0.2}}
        if self.factors:
            self.document["uncertainty"] = {key: {"cv": cv} for key, cv in self.factors.items()}

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def _claims(self):
        unit, kind = self.unit, self.pick("lognormal", "lomax", "gamma", "list")
        if kind == "lognormal":
            sigma = self.pick(0.6, 1.0, 1.3)
            law = {"law": kind, "meanlog": np.log(unit), "sdlog": sigma}
            return law, lambda random, size: random.lognormal(np.log(unit), sigma, size)
        if kind == "lomax":
            shape = self.pick(2.5, 3.5, 6.0)
            law = {"law": kind, "shape": shape, "scale": shape * unit}
            return law, lambda random, size: shape * unit * random.pareto(shape, size)
        if kind == "gamma":
            law = {"law": kind, "shape": 0.8, "scale": 2 * unit}
            return law, lambda random, size: random.gamma(0.8, 2 * unit, size)
        amounts = unit * np.round(self.random.lognormal(0, 1.1, self.pick(8, 200)) + 0.1, self.pick(1, 5))
        law = {"amounts": amounts.tolist(), "probabilities": [1 / amounts.size] * amounts.size}
        return law, lambda random, size: random.choice(amounts, size)

    def _part(self, name):
        kind, mean = self.pick("poisson", "poisson", "negative_binomial", "binomial", "census"), self.pick(2, 8, 25)
        kind = "poisson" if self.is_plain and kind == "census" else kind
        if kind == "census":
            chances = self.random.uniform(0, min(mean / 30, 0.4), 60)
            amounts = self.unit * np.round(self.random.lognormal(0, 1, 60) + 0.1, 2)

            def members(random, factors):
                year, member = np.nonzero(random.random((factors.size, 60)) < np.outer(factors, chances))
                return year, amounts[member]

            policies = [
                {"probability": q, "amount": a} for q, a in zip(chances.tolist(), amounts.tolist(), strict=True)
            ]
            return {"name": name, "policies": policies}, members
        severity, losses = self._claims()
        count, counts = {
            "poisson": ({"mean": mean}, lambda random, f: random.poisson(mean * f)),
            "negative_binomial": (
                {"mean": mean, "size": 6},
                lambda random, f: random.negative_binomial(6, 6 / (6 + mean * f)),
            ),
            "binomial": ({"trials": 100, "prob": mean / 100}, lambda random, f: random.binomial(100, mean / 100 * f)),
        }[kind]

        def claims(random, factors):
            year = np.repeat(np.arange(factors.size), counts(random, factors))
            return year, losses(random, year.size)

        part = {"name": name, "claim_number": {"law": kind, **count}, "severity": severity}
        return part | {"per_claim": {"limit": 60 * self.unit}}, claims

    def _layers(self):
        unit, layers = self.unit, []
        low = self.pick(1, 2, 1.37) * unit
        for number in range(self.pick(1, 2, 3)):
            width = self.pick(1, 2, 2.5) * low
            layer = {
                "name": f"L{number}",
                "per_claim": {"deductible": low, "limit": width},
                "share": self.pick(1, 1, 0.8),
            }
            layer |= self.pick({}, {"attachment": self.pick(1, 0.73) * width}, {"attachment": width / 2})
            layer |= self.pick({}, {"reinstatements": [1.0]}, {"reinstatements": [1.0, 0.5]}, {"limit": 3 * width})
            layer |= self.pick({}, {}, {}, {"corridor": {"attachment": width / 2, "limit": width / 2, "share": 0.6}})
            layer |= self.pick({}, {}, {}, {"offer": {"premium": width, "commission": {"40%": 0.3, "90%": 0.1}}})
            if len(self.parts) > 1 and not number and self.pick(0, 0, 1):
                layer["lasers"] = {"Part 1": low + width / 2}
            layers.append(layer)
            if self.pick(0, 0, 0, 0, 1) and layer["share"] < 1:
                overlap = {"deductible": low + width / 2, "limit": width / 2}
                layers.append({"name": f"O{number}", "per_claim": overlap, "share": 0.2, "limit": width})
            low += width
        if self.pick(0, 1):
            mean = self._year(np.random.default_rng(0), 500, layers)["net"].mean()
            stop = {"name": "SL", "per_claim": {"net_of": [layer["name"] for layer in layers]}}
            if self.pick(0, 0, 0, 1):
                stop["per_claim"] = {"deductible": 0, "limit": layers[0]["per_claim"]["deductible"]}
            stop |= {"attachment": float(f"{self.pick(1.2, 1.6) * mean:.2g}")} | self.pick(
                {}, {"limit": float(f"{mean:.1g}")}
            )
            layers.append(stop)
        return layers

    def _year(self, random, years, layers, first_premiums=None):
        cvs = [self.factors.get(key, 0) for key in ("frequency", "severity", "total")]
        frequency = random.gamma(cvs[0] ** -2, cvs[0] ** 2, years) if cvs[0] else np.ones(years)
        sigma = np.sqrt(np.log1p(cvs[1] ** 2))
        trend = random.lognormal(-(sigma**2) / 2, sigma, years)
        scale = (1 + cvs[2] ** -2) / random.gamma(2 + cvs[2] ** -2, 1, years) if cvs[2] else 1.0
        drawn = []
        for part, claims in self.parts:
            year, losses = claims(random, frequency)
            cap = part.get("per_claim", {}).get("limit", np.inf)
            drawn.append((part["name"], year, np.minimum(losses * trend[year], cap)))
        positions = {"gross": scale * sum(np.bincount(year, losses, years) for _, year, losses in drawn)}
        ceded, bills = np.zeros(years), np.zeros(years)
        for at, layer in enumerate(layers):
            terms, total = layer["per_claim"], positions["gross"] - ceded
            if "limit" in terms:
                total, top = np.zeros(years), terms["deductible"] + terms["limit"]
                for name, year, losses in drawn:
                    start = layer.get("lasers", {}).get(name, terms["deductible"])
                    total += scale * np.bincount(year, np.clip(losses, start, top) - start, years)
            prices, over = layer.get("reinstatements", []), np.maximum(total - layer.get("attachment", 0), 0)
            paid = np.minimum(over, terms["limit"] * (len(prices) + 1) if prices else layer.get("limit", np.inf))
            if kept := layer.get("corridor"):
                paid = paid - kept["share"] * np.clip(paid - kept["attachment"], 0, kept["limit"])
            positions[layer["name"]] = loss = layer.get("share", 1) * paid
            ceded = ceded + loss
            multiple = 1 + sum(price * np.clip(over / terms["limit"] - n, 0, 1) for n, price in enumerate(prices))
            if offer := layer.get("offer"):
                premium = offer["premium"] * multiple
                bills += premium * (1 - np.interp(loss / premium, [0.4, 0.9], [0.3, 0.1]))
            elif first_premiums is not None:
                bills += first_premiums[at] * multiple
        return positions | {
            "ceded": ceded,
            "net": positions["gross"] - ceded,
            "cost": positions["gross"] - ceded + bills,
        }

    def simulate(self, years, first_premiums):
        """For each position and figure, the range in which the true value lies: five standard errors to each side."""
        random = np.random.default_rng(1 << 40)
        batches = [self._year(random, years // BATCHES, self.layers, first_premiums) for _ in range(BATCHES)]
        ranges = {}
        for name in batches[0]:
            values = np.sort(np.concatenate([batch[name] for batch in batches]))
            size, mean = values.size, values.mean()
            # An outcome that is rarer than a few in all the years may be missed.
            unseen = 12 / size * max(values[-1] - values[0], 10 * self.unit)

            def around(terms, slack, size=size):
                return terms.mean() + np.array([-1, 1]) * (5 * terms.std() / size**0.5 + slack)

            ranges[name, "mean", None] = around(values, unseen)
            ranges[name, "sd", None] = around((values - mean) ** 2, unseen**2 * size / 12).clip(0) ** 0.5
            for level in LEVELS:
                ranks = size * level + np.array([-5, 5]) * (size * level * (1 - level)) ** 0.5
                ranges[name, "var", level], var = values[ranks.astype(int)], values[int(size * level)]
                ranges[name, "tvar", level] = around(
                    var + np.maximum(values - var, 0) / (1 - level), unseen / (1 - level)
                )
        return ranges


def faults(seed, years):
    """The figures that lie beyond their stated error and the simulation's, and the table."""
    import stoploss_cli

    programme = Programme(seed)
    portfolio = stoploss_cli.load(programme.document)
    table = stoploss_cli.net(portfolio, levels=LEVELS)
    first = stoploss_cli.layers(portfolio)["gross"]
    beyond = []
    for (name, figure, level), (low, high) in programme.simulate(years, first).items():
        row = np.flatnonzero((table["position"] == name) & (table["level"] == (level or LEVELS[0])))[0]
        value, error = table[figure][row], next(column for column in table.columns if column.name == figure).errors[row]
        slack = error + 1e-9 * programme.unit
        if not low - slack <= value <= high + slack:
            beyond.append(
                f"seed {seed}: {name} {figure} {level}: {value:.7g} ± {error:.2g}, not in {low:.7g} to {high:.7g}"
            )
    return beyond, table
