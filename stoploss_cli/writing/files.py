"""Files that are written whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path

from stoploss_cli.errors import InputError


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
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def create_files(contents: Mapping[Path, bytes]) -> None:
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        raise InputError(f"{' and '.join(taken)} would be overwritten; move it away, or use an empty folder")
    replace_files(contents)
