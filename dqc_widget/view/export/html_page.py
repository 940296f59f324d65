"""One offline page: the full player and, if it is for sending, a report beside it."""

import base64
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib.resources import files
from itertools import pairwise

import numpy as np

from ...runtime import progress
from ...runtime.checks import number_text
from ...state.view import COLOR_MODES, ColorChoice, mode_name
from ...tables.categories import sorts_rows
from ..scene import payloads
from ..scene.captions import cell_text
from ..scene.coordinates import scatter_plot
from ..scene.director import Director
from ..scene.keyframes import Payload, batch
from ..scene.picture import Picture
from .bundles import bundle, packed, packed_bundle

MOST_COLUMNS, MOST_CLUSTERS, MARKERS, COLORING_MARKERS = 12, 60, 8, 2
OUTLIERS = 10
COLOR_CELLS = 20_000_000  # Rows times colourings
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


@dataclass(frozen=True, eq=False)
class Report:
    pictures: dict[str, Picture]  # By their place in the colour menu. The first is on show.
    text: Payload


def report_of(director: Director, notes: list[str]) -> Report:
    first, results, chosen = director.picture(), director.results, director.view.color
    model, clusters, table = first.model, first.clusters, first.model.table
    modes = ["clusters", "confidence"] if clusters.entries else []
    if director.tracing.trace is not None:
        modes += ["position", "branch"]
    choices = {f"({COLOR_MODES[m]})": ColorChoice.of(mode_name(m, table), table) for m in modes}
    some = table.details.iloc[:: 1 + len(table) // 5_000, :MOST_COLUMNS]
    columns = [
        name for name, cells in some.items() if cells.dtype.kind in "iufmM" or sorts_rows(cells)
    ]
    summary, markers, scale = [], [], ""
    if clusters.entries:
        profile, lines = results.profile(model, clusters), results.summary(model, clusters)
        features, scale = profile.features, profile.features.scale
        summary = [[lines.index.name, *lines.columns]] + [
            [number_text(cell, 2) if isinstance(cell, float) else cell_text(cell) for cell in line]
            for line in lines.head(MOST_CLUSTERS).itertuples()
        ]
        for number, found in [*profile.contrasts.items()][:MOST_CLUSTERS]:
            best = found.best(MARKERS, features.raised(True)).tolist()
            columns += map(features.source, best[:COLORING_MARKERS])
            entries = [payloads.marker(features, found, at) for at in best]
            markers.append({"name": clusters.names[number], "markers": entries})
    columns += table.features[:MOST_COLUMNS] if len(table.features) <= 3 * MOST_COLUMNS else ()
    choices |= {cell_text(name): ColorChoice(name) for name in columns}
    own = f"({COLOR_MODES[chosen.mode]})" if chosen.mode else "(none)"
    own = own if chosen.mode or chosen.given is None else first.coloring.title
    own = own if chosen.column is None else cell_text(chosen.column)
    choices.pop(own, None)
    others = [*choices.items()][: COLOR_CELLS // len(table)]
    pictures = {own: first} | {label: director.picture(model, choice) for label, choice in others}
    text = {
        "summary": summary,
        "markers": markers,
        "scale": scale,
        "answers": [*_answers(director, first)],
        "notes": [*map(cell_text, notes)],
    }
    return Report(pictures, text)


def _answers(director: Director, picture: Picture) -> Iterator[tuple[str, Payload]]:
    """The last comparison, the rules and the outliers, each under its heading."""
    from ..figures.plotting import comparison_png

    questions, model, clusters = director.questions, picture.model, picture.clusters
    if asked := questions.last_comparison:
        with suppress(ValueError):  # Its cluster or its rows are gone.
            title = "Comparison" if asked.within is None else f"Comparison within {asked.within}"
            found = questions.compare(model, clusters, asked)
            yield cell_text(title), payloads.answer(found, comparison_png(found))
    if 1 < len(clusters.entries) <= MOST_CLUSTERS:
        yield "Rules", payloads.answer(questions.rules(model, clusters).table)
    yield "Outliers", payloads.answer(questions.outliers(model, OUTLIERS))


def player_page(
    picture: Picture, most_bytes: int = FILE_BYTES, still: bytes = b"", report: Report | None = None
) -> str:
    """The page, with rows thinned to fit `most_bytes`. It says so if they were.

    The PNG `still` shows until the player starts, and so wherever scripts are blocked. With
    no `report` the page is a notebook's copy, which is sent on every change and so kept light.
    """
    notices = files("dqc_widget").joinpath("NOTICES.txt").read_text(encoding="utf-8")
    image = _STILL.format(base64.b64encode(still).decode()) if still else ""
    scripts = {"code": packed_bundle("standalone.js"), "loader": bundle("loader.js")}
    model = picture.model
    per_row = 10 + 15 * len(model.stages) + 3 * len(picture.coloring.frames) + 60 * bool(report)
    count = min(len(model.rows) if report else COPY_ROWS, max(1, int(0.9 * most_bytes / per_row)))
    while True:
        progress.report()
        data = packed(_serialised(_contents(picture, count, report)))
        page = _PAGE.format(notices=notices, still=image, data=data, **scripts)
        if len(page) <= most_bytes or count == 1:
            return page
        count = max(1, int(0.9 * count * most_bytes / len(page)))


def _contents(picture: Picture, count: int, report: Report | None) -> Payload:
    model = picture.model.sample(count)
    plot, rows = scatter_plot(model, picture.axes), model.rows
    notice = ""
    if model is not picture.model:
        notice = f"Thinned to {len(rows):,} of {len(picture.model.rows):,} rows"
    spans = [(0, 0), *((before + 1, end) for before, end in pairwise([0, *model.stage_ends]))]

    def look(own: Picture) -> Payload:
        colors, flags = payloads.colors(own, rows), own.flags()[rows].tobytes()
        return {"colors": colors, "legend": payloads.legend(own), "flags": flags}

    numbers, pictures = np.arange(len(rows)), report.pictures if report else {"": picture}
    return {
        "scene": payloads.scene(model, plot, picture.framing, len(rows), notice),
        "batches": [batch(plot, model.keyframes(*span), numbers, len(rows)) for span in spans],
        "looks": [[name, look(own)] for name, own in pictures.items()],
        "skeleton": payloads.skeleton(picture, rows),
        "details": picture.describe(rows, briefly=not report and len(rows) > DESCRIBED_ROWS),
        "camera": asdict(picture.camera),
        "playback": asdict(picture.playback),
        "report": report and report.text,
    }


def _serialised(contents: Payload) -> bytes:
    """A JSON header, a newline, then the binary values that the header points into."""
    blob = bytearray()

    def reference(value: bytes) -> dict[str, list[int]]:
        blob.extend(value)
        return {"$bytes": [len(blob) - len(value), len(value)]}

    return json.dumps(contents, default=reference).encode() + b"\n" + bytes(blob)
