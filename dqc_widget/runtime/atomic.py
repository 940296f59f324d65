"""Writes a file so that a failure midway leaves the earlier one whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from boltons.fileutils import atomic_save

PathLike = str | os.PathLike[str]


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
    draft = target.with_name(f"{target.name[:100]}.{secrets.token_hex(4)}.part")
    if target.exists():
        open(target, "r+b").close()  # A rename would replace even a read-only file.
    try:
        with atomic_save(str(target), part_file=draft.name) as file:
            yield file
    finally:
        draft.unlink(missing_ok=True)  # boltons leaves it if the disk is full.
