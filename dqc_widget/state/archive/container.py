"""The file itself: a ZIP of one JSON manifest and NumPy arrays, with no pickle."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.atomic import PathLike, replacing
from ...runtime.checks import Array, LimitError, within_memory

FORMAT, VERSION = "dqc-widget", 5
MANIFEST = "manifest.json"
MOST_COMPRESSION = 1_100  # Deflate cannot do better.
# JSON takes many times its own size once it is parsed.
MANIFEST_GROWTH = 30
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
)


class ArchiveError(ValueError):
    """A file that cannot be opened as an exploration."""


def require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(what)


def write_container(path: PathLike, contents: dict[str, Any]) -> None:
    """Arrays anywhere in `contents` become members, and the rest is the manifest."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:

        def store(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            name = f"arrays/{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=value.nbytes > 2**30) as member:
                np.lib.format.write_array(member, value, allow_pickle=False)
            return {"$array": name}

        manifest = {"format": FORMAT, "version": VERSION, **contents}
        archive.writestr(MANIFEST, json.dumps(manifest, default=store, allow_nan=False))


@contextmanager
def read_container(path: PathLike) -> Iterator[dict[str, Any]]:
    """The contents. Whatever goes wrong while they are being used is reported as damage."""
    with open(Path(path).expanduser(), "rb") as file:
        foreign = ArchiveError(f"{path} is not a saved exploration; Explorer.save writes those.")
        if file.read(2) != b"PK":
            raise foreign
        try:
            with zipfile.ZipFile(file) as archive:
                if MANIFEST not in archive.namelist():
                    raise foreign
                _check_sizes(archive, os.fstat(file.fileno()).st_size)
                manifest = json.loads(archive.read(MANIFEST))
                if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                    raise foreign
                if manifest["version"] > VERSION:
                    raise ArchiveError(
                        f"{path} is from a newer dqc-widget: it has format version "
                        f"{manifest['version']}, and this release reads up to {VERSION}. Upgrade."
                    )
                require(manifest["version"] >= 1, "its version is unknown")
                yield _with_arrays(manifest, archive, {})
        except (ArchiveError, LimitError):
            raise
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ArchiveError(f"{path} is truncated or damaged: {cause}") from error


def _check_sizes(archive: zipfile.ZipFile, file_size: int) -> None:
    members = archive.infolist()
    require(sum(m.compress_size for m in members) <= file_size, "its parts exceed its size")
    for member in members:
        ratio = 1 if member.compress_type == zipfile.ZIP_STORED else MOST_COMPRESSION
        honest = member.file_size <= ratio * member.compress_size
        require(honest, f"{member.filename} declares a size that it cannot have")
    size = sum(m.file_size * (MANIFEST_GROWTH if m.filename == MANIFEST else 2) for m in members)
    within_memory(size, "Opening this file", "Open it on a machine with more memory.")


def _with_arrays(value: Any, archive: zipfile.ZipFile, read: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_with_arrays(item, archive, read) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" not in value:
        return {key: _with_arrays(item, archive, read) for key, item in value.items()}
    if value["$array"] not in read:
        read[value["$array"]] = _read_array(archive, value["$array"])
    return read[value["$array"]]


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        require(np.lib.format.read_magic(member) == (1, 0), f"{name} has an unknown layout")
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        require(dtype.kind in "biufcmM", f"{name} does not hold plain numbers")
        held = archive.getinfo(name).file_size - member.tell()
        honest = math.prod(shape) * dtype.itemsize == held and max(shape, default=0) < 2**31
        require(honest, f"{name} declares the shape {shape}, but holds {held:,} bytes")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
