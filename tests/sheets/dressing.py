"""A clean table of claims, dressed as exports and people dress one."""

import csv
import io
from dataclasses import dataclass

import numpy as np

CAUSES = ["Fire", "Water", "Hail", "Theft", "Total loss", "Summer storm", "Mean wind", "Total disability"]
NAMES = ["Acme", "Total SA", "Max", "Borealis, Inc", "Sum Insured Ltd", "Count House", "Delta", "Echo", "Foxtrot"]
LAYOUTS = [
    ["Claim", "Year", "Loss"],
    ["Year", "Claim", "Cause", "Loss", "Note"],
    ["Claim", "Loss"],
    ["Name", "Cause", "Loss"],
    ["Year", "Loss"],
    ["Claim", "Date", "Note", "Paid", "Loss"],
]


@dataclass
class Dressed:
    rows: list
    amounts: list
    # The numbers of the rows that hold a claim, and of the others that have something in the column of amounts.
    claims: list
    others: list

    def text(self, separator):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=separator).writerows(self.rows)
        return buffer.getvalue()


def dress(seed):
    random = np.random.default_rng([seed, 3])

    def chance(p):
        return random.random() < p

    def pick(options):
        return options[random.integers(len(options))]

    header, style, prefix = pick(LAYOUTS), pick(["cents", "whole", "round"]), pick(["", "", "C-"])
    shown = (lambda x: round(float(x), 2)) if style == "cents" else (lambda x: round(float(x)))
    table, hidden = Dressed([], [], [], []), []

    def add(label="", amount="", column=0, **cells):
        row = [cells.get(name, "") for name in header]
        row[header.index("Loss")] = amount
        row[column if header[column] != "Loss" else 0] = label or row[column if header[column] != "Loss" else 0]
        table.rows.append(row)
        (table.claims if "Date" in cells else table.others).append(len(table.rows))

    def claim(year):
        exact = 1000.0 * random.integers(1, 9) if style == "round" else random.lognormal(8, 1.2) + 1
        if hidden and chance(0.06):
            exact = pick([sum(hidden), sum(hidden[-2:]), max(hidden), np.mean(hidden), len(hidden)])
        hidden.append(exact)
        table.amounts.append(shown(exact))
        number, note = len(hidden), pick(["", "", "checked", "see total"])
        name = f"{pick(NAMES)} {number}" if chance(0.7) else pick(NAMES)
        key = f"{prefix}{number}" if prefix else number
        add(
            "",
            shown(exact),
            Claim=key,
            Year=year,
            Cause=pick(CAUSES),
            Note=note,
            Name=name,
            Date=f"{year}-03-01",
            Paid=5,
        )

    if chance(0.4):
        table.rows += [
            [pick(["Loss run", "Loss", "Claims above 1,000", "Total claims 2020-2024"])],
            *[[]] * chance(0.5),
        ]
    table.rows.append(header)
    if chance(0.2):
        add("", pick(["CHF", "EUR", "in USD", "(CHF)"]))
    top = len(table.rows) if chance(0.15) else None
    if top:
        add(pick(["Total", "Total claims", "All"]), 0)
    years, subtotal, repeats = (
        int(random.integers(1, 5)),
        pick([None, None, "", "Subtotal", "Total {}", "{} Total"]),
        chance(0.2),
    )
    for year in range(2020, 2020 + years):
        if repeats and year > 2020:
            table.rows += [[], *[[f"Accident year {year}"]] * chance(0.5), header]
        start = len(hidden)
        for _ in range(int(pick([1, 2, 3, 5, 12]))):
            claim(year)
        if subtotal is not None and years > 1:
            add(subtotal.format(year), shown(sum(hidden[start:])), int(chance(0.2)))
            table.rows += [[]] * chance(0.3)
    if top:
        table.rows[top][header.index("Loss")] = shown(sum(hidden))
    if chance(0.5) and len(hidden) > 1:
        table.rows += [[]] * chance(0.3)
        add(
            pick(["", "Total", "Grand total", "Summe", "All years"]),
            round(sum(hidden)) if chance(0.3) else shown(sum(hidden)),
        )
        for label, figure in (("Number of claims", len), ("Average", np.mean), ("Largest", max), ("Claims", len)):
            if chance(0.2):
                add(label, shown(figure(hidden)))
    if chance(0.3):
        table.rows += [
            [],
            pick([["Source: claims system", "as at 31 March"], ["* gross of reinsurance"], ["Page 1 of 1"]]),
        ]
    return table
