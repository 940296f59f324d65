"""Keyframes as few bytes. js/src/player/unpacking.ts reads them.

Over a stage, every row follows nearly the same few curves in time. So a batch holds those curves,
and how much of each a row has. It starts from the last keyframe of the batch before.
"""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...runtime.checks import Array
from ...runtime.rows import sample_indices
from .coordinates import EDGE, Plot

Payload = dict[str, Any]
QUANTUM = EDGE / 32767  # The player's unit
FITTED_ROWS = 1_500
# nbclient never drops a buffer that it has stored, so bytes only ever give way to other bytes.
NO_BATCH: Payload = {"frames": [], "weights": [], "amounts": b"", "rows": b""}


def packed(values: Array) -> bytes:
    """16-bit numbers, deflated with all their low bytes first, as the high ones hardly vary."""
    planes = np.ascontiguousarray(values, "<u2").view(np.uint8).reshape(-1, 2).T
    packer = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    return packer.compress(planes.tobytes()) + packer.flush()


def step_for(rows: int) -> int:
    """In quanta, of which a pixel has about a hundred. Many rows hide each other's rounding."""
    return 2 if rows <= 5_000 else 8 if rows <= 100_000 else 24


def batch(plot: Plot, frames: Sequence[int], rows: Array, total: int) -> Payload:
    """Frame 0 alone, or frames that follow on from the one before the first of them.

    `rows` are the player's numbers for those of `plot`, of which it has `total`.
    """
    step = step_for(len(rows))
    if frames[0] == 0:
        weights, amounts = np.ones((1, 1)), plot.normalised(0)[None]
    else:
        weights, amounts = _curves(plot, frames, step * QUANTUM)
    known = np.flatnonzero(np.isfinite(plot.normalised(0)[:, 0])) if plot.still else slice(None)
    whole = np.rint(amounts[:, known] / (step * QUANTUM)).astype(np.int32)
    listed = frames[0] == 0 and len(rows[known]) < total
    return {
        "frames": list(frames),
        "weights": (step * weights).round(5).tolist(),
        "amounts": packed((whole << 1) ^ (whole >> 31)),  # So that small negative ones are small
        "rows": rows[known].astype("<u4").tobytes() if listed else b"",
    }


def _curves(plot: Plot, frames: Sequence[int], tolerance: float) -> tuple[Array, Array]:
    """Weights by frame and curve, and amounts by curve, row and axis. The last frame is exact."""
    before = plot.normalised(frames[0] - 1)
    moves = np.array([(plot.normalised(frame) - before).astype(np.float32) for frame in frames])
    some = np.nan_to_num(moves[:, sample_indices(len(before), FITTED_ROWS)]).astype(float)
    some = some.reshape(len(frames), -1)
    along = some @ some[-1] / (some[-1] @ some[-1] or 1)
    along = np.append(np.clip(along[:-1], -1, 1), [1])
    rest = some - np.outer(along, some[-1])
    curves, count = np.linalg.svd(rest, full_matrices=False)[0], 0
    while count < len(frames) and np.quantile(np.abs(rest).max(axis=0), 0.999) > 2 * tolerance:
        rest, count = rest - np.outer(curves[:, count], curves[:, count] @ rest), count + 1
    # With weights of at most 1, rounding an amount moves no frame by more.
    peaks = np.abs(curves[:, :count]).max(axis=0)
    mixes = np.vstack([np.zeros(len(frames)), (curves[:, :count] * peaks).T])
    mixes[:, -1] += np.append([1], -mixes[1:] @ along)
    weights = np.column_stack([along, curves[:, :count] / peaks])
    return weights, np.tensordot(mixes.astype(np.float32), moves, 1)
