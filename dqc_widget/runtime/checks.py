"""Argument checks and size limits that every layer shares."""

import math
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import psutil
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

if TYPE_CHECKING:
    import dask.array
    import distributed

Array = NDArray[Any]
Sparse: TypeAlias = csr_matrix
Matrix: TypeAlias = Array | csr_matrix
Dimensions: TypeAlias = slice | list[int]  # Some of the axes
DaskArray: TypeAlias = "dask.array.Array"
DaskClient: TypeAlias = "distributed.Client | None"

EXACT_IN_A_FLOAT = 2**53  # Whole numbers below this
MAX_ROWS = 20_000_000
MAX_GRAPH_ROWS = 120_000  # Above this, the neighbour graph is that of a sample.
MAX_FEATURES = 2_000_000
MAX_CENTERS = 8_000
MAX_FRAMES = 5_000
# Where limits are mounted, the files for limit and use, and the file cache, which can be freed.
CGROUP_1 = (
    "sys/fs/cgroup/memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)
CGROUP_2 = ("sys/fs/cgroup", "memory.max", "memory.current", ("inactive_file", "active_file"))


class LimitError(MemoryError, ValueError):
    """The work was refused before it began, because it is too large."""


def counted(count: int, noun: str) -> str:
    """For messages: "1 row", "2,000 rows", "3 passes"."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith(('s', 'ch')) else 's'}"


def number_text(value: float, digits: int = 3) -> str:
    """For people: 140 and 12,300, not 1.4e+02. Only the very large or small get an exponent."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-5 <= abs(rounded) < 1e12:
        return f"{rounded + 0.0:g}"
    if abs(rounded) >= 1_000:
        return f"{rounded:,}".removesuffix(".0")
    return np.format_float_positional(rounded, trim="-")


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, or say why it cannot be the argument `name`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number; got {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int, or say why it cannot be the argument `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def as_points(name: str, value: Any, dimensions: int | None = None) -> Array:
    """Return `value` as a finite (rows, dimensions) float array."""
    try:
        points = np.asarray(value)
        if points.dtype.kind == "c":
            raise TypeError("complex numbers are not coordinates")
        if points.dtype != np.float32:
            points = points.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a 2-D array of real numbers: {error}") from error
    if points.ndim != 2 or 0 in points.shape:
        raise ValueError(
            f"{name} must have shape (rows, dimensions), at least one of each; got {points.shape}."
        )
    if dimensions is not None and points.shape[1] != dimensions:
        raise ValueError(f"{name} must have {dimensions} columns; got {points.shape[1]}.")
    if not np.isfinite(points).all():
        raise ValueError(f"{name} holds NaN or infinity; drop or fill those rows first.")
    return points


def needs(module: str, extra: str) -> ModuleType:
    """Import a library that only some files need."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This file needs {module.split('.')[0]}: install dqc-widget with its [{extra}] extra."
        ) from error


def within_limit(count: int, limit: int, what: str, way_out: str) -> None:
    if count > limit:
        raise LimitError(f"{count:,} {what} is above the limit of {limit:,}. {way_out}")


def within_memory(size: float, what: str, way_out: str) -> None:
    """Refuse to allocate `size` bytes that this process cannot have."""
    if size < 50e6:
        return
    free = free_memory()
    if size > free:
        raise LimitError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and the limit is the "
            f"{free / 1e9:,.1f} GB now free. {way_out}"
        )


def free_memory() -> int:
    """Bytes left to this process by the machine, its container and `ulimit -v`."""
    room = [psutil.virtual_memory().available]
    process = psutil.Process()
    used = process.memory_info()
    if hasattr(psutil, "RLIMIT_AS"):
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            room.append(cap - used.vms)
    return max(0, min([*room, *cgroup_room()]))


def cgroup_room(root: Path = Path("/")) -> Iterator[int]:
    """What each limit leaves, from this process's control group up. Both versions are read."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage, cache = CGROUP_1 if controllers else CGROUP_2
        # A container may mount its own group as the root, and the folders between are then absent.
        for level in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
            folder = root / mount / level
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text())
                with suppress(OSError):
                    room -= int((folder / usage).read_text())
                    counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    room += sum(int(counts.get(name, 0)) for name in cache)
                yield room
