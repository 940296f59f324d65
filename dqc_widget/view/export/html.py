"""One offline page with the full player."""

import base64
import json
from importlib.resources import files
from itertools import pairwise

import numpy as np

from ...runtime import progress
from ..scene import payloads
from ..scene.frames import batch
from ..scene.picture import Picture
from ..scene.plots import scatter_plot
from .bundles import bundle, packed, packed_bundle
from .report import Report

FILE_BYTES = 200_000_000
COPY_ROWS, DESCRIBED_ROWS = 40_000, 5_000

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<!--
{notices}-->
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Dynamic quantum clustering</title>
<style>html, body, main {{ height: 100%; margin: 0; }}</style></head>
<body><main>{still}</main>
<script type="text/plain" id="code">{code}</script>
<script type="text/plain" id="data">{data}</script>
<script>{loader}</script>
</body></html>"""
_STILL = """<img alt="The clustered rows" style="max-width: 100%; max-height: 90%"
src="data:image/png;base64,{}"><p>Allow scripts to play and turn this picture.</p>"""


def player_page(
    picture: Picture, most_bytes: int = FILE_BYTES, still: bytes = b"", report: Report | None = None
) -> str:
    """The page, with rows thinned to fit `most_bytes`. It says so if they were.

    The PNG `still` shows until the player starts, and so wherever scripts are blocked. With
    no `report` the page is a notebook's copy, which is sent on every change and so kept light.
    """
    notices = files("dqc_widget").joinpath("NOTICES.txt").read_text(encoding="utf-8")
    parts = {
        "code": packed_bundle("standalone.js"),
        "loader": bundle("loader.js"),
        "notices": notices,
    }
    parts["still"] = _STILL.format(base64.b64encode(still).decode()) if still else ""
    model = picture.model
    per_row = 10 + 15 * len(model.stages) + 3 * len(picture.coloring.frames) + 60 * bool(report)
    count = min(len(model.rows) if report else COPY_ROWS, max(1, int(0.9 * most_bytes / per_row)))
    while True:
        progress.report()
        data = packed(_serialised(_contents(picture, count, report)))
        page = _PAGE.format(data=data, **parts)
        if len(page) <= most_bytes or count == 1:
            return page
        count = max(1, int(0.9 * count * most_bytes / len(page)))


def _contents(picture: Picture, count: int, report: Report | None) -> payloads.Payload:
    model = picture.model.sample(count)
    plot, rows = scatter_plot(model, picture.axes), model.rows
    notice = ""
    if model is not picture.model:
        notice = f"Thinned to {len(rows):,} of {len(picture.model.rows):,} rows"
    spans = [(0, 0), *((before + 1, end) for before, end in pairwise([0, *model.stage_ends]))]

    def look(own: Picture) -> payloads.Payload:
        colors, flags = payloads.colors(own, rows), own.flags()[rows].tobytes()
        return {"colors": colors, "legend": payloads.legend(own), "flags": flags}

    return {
        "scene": payloads.scene(model, plot, picture.framing, len(rows), notice),
        "batches": [
            batch(plot, model.keyframes(*span), np.arange(len(rows)), len(rows)) for span in spans
        ],
        "looks": [
            [name, look(own)]
            for name, own in (report.pictures if report else {"": picture}).items()
        ],
        "skeleton": payloads.skeleton(picture, rows),
        "details": picture.describe(rows, briefly=not report and len(rows) > DESCRIBED_ROWS),
        "camera": payloads.camera(picture),
        "playback": payloads.playback(picture),
        "report": report and report.text,
    }


def _serialised(contents: payloads.Payload) -> bytes:
    """A JSON header, a newline, then the binary values that the header points into."""
    blob = bytearray()

    def reference(value: bytes) -> dict[str, list[int]]:
        blob.extend(value)
        return {"$bytes": [len(blob) - len(value), len(value)]}

    return json.dumps(contents, default=reference).encode() + b"\n" + bytes(blob)
