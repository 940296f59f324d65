"""Row-chunk work on a Dask cluster. Importing this module needs the `dask` extra."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from distributed import Client, default_client, futures_of

from .checks import Array, as_points, free_memory
from .progress import report, track
from .rows import ChunkFunction, Rows, chunk_slices, sample_indices

PROGRESS_STEPS = 16
POLL_SECONDS = 0.03
HELD_SHARE = 0.1


class DaskRows(Rows):
    """Uses the chunks that `Rows` would, so the results are the same.

    Chunks travel inside the task graph and are never scattered, because the scheduler can then
    redo whatever a lost worker held.
    """

    def __init__(self, points: Any, client: Client | None, with_gaps: bool = False) -> None:
        """`with_gaps` lets rows of NaN stand for ones that were set aside. They give NaN."""
        self.with_gaps = with_gaps
        self.client, self.distributed = _given_or_default(client), isinstance(points, da.Array)
        if not self.distributed:
            points = as_points("points", points)
        elif points.ndim != 2 or not np.all(np.array(points.shape) > 0):
            raise ValueError(
                f"points must be a 2-D Dask array of known, non-empty shape; got {points.shape}."
            )
        super().__init__(points)
        chunks = (
            tuple(part.stop - part.start for part in chunk_slices(self.count, self.dimensions)),
            self.dimensions,
        )
        if self.distributed:
            check: Any = np.asarray if with_gaps else partial(as_points, "points")
            self.blocks = points.rechunk(chunks).map_blocks(check, meta=np.empty((0, 0)))
        else:
            self.blocks = da.from_array(points, chunks, name=False)

    def like(self, points: Any) -> Rows:
        return self if points is self.points else DaskRows(points, self.client, self.with_gaps)

    def sample(self, count: int, seed: int = 0) -> Array:
        if not self.distributed:
            return super().sample(count, seed)
        wanted = count
        while True:
            rows = self.gather(self.blocks[sample_indices(self.count, wanted, seed)]).astype(float)
            rows = rows[~np.isnan(rows[:, 0])]
            if len(rows) >= count or wanted >= self.count:
                return rows[sample_indices(len(rows), count, seed)]
            wanted = 2 * wanted * count // max(len(rows), count // 10, 1)

    def gather(self, collection: Any) -> Any:
        if self.client is None:
            return collection.compute()
        with _large_graphs():
            future = self.client.compute(collection)
        self._await([future], None)
        return future.result()

    def fold(
        self, work: ChunkFunction, combine: Callable[[Array, Array], Array], task: str
    ) -> Array:
        shared = dask.delayed(work, traverse=False)
        parts = [
            dask.delayed(_fold_chunk)(block, shared) for block in self.blocks.to_delayed().ravel()
        ]
        combine = partial(_combine_any, combine)
        while len(parts) > PROGRESS_STEPS:
            parts = _halve(parts, combine)
        if self.client is not None:
            with _large_graphs():
                parts = self.client.persist(parts)
            self._await(futures_of(parts), task)
        while len(parts) > 1:
            parts = _halve(parts, combine)
        return self.gather(parts[0])

    def map(self, work: ChunkFunction, width: int, dtype: Any, task: str) -> Any:
        out = da.map_blocks(
            _map_chunk,
            self.blocks,
            dask.delayed(work, traverse=False),
            width,
            chunks=(self.blocks.chunks[0], (width,)),
            meta=np.empty((0, 0), dtype),
        )
        if self.client is not None:
            with _large_graphs():
                out = self.client.persist(out)
            self._await(futures_of(out), task)
        if self.distributed:
            return out
        blocks = track(list(out.blocks), task)
        return np.concatenate([self.gather(block) for block in blocks])

    def _await(self, futures: list[Any], task: str | None) -> None:
        """Wait in a way that can be cancelled. Dropping the futures then frees the cluster."""
        steps = range(len(futures))
        for done in track(steps, task) if task else steps:
            while not futures[done].done():
                report()
                time.sleep(POLL_SECONDS)
            if futures[done].status != "finished":
                futures[done].result()


def held(points: Any, client: Client | None, task: str) -> Any:
    """Computed once and kept: on the cluster, or here if that takes little of the free memory."""
    if client := _given_or_default(client):
        with _large_graphs():
            return client.persist(points)
    if points.nbytes > HELD_SHARE * free_memory():
        return points
    blocks = np.arange(points.numblocks[0])
    parts = np.array_split(blocks, min(len(blocks), PROGRESS_STEPS))
    return da.concatenate([points.blocks[part].persist() for part in track(parts, task)])


def _given_or_default(client: Any) -> Client | None:
    if client is None:
        with suppress(ValueError):
            return default_client()
    elif not isinstance(client, Client):
        raise TypeError(f"client must be a dask.distributed.Client; got {client!r}.")
    elif client.status != "running":
        raise RuntimeError("The Dask client that was passed has closed. Explore with a new one.")
    return client


def any_closed(arrays: list[Any]) -> bool:
    futures = (future for array in arrays if array is not None for future in futures_of(array))
    return any(future.client is None or future.client.status != "running" for future in futures)


def _fold_chunk(chunk: Array, work: ChunkFunction) -> Array | None:
    present = ~np.isnan(chunk[:, 0])
    return work(chunk[present]) if present.any() else None


def _combine_any(combine: Callable[[Array, Array], Array], first: Any, second: Any) -> Any:
    return second if first is None else first if second is None else combine(first, second)


def _map_chunk(chunk: Array, work: ChunkFunction, width: int) -> Array:
    if (present := ~np.isnan(chunk[:, 0])).all():
        return work(chunk)
    out = np.full((len(chunk), width), np.nan)
    if present.any():
        out[present] = work(chunk[present])
    return out


def _halve(parts: list[Any], combine: Callable[[Array, Array], Array]) -> list[Any]:
    pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
    return [dask.delayed(combine)(*pair) if len(pair) == 2 else pair[0] for pair in pairs]


@contextmanager
def _large_graphs() -> Iterator[None]:
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        yield
