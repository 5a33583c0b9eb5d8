"""LaTeX with booktabs: a fragment to \\input, which needs no other package."""

import re
from unicodedata import normalize

from stoploss_cli.tables.table import Column, Table
from stoploss_cli.writing.display import groups, printable, shown_columns, texts
from stoploss_cli.writing.markup import footnotes, marked_rows

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    # After a line break, a bracket or a star would be read as its argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "·": r"$\cdot$",
    "²": r"$^2$",
    "§": r"\S{}",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "‰": r"\textperthousand{}",
    "–": "--",
    "—": "---",
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„«»", "''"),
    **{letter: f"\\{name}{{}}" for letter, name in zip("ßæÆøØœŒłŁ", "ss ae AE o O oe OE l L".split(), strict=True)},  # noqa: SIM905
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_CHARACTERS_ACROSS = 72
_ROWS_ON_A_PAGE = 36


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    base, *marks = list(normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    # pdfLaTeX stops at a character that it has no glyph for.
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _text(text: str) -> str:
    return "".join(map(_character, normalize("NFC", printable(text)).replace("\u00a0", " ")))


def _number(text: str) -> str:
    if text == "n/a":
        return text
    text = re.sub(r"e\+?(-?)0*([0-9]+)", r"\\cdot 10^{\1\2}", text).replace("inf", r"\infty").replace(",", "{,}")
    return f"${text}$"


def _span(column: Column) -> int:
    return max(len(column.label), *map(len, texts(column))) + 2


def _blocks(columns: list[Column], keys: int) -> list[list[int]]:
    """Columns dealt into tables that fit across a page, each starting with the keys. Long texts wrap."""
    spans = [min(_span(column), 18) if column.kind == "text" else _span(column) for column in columns]
    blocks = [list(range(keys))]
    for index in range(keys, len(columns)):
        if len(blocks[-1]) > keys and sum(spans[i] for i in blocks[-1]) + spans[index] > _CHARACTERS_ACROSS:
            blocks.append(list(range(keys)))
        blocks[-1].append(index)
    return blocks


def _alignment(column: Column) -> str:
    return "r" if column.kind != "text" else "l" if _span(column) <= 18 else r"p{0.2\linewidth}"


def _tabular(columns: list[Column], rows: list[list[str]]) -> list[str]:
    lines = [r"\begin{tabular}{" + "".join(map(_alignment, columns)) + "}", r"\toprule"]
    if any(column.group for column in columns):
        heads, rules, start = [], "", 1
        for group, span in groups(columns):
            heads.append(rf"\multicolumn{{{span}}}{{c}}{{{_text(group)}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}" if group else ""
            start += span
        lines += [" & ".join(heads) + r" \\", rules]
    lines += [" & ".join(_text(column.label) for column in columns) + r" \\", r"\midrule"]
    for row in rows:
        cells = (rf"\raggedright {c}" if _alignment(k)[0] == "p" else c for c, k in zip(row, columns, strict=True))
        lines.append(" & ".join(cells) + r" \tabularnewline")
    return [*lines, r"\bottomrule", r"\end{tabular}\par\medskip"]


def as_latex(table: Table) -> str:
    columns, rows = shown_columns(table), marked_rows(table, _text, _number, r"{\boldmath @}")
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{center}",
        rf"\textbf{{{_text(table.title)}}}\par\nopagebreak\small",
    ]
    lines.append(rf"{_text(table.subtitle)}\par\nopagebreak\medskip")
    wraps = any(_alignment(column)[0] == "p" for column in columns)
    height = _ROWS_ON_A_PAGE // (4 if wraps else 1)
    for block in _blocks(columns, table.keys):
        for start in range(0, len(rows), height):
            lines += _tabular(
                [columns[i] for i in block], [[row[i] for i in block] for row in rows[start : start + height]]
            )
    lines.append(r"\end{center}")
    lines += [rf"{{\footnotesize\noindent {_text(note)}\par}}" for note in footnotes(table)]
    return "\n".join(lines) + "\n"
