"""The sheets Workings and Claims, and the formulas that lead from them to the history and to the price."""

from collections.abc import Mapping, Sequence
from math import inf, nan

import numpy as np
from xlsxwriter import Workbook

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, label_of
from stoploss_cli.pricing.commands.programme import Programme
from stoploss_cli.pricing.commands.workings import Workings
from stoploss_cli.writing.workbooks import formulas
from stoploss_cli.writing.workbooks.report_sheet import Filled, Sheet

_AMOUNT, _SMALL_AMOUNT, _SHARE, _FACTOR, _YEAR = "#,##0", "#,##0.000", "0.0##%", "0.0000", "0"
_TERMS = {
    "deductible": "Deductible per claim",
    "claim_limit": "Limit per claim",
    "attachment": "Annual attachment",
    "limit": "Annual limit",
}
_LEAD = (
    "Blue cells are inputs, and the formulas on the other sheets follow them. The expected loss and the standard"
    " deviation come from the model: after a change of the terms or of the claims, run the report again for them."
)


def _excess(layer: Layer) -> tuple[float, float]:
    return layer.excess or (0.0, inf)


def _share_before(layer: Layer, terms: Payment | None) -> float | None:
    deductible, limit = (layer.index_factor * amount for amount in _excess(layer))
    return formulas.share_before(terms, deductible, limit) if terms else None


class _WorkingsWriter:
    def __init__(self, workbook: Workbook, title: str, workings: Workings, sheets: Mapping[str, Sheet]) -> None:
        self.workbook, self.title, self.workings = workbook, title, workings
        self.price, self.history = sheets["Price"], sheets.get("History")
        self.layers = workings.programme.layers if workings.programme else workings.layers
        self.labels = [label_of(layer, place) for place, layer in enumerate(self.layers)]
        self.sheet = Sheet(workbook, "Workings", title, [40, *[16] * max(len(self.layers), 2)])
        sizes = [run.adjusted.max(initial=0) for run in workings.runs]
        sizes += [price.sd.value for price in workings.programme.prices] if workings.programme else []
        self.amount = _AMOUNT if max(sizes, default=inf) > 1e4 else _SMALL_AMOUNT
        # For each layer and each part, the share of a claim that meets the layer's deductible and limit.
        self.shares_before = [
            [_share_before(layer, run.layer_terms[place]) for run in workings.runs] if workings.layers else []
            for place, layer in enumerate(self.layers)
        ]
        # The addresses of each line of inputs, layer by layer.
        self.terms: dict[str, list[str]] = {}
        self.factors: list[list[str]] = []
        self.weights: list[str] = []
        # Those of the years' weights in the burning cost.
        self.shares: list[str] = []

    def _inputs(self, label: str, values: Sequence[float | None], code: str) -> list[str]:
        return self.sheet.line([Filled(label), *(Filled(value, code, is_input=True) for value in values)])[1:]

    def _results(self, label: str, entries: Sequence[tuple[float, str]], code: str) -> list[str]:
        return self.sheet.line([Filled(label), *(Filled(value, code, formula) for value, formula in entries)])[1:]

    def write_terms(self) -> None:
        self.sheet.say(_LEAD)
        if not self.layers:
            return
        self.sheet.headings(["Terms", *self.labels])
        typed = [layer.as_typed for layer in self.layers]
        amounts: dict[str, list[float | None]] = {}
        if self.workings.runs:
            pairs = [
                _excess(layer) if any(shares) else (None, None)
                for layer, shares in zip(typed, self.shares_before, strict=True)
            ]
            amounts = {"deductible": [pair[0] for pair in pairs], "claim_limit": [pair[1] for pair in pairs]}
        amounts |= {"attachment": [layer.attachment for layer in typed], "limit": [layer.limit for layer in typed]}
        self.terms = {key: self._inputs(_TERMS[key], values, self.amount) for key, values in amounts.items()}
        self.terms["share"] = self._inputs("Share", [layer.share for layer in typed], _SHARE)
        if any(layer.index_clause for layer in self.layers):
            self._write_indexed(amounts)

    def _write_indexed(self, amounts: Mapping[str, list[float | None]]) -> None:
        """From here on, the formulas take the indexed terms."""
        factors = [layer.index_factor for layer in self.layers]
        cells = self._inputs("Index factor", factors, _FACTOR)
        for key, values in amounts.items():
            products = map("{}*{}".format, self.terms[key], cells)
            entries = [
                (nan if value is None else value * factor, product)
                for value, factor, product in zip(values, factors, products, strict=True)
            ]
            self.terms[key] = self._results(f"{_TERMS[key]}, indexed", entries, self.amount)

    def _loadings(self, programme: Programme, means: list[str]) -> list[list[str]]:
        """A line for each loading. One that distorts the distribution has no formula."""
        sds = self._results("Standard deviation", [(price.sd.value, "") for price in programme.prices], self.amount)
        bases, lines = {"expected": means, "sd": sds, "variance": [f"{sd}^2" for sd in sds]}, []
        for number, loading in enumerate(programme.loadings):
            entries = [(price.loadings[number].value, "") for price in programme.prices]
            if loading.principle in bases:
                constants = self._inputs(f"Constant of {loading.principle}", [loading.constant] * len(means), "General")
                products = map("{}*{}".format, constants, bases[loading.principle])
                entries = [
                    (value, product if value else "") for (value, _), product in zip(entries, products, strict=True)
                ]
            lines.append(self._results(f"Loading by {loading.principle}", entries, self.amount))
        return lines

    def _gross_premiums(self, programme: Programme, loaded: list[str]) -> list[str]:
        """That of a proportional treaty is its share of the subject premium, and does not follow from its loss."""
        quote = self.workings.quote

        def inputs(label: str, value: float, code: str) -> list[str]:
            return self._inputs(label, [None if layer.proportional else value for layer in self.layers], code)

        deducted = inputs("Expenses", quote.expenses, _SHARE)
        if quote.brokerage:
            deducted = [*map("{}-{}".format, deducted, inputs("Brokerage", quote.brokerage, _SHARE))]
        grossed = map(
            "MAX({}/(1-{}),{})".format, loaded, deducted, inputs("Minimum premium", quote.minimum, self.amount)
        )
        entries = [
            (quoted.gross.value, "" if layer.proportional else formula)
            for layer, quoted, formula in zip(self.layers, programme.quotes, grossed, strict=True)
        ]
        return self._results("Gross premium", entries, self.amount)

    def write_quote(self, programme: Programme) -> None:
        prices = programme.prices
        self.sheet.headings(["From the expected loss to the premium", *self.labels])
        means = self._results("Expected loss", [(price.expected_loss.value, "") for price in prices], self.amount)
        sums = ["+".join(cells) for cells in zip(means, *self._loadings(programme, means), strict=True)]
        multiples = [(1 + price.later_premiums.value, "") for price in prices]
        divisors = self._results("All premiums over the first premium", multiples, _FACTOR)
        links, loaded = {}, map("({})/{}".format, sums, divisors)
        if self.workings.quote.discount is not None:
            factors = self._inputs("Discount factor", programme.discount_factors, _FACTOR)
            values = [price.present_value.value for price in prices]
            products = zip(values, map("{}*{}".format, factors, means), strict=True)
            links["present_value"] = self._results("Present value of the expected loss", [*products], self.amount)
            loaded = map("{0}*({1})/(1+{0}*({2}-1))".format, factors, sums, divisors)
        steps = zip((price.loaded.value for price in prices), loaded, strict=True)
        links["loaded"] = self._results("First premium with loading", [*steps], self.amount)
        if programme.quotes:
            links["gross"] = self._gross_premiums(programme, links["loaded"])
        for place, quoted in enumerate(programme.quotes):
            shares = {
                "rate": quoted.rate,
                "gross_rate_on_line": quoted.rate_on_line,
                "reinstatement_premium": quoted.reinstatements,
            }
            for name, figure in shares.items() if 0 < quoted.gross.value < inf else ():
                self.price.link(name, place, f"{links['gross'][place]}*{figure.value / quoted.gross.value}")
        for name, addresses in links.items():
            for place, address in enumerate(addresses):
                self.price.link(name, place, address)

    def write_years(self) -> None:
        for run in self.workings.runs:
            whose = f" of {run.name}" if self.workings.runs[1:] else ""
            columns = {"Factor on amounts": run.observed.factors, "Worth in priced years": run.observed.weights}
            if run.observed.is_weighted_by_exposure:
                columns["Weight in the burning cost"] = run.observed.shares
            self.sheet.headings([f"Year{whose}", *columns])
            rows = zip(run.observed.years, *columns.values(), strict=True)
            lines = [
                self.sheet.line([Filled(year, _YEAR), *(Filled(figure, _FACTOR, is_input=True) for figure in figures)])
                for year, *figures in rows
            ]
            self.factors.append([line[1] for line in lines])
            self.weights, self.shares = [line[2] for line in lines], [line[-1] for line in lines]

    def _on_layer(self, number: int, place: int, counted: str) -> str:
        """`number` counts the parts, and `place` the layers."""
        terms = self.workings.runs[number].layer_terms[place]
        if share := self.shares_before[place][number]:
            amount = formulas.times(share, counted)
            return formulas.excess(amount, self.terms["deductible"][place], self.terms["claim_limit"][place])
        return formulas.payment(counted, terms) if terms else ""

    def _claim(self, number: int, row: int, line: int) -> list[Filled]:
        """In the columns A to F, then one for each layer."""
        run, factors = self.workings.runs[number], self.factors[number]
        from_date = f"*{run.within_year[row]}" if run.within_year[row] != 1 else ""
        held = f"MIN(E{line},{run.limits[row]})" if run.limits[row] < inf else f"E{line}"
        counted, year = held if run.terms == Payment() else formulas.payment(held, run.terms), run.year[row]
        return [
            Filled(run.observed.years[year], _YEAR),
            Filled(1, _YEAR),
            Filled(float(f"{run.reported[row]:.14g}"), self.amount, is_input=True),
            Filled(run.observed.factors[year] * run.within_year[row], _FACTOR, factors[year] + from_date),
            Filled(run.adjusted[row], self.amount, f"C{line}*D{line}"),
            Filled(run.amounts[0, row], self.amount, counted),
            *(
                Filled(paid, self.amount, self._on_layer(number, place, f"F{line}"))
                for place, paid in enumerate(run.amounts[1:, row])
            ),
        ]

    def write_claims(self) -> list[str]:
        """Returns the range of each column."""
        runs, labels = self.workings.runs, self.labels[: len(self.workings.layers)]
        headings = ["Year", "Claims", "As reported", "Factor", "As if now", "Counted", *labels]
        in_words = (["Part"] if runs[1:] else []) + (["Claim", "Date"] if any(run.labels for run in runs) else [])
        sheet = Sheet(self.workbook, "Claims", self.title, [9, 9, *[15] * (len(headings) + len(in_words) - 2)])
        sheet.say("Each layer's column is before its annual terms and its share.")
        if any(run.other_counts.any() for run in runs):
            sheet.say("The largest claims are listed. The others stand in one row for each year, without formulas.")
        sheet.headings([*headings, *in_words], is_frozen=True)
        first = sheet.row + 1
        for number, run in enumerate(runs):
            whose = [Filled(run.name)] if runs[1:] else []
            for row in range(run.year.size):
                named = map(Filled, run.labels[row] if run.labels else ())
                sheet.line([*self._claim(number, row, sheet.row + 1), *whose, *named])
            for year in np.flatnonzero(run.other_counts):
                lead = [
                    Filled(run.observed.years[year], _YEAR),
                    Filled(run.other_counts[year], _AMOUNT),
                    *[Filled(None)] * 3,
                ]
                sheet.line([*lead, *(Filled(paid, self.amount) for paid in run.others[:, year]), *whose])
        return [sheet.range(place, first, sheet.row) for place in range(len(headings))]

    def _sums_of_claims(self, history: Sheet, ranges: list[str], row: int) -> list[str]:
        counts, _, _, _, total, *sums = (
            f"SUMIF({ranges[0]},{history.address('year', row)},{column})" for column in ranges[1:]
        )
        history.link("claims", row, counts)
        history.link("total", row, total)
        return sums

    def _sums_of_results(self, history: Sheet, premium: str, row: int) -> list[str]:
        losses, written, ratio = (history.address(name, row) for name in ("losses", "premium", "loss_ratio"))
        if losses and written:
            history.link("loss_ratio", row, f"{losses}/{written}")
        total = f"{ratio}*{premium}" if premium else losses
        return [
            formulas.payment(total, layer.per_claim) if layer.per_claim else total for layer in self.workings.layers
        ]

    def link_history(self, history: Sheet, ranges: list[str]) -> None:
        assert self.workings.history
        results, years, premium = self.workings.history.results, self.workings.history.years.size, ""
        if results and results.premium:
            self.sheet.row += 1
            (premium,) = self._inputs("Premium that is priced", [results.premium], self.amount)
        names = history.names_in_group("paid by the layer")
        for row in range(years):
            sums = (
                self._sums_of_results(history, premium, row) if results else self._sums_of_claims(history, ranges, row)
            )
            for place, (layer, total, name) in enumerate(zip(self.workings.layers, sums, names, strict=True)):
                if layer.steps:
                    continue
                terms = {key: self.terms[key][place] for key in ("attachment", "limit", "share")}
                history.link(name, row, formulas.annual_terms(total, layer, **terms))
                if self.weights and self.workings.weights is not None:
                    history.link(
                        f"{name}_as_if", row, formulas.annual_terms(f"{total}/{self.weights[row]}", layer, **terms)
                    )
        for place, name in enumerate(names if self.workings.weights is not None else ()):
            name = f"{name}_as_if" if history.address(f"{name}_as_if", 0) else name
            paid = _through(history.address(name, 0), history.address(name, years - 1))
            weights = _through(self.shares[0], self.shares[-1]) if self.shares else ""
            self.price.link(
                "burning_cost", place, f"SUMPRODUCT({paid},{weights})/SUM({weights})" if weights else f"AVERAGE({paid})"
            )


def _through(first: str, last: str) -> str:
    return f"{first}:{last.rpartition('!')[2]}"


def write_workings(workbook: Workbook, title: str, workings: Workings, sheets: Mapping[str, Sheet]) -> None:
    if not (workings.programme or workings.runs or workings.history):
        return
    writer = _WorkingsWriter(workbook, title, workings, sheets)
    writer.write_terms()
    if workings.programme:
        writer.write_quote(workings.programme)
    writer.write_years()
    ranges = writer.write_claims() if workings.runs else []
    if workings.history and writer.history:
        writer.link_history(writer.history, ranges)
    if writer.layers:
        writer.price.link_totals(len(writer.layers))
