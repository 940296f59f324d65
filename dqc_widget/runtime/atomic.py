"""Writes a file so that a failure midway leaves the earlier one whole."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4)


def checked_target(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A path must be text or a pathlib.Path; got {path!r}.")
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if target.exists() and not target.is_file():
        raise OSError(f"Cannot write {path}: it is not a regular file.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    target = checked_target(path)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    if target.exists():
        open(target, "r+b").close()  # A rename would replace even a read-only file.
    try:
        try:
            file = open(draft, "xb")  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from None
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    """On Windows, a virus scanner or an indexer may hold either file for a moment."""
    for pause in PAUSES if sys.platform == "win32" else ():
        try:
            return os.replace(draft, target)
        except PermissionError:
            time.sleep(pause)
    os.replace(draft, target)
