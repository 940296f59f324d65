"""What a page for sending holds beside the picture: other colours, the summary, and the notes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ...runtime.checks import number_text
from ...state.view import COLOR_MODES, ColorChoice, mode_name
from ...tables.categories import sorts_rows
from ..scene.answers import answer
from ..scene.coloring import cell_text
from ..scene.director import Director
from ..scene.payloads import Payload, marker
from ..scene.picture import Picture

MOST_COLUMNS, MOST_CLUSTERS, MARKERS, COLORING_MARKERS = 12, 60, 8, 2
OUTLIERS = 10
COLOR_CELLS = 20_000_000  # Rows times colourings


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
            entries = [marker(features, found, at) for at in best]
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
            yield cell_text(title), answer(found, comparison_png(found))
    if 1 < len(clusters.entries) <= MOST_CLUSTERS:
        yield "Rules", answer(questions.rules(model, clusters).table)
    yield "Outliers", answer(questions.outliers(model, OUTLIERS))
