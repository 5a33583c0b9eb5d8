"""Bytes into text, in whichever encoding people saved them."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, cast

from stoploss_cli.errors import InputError, closest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_TEXT = {b"%PDF-": "a PDF", b"{\\rtf": "an RTF document", b"PAR1": "a Parquet file", b"7z\xbc\xaf": "a 7z archive"}


def as_yaml(names: str | Sequence[str]) -> str:
    """A heading, or a list of them, as it must be typed in a portfolio file."""
    if not isinstance(names, str):
        return f"[{', '.join(map(as_yaml, names))}]"
    is_plain = re.fullmatch(r"[\w$‰][^,:#?\[\]{}]*", names) and names.lower() != "null"
    return names if is_plain else "'" + names.replace("'", "''") + "'"


def _too_large(name: str, limit: int) -> InputError:
    return InputError(f"{name} is larger than the limit of {limit >> 20} MiB")


def read_stream(stream: BinaryIO, name: str, limit: int) -> bytes:
    data = stream.read(limit + 1)
    if len(data) > limit:
        raise _too_large(name, limit)
    return data


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise _too_large(str(path), limit)
        with path.open("rb") as stream:
            return read_stream(stream, str(path), limit)
    except FileNotFoundError:
        alike = sorted(other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower())
        hint = f"did you mean {close}?" if (close := closest(path.name, alike)) else "check the name and the folder"
        raise InputError(f"there is no file {path}; {hint}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{str(path)!r} is not a file name") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def is_unicode(data: bytes) -> bool:
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def unpacked(data: bytes, name: str, limit: int) -> bytes:
    """The content of a gzip file, and any other as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip
    import io
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return read_stream(cast(BinaryIO, stream), name, limit)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip file; pack it again") from None


def decode(data: bytes, name: str, named: str | None = None) -> str:
    """The text, with every line ended by a line feed. A file that marks its own encoding overrules a `named` one."""
    if kind := next((kind for mark, kind in _NO_TEXT.items() if data.startswith(mark)), None):
        raise InputError(f"{name} is {kind}, not a text file; save the table as CSV or xlsx")
    encoding = _encoding(data)
    if named and encoding == "utf-8" and not data.startswith(codecs.BOM_UTF8):
        encoding = named
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == named:
            raise InputError(f"{name} is not in the encoding {named}: see byte {error.start}; name another") from None
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8):
            raise InputError(f"{name} is damaged: byte {error.start} is not {encoding}; save it again") from None
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
