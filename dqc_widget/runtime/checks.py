"""Argument checks and size limits that every layer shares."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

Array = NDArray[Any]

MAX_ROWS = 20_000_000
MAX_FEATURES = 2_000_000
MAX_CENTERS = 8_000
MAX_FRAMES = 5_000


class LimitError(MemoryError, ValueError):
    """The work was refused before it began, because it is too large."""


def counted(count: int, noun: str) -> str:
    """For messages: "1 row", "2,000 rows", "3 passes"."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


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
    try:
        with open("/sys/fs/cgroup/memory.max") as container:
            room.append(int(container.read()) - used.rss)
    except (OSError, ValueError):
        pass  # Not in a container, or in one without a cap.
    return max(0, min(room))
