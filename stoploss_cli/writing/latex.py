"""LaTeX with booktabs: a fragment to \\input, which needs no other package."""

import re
from dataclasses import replace
from unicodedata import normalize

from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.display import in_one_format, printable, texts
from stoploss_cli.writing.layout import groups, laid_out, page_blocks, wraps
from stoploss_cli.writing.markup import footnotes, marked_rows

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau upsilon"
    " varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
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
    "³": r"$^3$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    "µ": r"$\mu$",
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    # LaTeX has no names for the Greek letters that look like Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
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
# So many fit across an article's page in the smallest type.
_CHARACTERS_ACROSS = 108
_ROWS_ON_A_PAGE = 36
# TeX measures the table, and takes smaller type until it fits. On a slide, which has \resizebox, it always does.
_FITTED = (
    r"{\sbox0{\stoplosstable}",
    r"\ifdim\wd0>\linewidth \footnotesize\tabcolsep=4pt \sbox0{\stoplosstable}\fi",
    r"\ifdim\wd0>\linewidth \scriptsize\tabcolsep=3pt \sbox0{\stoplosstable}\fi",
    r"\ifdim\wd0>\linewidth \ifdefined\resizebox \sbox0{\resizebox{\linewidth}{!}{\stoplosstable}}",
    r"\else \tiny\tabcolsep=2pt \sbox0{\stoplosstable}\fi\fi",
    r"\usebox0}\par\medskip",
)


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    base, *marks = list(normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    # pdfLaTeX stops at a character that it has no glyph for.
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _text(text: str) -> str:
    # Two formulas that touch become one.
    typeset = "".join(map(_character, normalize("NFC", printable(text)).replace("\u00a0", " ")))
    return re.sub(r"(?<!\\)\$\$", " ", typeset)


def _number(text: str) -> str:
    if text == "n/a" or "±" in text:
        return _text(text)
    text = re.sub(r"e\+?(-?)0*([0-9]+)", r"\\cdot 10^{\1\2}", text).replace("inf", r"\infty").replace(",", "{,}")
    return f"${text}$".replace("%", r"\%")


def _is_folded(column: Column) -> bool:
    """The labels of a turned table, which have no heading, stay on one line."""
    return wraps(column) and bool(column.label)


def _alignment(column: Column) -> str:
    return "p{9em}" if _is_folded(column) else "l" if column.kind == "text" else "r"


def _tabular(columns: list[Column], rows: list[list[str]]) -> list[str]:
    lines = [r"\def\stoplosstable{\begin{tabular}{" + "".join(map(_alignment, columns)) + "}", r"\toprule"]
    if any(column.group for column in columns):
        heads, rules, start = [], "", 1
        for group, span in groups(columns):
            heads.append(rf"\multicolumn{{{span}}}{{c}}{{{_text(group)}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}" if group else ""
            start += span
        lines += [" & ".join(heads) + r" \\", rules]
    lines += [" & ".join(_text(column.label) for column in columns) + r" \\", r"\midrule"]
    for row in rows:
        cells = (
            rf"\raggedright {cell}" if _is_folded(column) else cell for cell, column in zip(row, columns, strict=True)
        )
        lines.append(" & ".join(cells) + r" \tabularnewline")
    return [*lines, r"\bottomrule", r"\end{tabular}}", *_FITTED]


def _in_symbols(name: str) -> str:
    """A parameter that is called after a Greek letter, such as alpha or sigma2, with that letter."""
    letters = {word.removeprefix("var"): letter for letter, word in _GREEK.items() if letter != "ς"}
    return re.sub("[A-Za-z]+", lambda word: letters.get(word[0], word[0]), name)


def _typeset(column: Column) -> Column:
    if column.name == "parameter":
        return replace(column, shown=list(map(_in_symbols, texts(column))))
    if column.name == "value":
        # Each row is another parameter.
        return column
    return replace(column, label=column.label.replace("Chi²", "χ²"), shown=in_one_format(column))


def as_latex(table: PlainTable) -> str:
    table = laid_out(table)
    table = replace(table, columns=list(map(_typeset, table.columns)))
    columns, rows = table.columns, marked_rows(table, _text, _number, r"{\boldmath @}")
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{center}",
        rf"\textbf{{{_text(table.title)}}}\par\nopagebreak\small",
    ]
    lines.append(rf"{_text(table.subtitle)}\par\nopagebreak\medskip")
    height = _ROWS_ON_A_PAGE // (4 if any(map(_is_folded, columns)) else 1)
    for block in page_blocks(table, _CHARACTERS_ACROSS):
        for start in range(0, len(rows), height):
            lines += _tabular(
                [columns[i] for i in block], [[row[i] for i in block] for row in rows[start : start + height]]
            )
    lines.append(r"\end{center}")
    lines += [rf"{{\scriptsize\noindent {_text(note)}\par}}" for note in footnotes(table)]
    return "\n".join(lines) + "\n"
