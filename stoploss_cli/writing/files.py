"""Files that are written whole or not at all."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from stoploss_cli.errors import InputError


def check_writable(path: Path) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'there is no such folder'}")
    # The administrator may write any file, but a file that nobody may write is still meant to stay.
    if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError(f"cannot write {path}: it is write-protected; choose another name")


def _is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Some drives on Windows give every file the inode 0. A file is then known by its size and its time."""
    if one.st_ino or other.st_ino:
        return os.path.samestat(one, other)
    return (one.st_size, one.st_mtime) == (other.st_size, other.st_mtime)


def refuse_to_replace(target: Path, inputs: Iterable[Path], what: str, piped: os.stat_result | None = None) -> None:
    """No file that the run reads is replaced, by whatever path or link. `piped` is the standard input."""
    if not target.is_file():
        return
    read = {path: path.stat() for path in inputs if os.path.isfile(path)}
    for path, status in [*read.items(), (target, piped)]:
        if status and _is_same_file(status, target.stat()):
            raise InputError(f"{what} would replace {path}, which this run reads; choose another name")


def fingerprint(path: Path) -> str:
    """The SHA-256 of a file; nothing for a pipe, which cannot be read again."""
    import hashlib

    if not path.is_file():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Each file is written beside its place first, and none is replaced until all are written."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.exists() and not path.is_file():
                # A device or a pipe cannot be replaced, and a folder says so itself.
                path.write_bytes(content)
                continue
            target = path.resolve()
            draft = target.with_name(f".stoploss-{os.urandom(6).hex()}.part")
            with draft.open("xb") as stream:
                drafts[draft] = target
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        # Windows locks a file while it is open.
        is_locked = isinstance(error, PermissionError) and os.path.isfile(path)
        remedy = "; if it is open in Excel or another program, close it, or choose another name" if is_locked else ""
        raise InputError(f"cannot write {path}: {error.strerror}{remedy}") from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def create_files(contents: Mapping[Path, bytes]) -> None:
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        raise InputError(f"{' and '.join(taken)} would be overwritten; move it away, or use an empty folder")
    replace_files(contents)
