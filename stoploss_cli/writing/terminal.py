"""A table on a terminal. One that is too wide is split into several; no number is ever cut."""

import io
import os
from dataclasses import dataclass
from textwrap import wrap

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.display import CLOSEST, printable, texts
from stoploss_cli.writing.layout import even_blocks, groups, laid_out

_GAP = 2
_NARROWEST_TEXT = 12
_WIDEST = 10_000
_SPARE_IN_LABELS = 2


@dataclass
class _Strip:
    """A column laid out. Every number but the closest method's is followed by `pad`, which keeps the digits aligned."""

    column: Column
    cells: list[str]
    width: int
    pad: str

    @classmethod
    def of(cls, column: Column, *, marks: bool) -> "_Strip":
        pad = " " if marks and column.absolute is not None or column.closest else ""
        cells = [text + (CLOSEST if row in column.closest else pad) for row, text in enumerate(texts(column))]
        width = max(map(cell_len, cells))
        # A long heading, such as a method with its settings, is folded rather than spread.
        label = printable(column.label)
        longest_word = max(map(cell_len, label.replace(":", ": ").replace("-", "- ").split()), default=0)
        return cls(column, cells, max(width, (cell_len(label) if len(label) <= 10 else longest_word) + len(pad)), pad)

    def narrowest(self, of_text: int) -> int:
        """Words may be folded, but no number."""
        if self.column.kind == "text" and not self.column.label:
            # The labels of a turned table may lose a little, which folds only the longest.
            return max(map(cell_len, self.cells)) - _SPARE_IN_LABELS
        if self.column.kind != "cells":
            return of_text if self.column.kind == "text" else self.width
        unbroken = (text.replace(" ± ", "_±_") for text in (*self.cells, printable(self.column.label), "."))
        return max(cell_len(word) for text in unbroken for word in text.split())

    def align(self, text: str) -> str:
        fill = " " * (self.width - cell_len(text))
        return text + fill if self.column.kind == "text" else fill + text

    def folded(self, row: int, console: Console) -> list[str]:
        if cell_len(cell := self.cells[row]) <= self.width:
            return [cell]
        return [line.plain.rstrip() for line in Text(cell).wrap(console, self.width)]

    def heading(self) -> list[str]:
        lines = [""]
        for word in (
            printable(self.column.label).replace(":", ":\0").replace("-", "-\0").replace(" ", " \0").split("\0")
        ):
            if lines[-1] and cell_len((lines[-1] + word).rstrip() + self.pad) > self.width:
                lines.append("")
            lines[-1] += word
        return [self.align(line.rstrip() + self.pad) for line in lines]


def _width(strips: list[_Strip]) -> int:
    return sum(strip.width + _GAP for strip in strips)


def _blocks(strips: list[_Strip], keys: int, width: int) -> list[list[_Strip]]:
    """Narrow the text columns as far as is fair; then deal the others evenly into blocks that repeat the keys."""
    natural = [strip.width for strip in strips]
    is_all_text = all(strip.column.kind == "text" for strip in strips)
    of_text = _NARROWEST_TEXT if is_all_text else max(_NARROWEST_TEXT, width // 4)
    while _width(strips) > width and (loose := [strip for strip in strips if strip.width > strip.narrowest(of_text)]):
        max(loose, key=lambda strip: strip.width).width -= 1

    def deal(dealt: list[_Strip]) -> list[list[_Strip]]:
        columns, widths = [strip.column for strip in dealt], [strip.width + _GAP for strip in dealt]
        return [[dealt[place] for place in block] for block in even_blocks(columns, widths, keys, width)]

    blocks = deal(strips)
    if blocks[1:] and strips[-1].column.kind == "text" and len(strips) > keys + 1:
        # A last column of long texts gets a block of its own, where it has room.
        blocks = [*deal(strips[:-1]), [*strips[:keys], strips[-1]]]
    for strip, most in zip(strips, natural, strict=True):
        spare = min(width - _width(block) for block in blocks if any(strip is other for other in block))
        strip.width = min(most, strip.width + max(spare, 0))
    return blocks


def _block_lines(block: list[_Strip], console: Console) -> list[Text]:
    gap, lines = " " * _GAP, []
    if any(strip.column.group for strip in block):
        start, heads = 0, ""
        for group, span in groups([strip.column for strip in block]):
            room = _width(block[start : start + span]) - _GAP
            # A long heading takes the free space on its left, but never its neighbour's.
            overhang = min(max(len(group) - room, 0), len(heads) - len(heads.rstrip()))
            heads = heads[: len(heads) - overhang] + gap + group.center(room)
            start += span
        lines.append(Text(heads.rstrip(), "dim"))
    headings = [strip.heading() for strip in block]
    height = max(map(len, headings))
    filled = [
        [" " * strip.width] * (height - len(heading)) + heading for strip, heading in zip(block, headings, strict=True)
    ]
    lines += [Text((gap + gap.join(row)).rstrip(), "bold") for row in zip(*filled, strict=True)]
    lines.append(Text(gap + "─" * (_width(block) - _GAP), "dim"))
    for row in range(len(block[0].cells)):
        folded = [strip.folded(row, console) for strip in block]
        for depth in range(max(map(len, folded))):
            line = Text()
            for strip, parts in zip(block, folded, strict=True):
                part = parts[depth] if depth < len(parts) else ""
                style = "bold green" if row in strip.column.closest else "dim" if part.strip() == "n/a" else ""
                line.append(gap + strip.align(part), style)
            line.rstrip()
            lines.append(line)
    return lines


def print_table(table: PlainTable, console: Console) -> None:
    table = laid_out(table)
    columns = table.columns
    marks = any(column.closest for column in columns)
    blocks = _blocks([_Strip.of(column, marks=marks) for column in columns], table.keys, console.width)
    width = min(max(*map(_width, blocks), cell_len(table.subtitle) + _GAP, cell_len(table.title) + _GAP), console.width)
    lines = []
    for heading, style in ((table.title, "bold"), (table.subtitle, "dim")):
        for part in Text(printable(heading)).wrap(console, width) if heading else ():
            lines.append(Text(" " * ((width - cell_len(part.plain)) // 2) + part.plain.rstrip(), style))
    for block in blocks:
        lines += [Text(), *_block_lines(block, console)]
    keys = wrap(table.legend, max(console.width - _GAP, 1), break_on_hyphens=False)
    if marks:
        keys.insert(0, f"{CLOSEST} the closest method")
    if keys:
        lines += [Text(), *(Text(" " * _GAP + key, "dim") for key in keys)]
    console.print(Text("\n").join(lines), soft_wrap=True)


def as_text(table: PlainTable, width: int | None = None) -> str:
    buffer, asked = io.StringIO(), os.environ.get("COLUMNS", "").strip()
    width = width or (min(int(asked), _WIDEST) if asked.isdecimal() and int(asked) else 80)
    print_table(table, Console(file=buffer, width=width, color_system=None, force_jupyter=False))
    return buffer.getvalue().rstrip("\n")
