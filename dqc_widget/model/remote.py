"""All the rows of a Dask table, of which only a sample is here. They stay on the cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from secrets import token_hex
from typing import Any

import numpy as np

from ..runtime.checks import Array, DaskArray, DaskClient
from ..runtime.progress import quietly
from ..tables.table import Table
from ..tables.whole import row_sizes
from .motion.track import Track
from .preparation.prepared import Prepared
from .reference import Reference
from .settings import Removal


@dataclass(frozen=True, eq=False)
class RemoteRows:
    """Rows that were removed are NaN."""

    placing: Reference
    reference: Callable[[], Reference]  # With the landmarks, which may be slow to find
    removals: tuple[Removal, ...]
    client: DaskClient

    @cached_property
    def points(self) -> DaskArray:
        """Embedded as the sample was."""
        if self.placing.embedding.map is not None:
            return self._on_map[:, :-1]
        prepared = self.placing.prepared
        return self._over_rows(
            _place, self.placing, self.placing.embedding.place(prepared[:1]).size
        )

    @property
    def nearest(self) -> DaskArray:
        """A column of each row's nearest landmark."""
        if self.placing.embedding.map is not None:
            return self._on_map[:, -1:]
        return self._over_rows(_match, self.reference(), 1)

    @cached_property
    def _on_map(self) -> DaskArray:
        from ..runtime.dask_rows import held

        assert self.placing.embedding.map is not None
        # Every stage makes several passes, and placing the rows costs more than any of them.
        width = self.placing.embedding.map.places.shape[1] + 1
        return held(
            self._over_rows(_map, self.placing, width), self.client, "Placing rows on the map"
        )

    def _over_rows(
        self, work: Callable[[Reference, Table], Array], reference: Reference, width: int
    ) -> DaskArray:
        rows = reference.prepared.table.remote.astype(float)
        travels = replace(reference.detached(), detects_novelty=False)
        chunks, meta = (rows.chunks[0], (width,)), np.empty((0, 0))
        found = rows.map_blocks(partial(_on_chunk, work, travels), chunks=chunks, meta=meta)
        for removal in self.removals:
            found = np.where(removal.remote[:, None], np.nan, found)
        return found

    def positions(self, track: Track, frame: int) -> DaskArray:
        if frame == 0:
            return self.points
        (stage, within), packets = track.locate(frame), track.motion.packets
        if packets is None:
            assert stage.remote is not None
            return stage.remote.frame(within)
        placement = np.hstack(packets.placement(stage.frame(within)))
        work = partial(_taken_along, placement[np.append(packets.of_landmark, [-1])])
        return self.points.map_blocks(work, self.nearest, meta=np.empty((0, 0)))

    def coverage(self, track: Track) -> DaskArray:
        first, packets = track.stages[0], track.motion.packets
        if packets is None:
            assert first.remote is not None
            return first.remote.coverage
        return self.looked_up(first.coverage[packets.of_landmark], 0.0, np.nan)

    def labels(self, codes: Array, landmark_rows: Array) -> DaskArray:
        """From the `codes` of the sample. Rows set aside together take the commonest among them."""
        found: Any = self.looked_up(codes[landmark_rows], -1, -1)
        for removal in self.removals:
            found = np.where(
                removal.remote, np.bincount(codes[removal.rows] + 1).argmax() - 1, found
            )
        return found

    def looked_up(self, values: Array, far: float, removed: float) -> DaskArray:
        """For every row, the value of its nearest landmark. Some are `far` from all, or removed."""
        values = np.append(values, np.array([removed, far], values.dtype))
        options = {"drop_axis": 1, "meta": values[:0], "name": f"dqc-nearest-{token_hex(8)}"}
        return self.nearest.map_blocks(partial(_looked_up, values, -2), **options)

    def held(self) -> "DaskArray | None":
        """What has been left on the cluster so far."""
        return vars(self).get("points")


def _on_chunk(
    work: Callable[[Reference, Table], Array], reference: Reference, rows: Array
) -> Array:
    like = reference.prepared.table
    if (whole := like.whole) is not None and whole.sizes is not None:
        whole = replace(whole, sizes=row_sizes(rows[:, np.array(whole.features)], whole.prepare))
    table = replace(
        Table.of_matrix(rows[:, np.array(like.features)]), features=like.features, whole=whole
    )
    with quietly():
        return work(reference, table)


def _place(reference: Reference, table: Table) -> Array:
    return reference.place(table, np.arange(len(table)))


def _match(reference: Reference, table: Table) -> Array:
    return reference.nearest(table, np.arange(len(table)))[:, None].astype(float)


def _map(reference: Reference, table: Table) -> Array:
    """Each row's place, and then its nearest landmark."""
    chart = reference.embedding.map
    assert chart is not None

    def place(block: Prepared) -> Array:
        located = chart.index.locate(block)
        return np.column_stack([chart.place(located), located.nearest])

    return reference.compared(table, np.arange(len(table))).by_blocks(place, "Placing rows")


def _looked_up(values: Array, removed: int, nearest: Array) -> Array:
    return values[np.nan_to_num(nearest[:, 0], nan=removed).astype(int)]


def _taken_along(placement: Array, start: Array, nearest: Array) -> Array:
    """`placement` has a scale and then a shift for each landmark, and for rows that have none."""
    own = _looked_up(placement, -1, nearest)
    return own[:, :1] * start + own[:, 1:]
