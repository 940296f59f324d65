"""One offline page with the full player."""

import base64
import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np

from ..runtime.progress import report
from ..scene import payloads
from ..scene.picture import Picture
from .bundles import bundle

FILE_BYTES = 200_000_000
MOST_KEYFRAMES = 90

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


def _packed(raw: bytes) -> str:
    """Base64 holds no markup, so nothing in a user's text can break out of the page."""
    return base64.b64encode(gzip.compress(raw, 3, mtime=0)).decode()


@cache
def _player_code() -> str:
    return _packed(bundle("standalone.js").encode())


def player_page(picture: Picture, most_bytes: int = FILE_BYTES, still: bytes = b"") -> str:
    """The page, with rows and frames thinned to fit `most_bytes`. It says so if rows were.

    The PNG `still` shows until the player starts, and so wherever scripts are blocked.
    """
    notices = files("dqc_widget").joinpath("NOTICES.txt").read_text(encoding="utf-8")
    parts = {"code": _player_code(), "loader": bundle("loader.js"), "notices": notices}
    parts["still"] = _STILL.format(base64.b64encode(still).decode()) if still else ""
    run = picture.run
    frames = run.keyframes()
    if len(frames) > MOST_KEYFRAMES and 8 * len(frames) * len(run.rows) > most_bytes / 4:
        frames = sorted({*frames[:: -(-len(frames) // MOST_KEYFRAMES)], *run.stage_ends})
    per_row = 8 * len(frames) + 3 * len(picture.coloring.frames) + 60
    count = min(len(run.rows), max(1, int(0.9 * most_bytes / per_row)))
    while True:
        report()
        data = _packed(_serialised(_contents(picture, frames, count)))
        page = _PAGE.format(data=data, **parts)
        if len(page) <= most_bytes or count == 1:
            return page
        count = max(1, int(0.9 * count * most_bytes / len(page)))


def _contents(picture: Picture, frames: list[int], count: int) -> payloads.Payload:
    run = picture.run.sample(count)
    plot, rows = payloads.scatter_plot(run, picture.axes), run.rows
    notice = ""
    if run is not picture.run:
        notice = f"Thinned to {len(rows):,} of {len(picture.run.rows):,} rows"
    return {
        "scene": payloads.scene(run, plot, picture.framing, len(rows), notice),
        "batch": payloads.batch(plot, frames, np.arange(len(rows)), len(rows)),
        "colors": payloads.colors(picture, rows),
        "legend": payloads.legend(picture),
        "skeleton": payloads.skeleton(picture, rows),
        "flags": picture.flags()[rows].tobytes(),
        "details": picture.describe(rows),
        "camera": payloads.camera(picture),
        "playback": payloads.playback(picture),
    }


def _serialised(contents: payloads.Payload) -> bytes:
    """A JSON header, a newline, then the binary values that the header points into."""
    blob = bytearray()

    def reference(value: bytes) -> dict[str, list[int]]:
        blob.extend(value)
        return {"$bytes": [len(blob) - len(value), len(value)]}

    return json.dumps(contents, default=reference).encode() + b"\n" + bytes(blob)
