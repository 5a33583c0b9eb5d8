"""LaTeX with booktabs: a fragment to \\input, which needs no other package."""

import re
from unicodedata import normalize

from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.display import printable
from stoploss_cli.writing.layout import groups, laid_out, page_blocks, wraps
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
    return f"${text}$".replace("%", r"\%")


def _alignment(column: Column) -> str:
    return r"p{0.2\linewidth}" if wraps(column) else "l" if column.kind == "text" else "r"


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


def as_latex(table: PlainTable) -> str:
    table = laid_out(table)
    columns, rows = table.columns, marked_rows(table, _text, _number, r"{\boldmath @}")
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{center}",
        rf"\textbf{{{_text(table.title)}}}\par\nopagebreak\small",
    ]
    lines.append(rf"{_text(table.subtitle)}\par\nopagebreak\medskip")
    height = _ROWS_ON_A_PAGE // (4 if any(wraps(column) and column.label for column in columns) else 1)
    for block in page_blocks(table, _CHARACTERS_ACROSS):
        for start in range(0, len(rows), height):
            lines += _tabular(
                [columns[i] for i in block], [[row[i] for i in block] for row in rows[start : start + height]]
            )
    lines.append(r"\end{center}")
    lines += [rf"{{\footnotesize\noindent {_text(note)}\par}}" for note in footnotes(table)]
    return "\n".join(lines) + "\n"
