"""`profile`: bands of risks with their premiums. Each is a Poisson part whose expected loss is premium × loss ratio."""

from math import inf

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief, in_full, percentage, plural, short_amount
from stoploss_cli.claims.catalogue import SEVERITIES
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.laws.many_risks import many_risks, mean_shares
from stoploss_cli.claims.laws.mbbefd import swiss_re_parameters
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import NOT_NEGATIVE, POSITIVE, Domain
from stoploss_cli.provenance import DataSet
from stoploss_cli.reading.claims.bands import band_ends, two_columns, warn_if_cumulative
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.claims.severity import read_severity
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.data.units import by_column
from stoploss_cli.reading.document.context import Context, Exposed
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.numbers import is_number
from stoploss_cli.sheets.text import as_yaml

_EXAMPLE = "{file: profile.csv, premium: Premium, loss_ratio: 55%, sum_insured: Average, curve: {c: 3}}"
_CURVE = {key: domain for form in SEVERITIES["mbbefd"] for key, domain in form.parameters.items() if key != "max"}
_FORMS = ("curve", "severity", "ilf")
# An expected loss ratio above this was more likely meant in percent.
_HIGH_RATIO = 3
_FEWEST_BANDS = 2


def _column(node: Node) -> list[str]:
    """The column that it names, unless it is a number."""
    return [] if is_number(node.text()) else [node.text()]


def _are_profiles(sizes: list[Array]) -> bool:
    """Whether each of several sets of rows is in order of size, and they cover the same sizes."""
    are_bands = all(band.size >= _FEWEST_BANDS and len(set(np.sign(np.diff(band)))) == 1 for band in sizes)
    return len(sizes) > 1 and are_bands and max(map(np.min, sizes)) < min(map(np.max, sizes))


class _Bands:
    """The rows that have a premium."""

    def __init__(self, node: Node, amounts: list[Node], others: list[Node], context: Context) -> None:
        """`amounts` name the columns of money beside the premium, the first of which is the size of a band's risks."""
        premium, ratio = node.require("premium", "Premium").text(), node.require("loss_ratio", "55%")
        money = [name for key in amounts for name in _column(key)]
        columns = [name for key in (ratio, *others) for name in _column(key)]
        self.file = file = DataFile(node, [premium, *money, *columns], context, money=money)
        premiums = file.amounts_or_nothing(premium)
        if not (rows := np.flatnonzero(premiums)).size:
            node.fail(f"has no band with a premium; check the column {premium}")
        if rows.size > limits.RISKS:
            node.fail(f"has {rows.size:,} rows, more than the limit of {limits.RISKS:,}; join them into bands")
        self.rows, self.premiums = rows, premiums[rows]
        warn_if_cumulative(file, premium)
        ratios = self.ratios(ratio, data_keys.EXPECTED_LOSS_RATIO)
        if _column(ratio) and (highest := ratios.max()) > _HIGH_RATIO:
            ratio.doubt(f"holds {brief(highest, 6)}, which means {percentage(highest, 6)}; write % in the cells")
        self.losses = self.premiums * ratios

    def ratios(self, node: Node, domain: Domain) -> Array:
        """A column's numbers, or one for all."""
        if not _column(node):
            return np.full(self.rows.size, node.number(domain))
        return self.file.probabilities(node.text(), domain, self.rows)

    def amounts(self, node: Node, domain: Domain, hint: str = "") -> Array:
        if not _column(node):
            return np.full(self.rows.size, node.number(domain))
        return self.file.money(node.text(), domain, self.rows, hint)

    def warn_of_several_profiles(self, node: Node, sizes: Array) -> None:
        """The profiles of two years, one below the other or told apart by a column, would be added up."""
        table, name = self.file.columns.only(self.rows), self.file.name
        if "rows" in node.mapping():
            return
        for place, heading in enumerate(table.headings):
            if not says(heading, "edition"):
                continue
            cells = np.array(list(map(plain_text, table.grid.cells(table.selection.rows, place))))
            if len(editions := sorted(set(cells))) > 1 and _are_profiles(
                [sizes[cells == edition] for edition in editions]
            ):
                self.file.context.warn(
                    f"the bands come once for each {heading}, and all are added up; to price one profile, set where:"
                    f" {by_column({heading: editions[-1]})}",
                    name,
                )
        ends = 1 + np.flatnonzero(np.diff(self.file.columns.row_numbers) > 1)
        blocks = np.split(self.file.columns.row_numbers, ends)
        if _are_profiles(np.split(sizes, self.rows.searchsorted(ends))):
            spans = [f"{block[0]}-{block[-1]}" for block in blocks]
            self.file.context.warn(
                f"the bands start anew in row {blocks[1][0]}, and all are added up; if these are the profiles of"
                f" several years, choose one, as in rows: {spans[-1]}; if they are parts of one, set rows:"
                f" {as_yaml(spans)}",
                name,
            )

    def refuse(self, node: Node, row: int, problem: str) -> None:
        if _column(node):
            self.file.refuse(int(self.rows[row]), node.text(), problem)
        node.fail(problem)


def _sums_insured(node: Node, bands: _Bands, context: Context) -> Array:
    remedy = "give its average sum insured, and name that column in sum_insured"
    if isinstance(node.value, list):
        low, high = band_ends(bands.file, two_columns(node), bands.rows, remedy)
        headings = bands.file.columns.headings
        total, risks = (next((name for name in headings if says(name, what)), "") for what in ("total sum", "risks"))
        if total and risks:
            averages = by_column({"total": total, "risks": risks})
            bands.file.context.note_on(node, f"takes each band's middle; for its average, set sum_insured: {averages}")
        sentence = "Every risk of a band is taken to be insured for the middle of that band, and none for more."
        context.assume("Sums insured", "each band's risks at its middle", sentence)
        return (low + high) / 2
    if isinstance(node.value, dict):
        counts = bands.file.numbers(node.mapping()["risks"].text(), POSITIVE, places=bands.rows)
        return bands.amounts(node.mapping()["total"], POSITIVE) / counts
    return bands.amounts(node, POSITIVE, "; give the band's average")


def _classes(tops: Array, context: Context) -> Array:
    """Each band's class, from 0. A surplus cedes one share of all the claims of a class."""
    if not context.splits_profiles:
        return np.zeros(tops.size, int)
    sizes, classes = np.unique(tops, return_inverse=True)
    if sizes.size <= limits.SUMS_INSURED:
        return classes
    ends = np.geomspace(sizes[0], sizes[-1], limits.SUMS_INSURED + 1)
    return np.unique(ends[1:-1].searchsorted(tops), return_inverse=True)[1]


def _property(node: Node, context: Context) -> tuple[_Bands, list[Compound], Array, Array | None]:
    """The bands, their parts, their sums insured, and the part of each where a surplus needs that."""
    entries, insured = node.mapping(), node.require("sum_insured", "Average")
    curve = entries["curve"].mapping(_CURVE, "{c: 3}")
    if set(curve) not in ({"c"}, {"b", "g"}):
        entries["curve"].fail("needs c, for Swiss Re's curves, or else b and g")
    amounts, others = insured.items(2), list(curve.values())
    if isinstance(insured.value, dict):
        insured.mapping(data_keys.AVERAGE_SUM)
        amounts, risks = [insured.require("total", "Total SI")], insured.require("risks", "No. of risks")
        if not _column(risks):
            risks.fail("must name the column of each band's number of risks")
        others.append(risks)
    bands = _Bands(node, amounts, others, context)
    tops = _sums_insured(insured, bands, context)
    given = {key: bands.ratios(parameter, _CURVE[key]) for key, parameter in curve.items()}
    b, g = swiss_re_parameters(given["c"]) if "c" in given else (given["b"], given["g"])
    rates = bands.losses / (tops * mean_shares(-np.log(b), g))
    classes, parts = _classes(tops, context), []
    for rows in (classes == number for number in range(classes.max() + 1)):
        rate = float(rates[rows].sum())
        parts.append(Compound(Poisson(rate), many_risks(tops[rows], -np.log(b[rows]), g[rows], rates[rows] / rate)))
    return bands, parts, tops, classes if context.splits_profiles else None


def _from_factors(node: Node) -> Severity:
    """The factors are in proportion to E[min(X, limit)], so their slope is the chance of passing a limit."""
    entries = node.mapping(example="{300k: 1.35, 1m: 1.75}").values()
    points = [(entry.holding(entry.key).number(POSITIVE), entry.number(POSITIVE), entry) for entry in entries]
    points.sort(key=lambda point: point[0])
    if not points:
        node.fail("is empty; write each limit with its factor, as in {300k: 1.35, 1m: 1.75}")
    amounts, factors = np.array([(0.0, 0.0), *(point[:2] for point in points)]).T
    slopes = np.diff(factors) / np.diff(amounts)
    for at, (amount, _, entry) in enumerate(points):
        if not 0 <= slopes[at] <= slopes[max(at - 1, 0)] * (1 + 1e-9):
            how = "falls" if slopes[at] < 0 else "rises faster than below it"
            entry.fail(
                f"{how}, so the table is not concave; correct the factor at {short_amount(amount)}, or the one before"
            )
    return Severity.of(amounts[1:], -np.diff(slopes, append=0).clip(max=0) / slopes[0])


def _liability(node: Node, context: Context) -> tuple[_Bands, list[Compound], Array, Array | None]:
    entries, limit = node.mapping(), node.require("limit", "Limit")
    bands = _Bands(node, [entries[key] for key in ("limit", "deductible") if key in entries], [], context)
    tops = bands.amounts(limit, POSITIVE)
    deductibles = bands.amounts(entries["deductible"], NOT_NEGATIVE) if "deductible" in entries else 0 * tops
    if table := entries.get("ilf"):
        claim = _from_factors(table)
        end = max(entry.holding(entry.key).number() for entry in table.mapping().values())
        if (beyond := np.flatnonzero(tops + deductibles > end * (1 + 1e-12))).size:
            reach = in_full((tops + deductibles)[beyond[0]])
            bands.refuse(limit, beyond[0], f"reaches {reach}, and ilf ends at {in_full(end)}; add a factor there")
        context.note_on(table, "gives claims of just its limits' amounts, so the sd of a layer between two is too high")
    elif not isinstance(claim := read_severity(entries["severity"], context), Severity):  # type: ignore[assignment]
        entries["severity"].fail("needs a whole distribution, since the limits cut it; moments are not enough")
    terms, of_row = np.unique(np.column_stack([deductibles, tops]), axis=0, return_inverse=True)
    if len(terms) > limits.PARTS:
        node.fail(
            f"has {len(terms):,} different limits and deductibles, more than the limit of {limits.PARTS:,}; round them"
        )
    paid = [
        claim.under(Payment.step(deductible=deductible, limit=top)).between(0, inf)
        for deductible, top in terms.tolist()
    ]
    means = np.array([payment.first_moment for payment in paid])[of_row.ravel()]
    if not means.all():
        bands.refuse(
            entries.get("deductible", limit), int(means.argmin()), "lies above every claim of the severity; correct one"
        )
    weights = np.bincount(of_row.ravel(), bands.losses / means)
    rates = weights * [payment.mass for payment in paid]
    severity = Severity.mixture((weights / rates.sum()).tolist(), paid).joined()
    return bands, [Compound(Poisson(float(rates.sum())), severity)], tops, None


def read_profile(node: Node, place: int, context: Context) -> list[Compound]:
    entries = node.mapping(data_keys.PROFILE, _EXAMPLE)
    if len(forms := [key for key in _FORMS if key in entries]) != 1:
        node.fail("needs one of curve, for property, and severity or ilf, for liability")
    for key in entries.keys() & ({"limit", "deductible"} if forms == ["curve"] else {"sum_insured"}):
        entries[key].fail(f"does not go with {forms[0]}; property has sum_insured and curve, and liability has limit")
    bands, parts, tops, classes = (_property if forms == ["curve"] else _liability)(node, context)
    bands.warn_of_several_profiles(node, tops)
    count, passed = bands.rows.size, bands.file.size - bands.rows.size
    context.note_on(
        node,
        f"has {count:,} {plural('band', count)} up to {in_full(tops.max())}, with a premium of"
        f" {in_full(bands.premiums.sum())}"
        f" and an expected loss of {in_full(bands.losses.sum())}"
        + (f"; {passed:,} more have no premium" if passed else ""),
    )
    context.data_sets.append(DataSet(kind="profile", amounts=tops, weights=bands.premiums, losses=bands.losses))
    places = None if classes is None else place + classes
    context.profiles.append(
        Exposed(place=place, tops=tops, premiums=bands.premiums, losses=bands.losses, places=places)
    )
    return parts
