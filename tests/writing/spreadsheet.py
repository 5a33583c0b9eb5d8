"""A workbook's cells, and as much of a spreadsheet as its formulas need."""

import re
import zipfile
from xml.etree import ElementTree

import numpy as np

_REFERENCE = re.compile(r"(?:(\w+)!)?\$?([A-Z])\$?([0-9]+)(?::\$?[A-Z]\$?([0-9]+))?")


def _numbers(values):
    return [value for value in values if not isinstance(value, str)]


_FUNCTIONS = {
    "MIN": lambda *values: min(_numbers(values)),
    "MAX": lambda *values: max(_numbers(values)),
    "SUM": lambda *values: sum(map(np.sum, values)),
    "AVERAGE": np.mean,
    "SUMPRODUCT": np.dot,
    "SUMIF": lambda keys, key, values: values[keys == key].sum(),
}


class Book:
    def __init__(self, path):
        self.values, self.formulas = {}, {}
        with zipfile.ZipFile(path) as archive:
            parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist() if ".xml" in name}
        texts = ["".join(item.itertext()) for item in parts["xl/sharedStrings.xml"]]
        for number, sheet in enumerate(parts["xl/workbook.xml"].findall(".//{*}sheet"), 1):
            for cell in parts[f"xl/worksheets/sheet{number}.xml"].findall(".//{*}c[{*}v]"):
                place, value = (sheet.get("name"), cell.get("r")), cell.findtext("{*}v")
                self.values[place] = texts[int(value)] if cell.get("t") == "s" else float(value)
                if formula := cell.findtext("{*}f"):
                    self.formulas[place] = formula

    def beside(self, sheet, label):
        return next((sheet, f"B{at[1:]}") for (own, at), value in self.values.items() if (own, value) == (sheet, label))

    def _fetch(self, sheet, column, first, last):
        found = [self.evaluate((sheet, f"{column}{row}")) for row in range(first, (last or first) + 1)]
        return np.array(found) if last else found[0]

    def evaluate(self, place):
        if place not in self.formulas:
            return self.values[place]
        code = _REFERENCE.sub(lambda m: f"fetch({m[1] or place[0]!r}, {m[2]!r}, {m[3]}, {m[4]})", self.formulas[place])
        return eval(code.replace("^", "**"), {"fetch": self._fetch, **_FUNCTIONS})
