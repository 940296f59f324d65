"""What was found, and what lies between clusters, in words that an analyst understands."""

from collections.abc import Hashable, Sequence

from ..clustering.borders import Border
from ..pipeline.run import Run
from ..runtime.checks import counted, number_text
from ..tables.names import listed, name_text
from .clusters import Clusters

FEWEST_TO_TELL = 30  # rows
_WORDS = {"none": "no border with", "neck": "a neck to", "gap": "a gap to"}
MOST_NAMED = 4


def findings(run: Run, clusters: int, wells: int, borders: Sequence[Border], asked: bool) -> str:
    """`asked` is whether the user gave the number of clusters."""
    sigma = number_text(run.sigma)
    if clusters == 1 and not asked:
        if len(run.rows) < FEWEST_TO_TELL:
            return (
                f"With {counted(len(run.rows), 'row')} there are too few to tell groups from "
                "chance, unless they lie far apart. If you know their number, give it."
            )
        return f"Found no structure that parts the rows at σ {sigma}. They form one cluster."
    text = f"Found {counted(clusters, 'cluster')} at σ {sigma}, from {counted(wells, 'well')}."
    if slices := sum(border.kind == "none" for border in borders):
        pairs = f"{slices} of {len(borders)} pairs of neighbours {'has' if slices == 1 else 'have'}"
        subject = "They have" if slices == len(borders) else pairs
        text += f" {subject} no border: slices of one continuum."
    if lone := dict.fromkeys(lone_column(run, b.column) for b in borders if b.column >= 0):
        text += f" A single column makes a split: {listed(lone)}."
    return text


def lone_column(run: Run, column: int) -> Hashable | None:
    """The name of the column that makes a split alone, if one does."""
    return None if column < 0 else run.space.compared_columns[column]


def borders_text(run: Run, borders: Sequence[Border], names: list[str], number: int) -> str:
    """Those of one cluster, the most open first."""
    phrases = []
    for kind, words in _WORDS.items():
        others = [
            names[b.one + b.other - number]
            + ("" if b.column < 0 else f" (in {name_text(lone_column(run, b.column))} alone)")
            for b in borders
            if b.kind == kind and number in (b.one, b.other)
        ]
        more = f" and {len(others) - MOST_NAMED} more" if len(others) > MOST_NAMED else ""
        phrases += [f"{words} {', '.join(others[:MOST_NAMED])}{more}"] * bool(others)
    return "; ".join(phrases)


def found_elsewhere(run: Run | None, clusters: Clusters) -> str:
    """Says so if the clusters come from other settings than those on show."""
    found_at = clusters.branches and clusters.branches.found_at
    if not found_at or run is None or not clusters.entries:
        return ""
    for name, then, now in zip(("σ", "mass"), found_at, (run.sigma, run.mass), strict=True):
        if number_text(then) != number_text(now):
            return f"Clusters were found at {name} {number_text(then)}, not {number_text(now)}"
    return ""
