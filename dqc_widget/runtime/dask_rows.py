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

from .checks import Array, as_points
from .progress import report, track
from .rows import ChunkFunction, Rows, chunk_slices, sample_indices

PROGRESS_STEPS = 16
POLL_SECONDS = 0.03


class DaskRows(Rows):
    """Uses the chunks that `Rows` would, so the results are the same.

    Chunks travel inside the task graph and are never scattered, because the scheduler can then
    redo whatever a lost worker held.
    """

    def __init__(self, points: Any, client: Client | None) -> None:
        if client is None:
            with suppress(ValueError):
                client = default_client()
        elif not isinstance(client, Client):
            raise TypeError(f"client must be a dask.distributed.Client; got {client!r}.")
        self.client, self.distributed = client, isinstance(points, da.Array)
        if not self.distributed:
            points = as_points("points", points)
        elif points.ndim != 2 or not np.all(np.array(points.shape) > 0):
            raise ValueError(
                f"points must be a 2-D Dask array of known, non-empty shape; got {points.shape}."
            )
        super().__init__(points)
        chunks = tuple(part.stop - part.start for part in chunk_slices(self.count)), self.dimensions
        if self.distributed:
            check = partial(as_points, "points")
            self.blocks = points.rechunk(chunks).map_blocks(check, meta=np.empty((0, 0)))
        else:
            self.blocks = da.from_array(points, chunks, name=False)

    def like(self, points: Any) -> Rows:
        return self if points is self.points else DaskRows(points, self.client)

    def sample(self, count: int, seed: int = 0) -> Array:
        if not self.distributed:
            return super().sample(count, seed)
        return self.gather(self.blocks[sample_indices(self.count, count, seed)]).astype(float)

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
        parts = [dask.delayed(_call)(block, shared) for block in self.blocks.to_delayed().ravel()]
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
            _call,
            self.blocks,
            dask.delayed(work, traverse=False),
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


def _call(chunk: Array, work: ChunkFunction) -> Array:
    return work(chunk)


def _halve(parts: list[Any], combine: Callable[[Array, Array], Array]) -> list[Any]:
    pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
    return [dask.delayed(combine)(*pair) if len(pair) == 2 else pair[0] for pair in pairs]


@contextmanager
def _large_graphs() -> Iterator[None]:
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        yield
