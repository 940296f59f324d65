"""One consistent moment of everything that is drawn."""

import base64
import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...analysis.borders import DOUBTFUL
from ...model.model import Model
from ...model.shapes.order import Order
from ...runtime.checks import Array
from ...runtime.rows import dense, sample_indices
from ...state.clusters import Clusters
from ...state.view import Camera, Playback
from .captions import cell_text
from .coloring import Coloring
from .framing import Framing
from .keyframes import Payload

SELECTED, HIDDEN, NEW, FOCUS, FAINT = 1, 2, 4, 8, 16
TIE_WORDS = {"none": "no border", "neck": "neck"}
THUMBNAIL_BYTES = 400_000
TOOLTIP_DIGITS = 9
TOOLTIP_DETAILS, TOOLTIP_FEATURES, TOOLTIP_LENGTH = 6, 6, 80
SIDES = range(8, 129)
# Beside and below, neighbouring pixels differ by at most this share of what any two do.
SMOOTH = 0.8


@dataclass(frozen=True, eq=False)
class Picture:
    model: Model
    axes: tuple[int, ...]
    coloring: Coloring
    clusters: Clusters
    selection: Array
    hidden_labels: frozenset[str]
    focus: int | None
    frame: int
    playing: bool
    camera: Camera
    playback: Playback
    framing: Framing
    confidence: Array | None  # If doubtful rows are to be faint
    named: int  # How many of the first colour codes have their names written on the picture
    ties: tuple[tuple[int, int, str], ...]  # Pairs of those with no gap, and the border's kind
    caveat: str  # About the colours
    color_column: Hashable | None
    orders: tuple[Order, ...]  # The filaments whose skeletons are drawn
    traced: bool  # Whether that is the user's trace, which has a start

    def flags(self) -> Array:
        """Per row, a sum of SELECTED, HIDDEN, NEW, FOCUS and FAINT."""
        table = self.model.table
        codes = [code for code, text in self.coloring.labels.items() if text in self.hidden_labels]
        hidden = self.clusters.hidden_among(len(table))
        flags = (hidden | np.isin(self.coloring.codes[0], codes)).astype(np.uint8) * HIDDEN
        flags[self.selection[self.selection < len(table)]] |= SELECTED
        flags[table.original_rows :] |= NEW
        if self.focus is not None and self.focus < len(table):
            flags[self.focus] |= FOCUS
        if self.confidence is not None:
            flags[self.confidence < DOUBTFUL] |= FAINT
        return flags

    def legend(self) -> list[Payload]:
        """The entries that have rows in the run, with their counts."""
        coloring = self.coloring
        rows = self.model.space.rows if self.model.preview else self.model.rows
        counts = np.bincount(coloring.codes[0][rows], minlength=len(coloring.palette))
        hidden = self.hidden_labels
        return [
            {"code": code, "label": label, "count": int(counts[code]), "hidden": label in hidden}
            for code, label in coloring.labels.items()
            if counts[code]
        ]

    def images_fit(self, rows: int) -> bool:
        return rows * len(self.model.table.features) <= THUMBNAIL_BYTES

    def describe(self, rows: Array, briefly: bool = False) -> Payload:
        """Tooltip text for `rows`: their identities, and unless `briefly`, some columns."""
        table = self.model.table
        values = dense(table.values[rows][:, :TOOLTIP_FEATURES])
        details = table.details.iloc[rows, :TOOLTIP_DETAILS]
        columns = [(table.index.name or "row", table.index[rows]), *details.items()]
        if table.missing_mask is not None:
            missing = table.missing_mask[rows][:, :TOOLTIP_FEATURES].toarray()
            values = np.where(missing, np.nan, values)
        if len(table.features) <= 5 * TOOLTIP_FEATURES:
            shown = zip(table.features, values.T, strict=False)
            columns += [pair for pair in shown if pair[0] not in table.details.columns]
        colored = self.color_column
        if colored in table.names and colored not in [name for name, _ in columns]:
            columns.insert(1, (colored, table.column(colored).iloc[rows].array))
        columns = columns[:1] if briefly else columns
        return {
            "images": thumbnails(table.values, rows) if self.images_fit(len(rows)) else None,
            "names": [cell_text(name)[:TOOLTIP_LENGTH] for name, _ in columns],
            "cells": [
                [cell_text(v, TOOLTIP_DIGITS)[:TOOLTIP_LENGTH] for v in cells]
                for _, cells in columns
            ],
        }


def image_range(values: Array | sparse.sparray) -> tuple[float, float] | None:
    """The values of black and white, if the rows are images."""
    side = math.isqrt(values.shape[1])
    if side**2 != values.shape[1] or side not in SIDES:
        return None
    some = dense(values[sample_indices(values.shape[0], 50)])
    images = (some - some.mean(axis=0)).reshape(-1, side, side)
    along, near = sorted(np.square(np.diff(images, axis=axis)).mean() for axis in (1, 2))
    # A spectrum, folded, is far smoother along its lines than across them.
    is_image = near < 6 * along and along + near < SMOOTH * 4 * images.var(axis=(1, 2)).mean()
    return (float(some.min()), float(some.max())) if is_image else None


def thumbnails(values: Array | sparse.sparray, rows: Array) -> list[str] | None:
    """Each row's grey levels in base64, line by line."""
    if (limits := image_range(values)) is None:
        return None
    greys = np.interp(dense(values[rows]), limits, (0, 255)).round().astype(np.uint8)
    return [base64.b64encode(row.tobytes()).decode() for row in greys]
