"""What the page is given, live or in a file. js/src/player/payloads.ts reads the same shapes."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.features import Features
from ...analysis.markers import Contrast
from ...model.model import Model
from ...runtime.checks import Array, counted, number_text
from .captions import cell_text
from .coordinates import EDGE, Plot
from .framing import Framing
from .keyframes import Payload, packed
from .overlays import skeleton_of
from .picture import Picture

MOST_LINES = 40


def scene(model: Model, plot: Plot, framing: Framing, rows: int, notice: str = "") -> Payload:
    labels, number = [], 0
    for stage in model.stages:
        number += stage.kind == "stage"
        labels.append(f"Stage {number}" if stage.kind == "stage" else "Settling")
    if model.preview and model.stages:
        notice = f"Preview from {len(model.rows):,} rows"
    elif model.preview:
        notice = "A first look, at a sample"
    elif not notice and (pinned := int((np.abs(plot.normalised(0)) >= EDGE).any(axis=1).sum())):
        notice = f"{counted(pinned, 'far outlier')} drawn at the edge"
    return {
        "rows": rows,
        "axes": plot.axes(),
        "stretch": plot.stretch,
        **asdict(framing),
        "ticks": plot.stretch or plot.still or model.space.embedding.map is None,
        "still": plot.still,
        "stages": [{"end": e, "label": t} for e, t in zip(model.stage_ends, labels, strict=True)],
        "notice": notice,
    }


def colors(picture: Picture, pick: Array | slice = slice(None)) -> Payload:
    coloring = picture.coloring
    return {
        "palette": coloring.palette,
        "frames": list(coloring.frames),
        "codes": packed(coloring.codes[:, pick]),
    }


def legend(picture: Picture) -> Payload:
    coloring = picture.coloring
    return {
        "title": coloring.title,
        "scale": coloring.scale,
        "limits": coloring.limits,
        "entries": picture.legend(),
        "named": picture.named,
        "ties": [list(tie) for tie in picture.ties],
        "caveat": picture.caveat,
    }


def skeleton(picture: Picture, rows: Array, numbers: Array | None = None) -> Payload:
    """Through `rows` of the table, which the player knows by `numbers`, or else counts from 0."""
    found = skeleton_of(picture, rows)
    anchors = [some if numbers is None else numbers[some].tolist() for some in found.anchors]
    return {"anchors": anchors, "edges": [*map(list, found.edges)], "start": found.start}


def marker(features: Features, found: Contrast, at: int) -> Payload:
    return {
        "feature": at,
        "name": cell_text(features.names[at]),
        "column": cell_text(features.source(at)),
        "effect": round(float(found.effect[at]), 2),
        "inside": features.text(at, found.inside[at]),
        "outside": features.text(at, found.outside[at]),
    }


def answer(found: pd.DataFrame, figure: bytes = b"") -> Payload:
    """A comparison, rules or outliers, for js/src/panels/answer.ts. `figure` is a PNG."""

    def text(cell: Any) -> str:
        if pd.isna(cell):
            return ""
        return number_text(cell) if isinstance(cell, float) else cell_text(cell)

    are_shares = found.index.name == "cluster" and "samples" in found.attrs
    shares = found.shape[1] - 3 if are_shares else 0
    notes = [*found.attrs.get("notes", ())]
    if len(found) > MOST_LINES:
        notes.append(f"These are the first {MOST_LINES} of {len(found):,}.")
    return {
        "head": [*map(cell_text, [found.index.name or "row", *found.columns])],
        "lines": [
            [cell_text(label), *(f"{c:.1%}" for c in cells[:shares]), *map(text, cells[shares:])]
            for label, *cells in found.head(MOST_LINES).itertuples()
        ],
        "notes": [*map(cell_text, notes)],
        "figure": base64.b64encode(figure).decode(),
    }
