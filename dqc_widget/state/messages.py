"""What was found, and what lies between clusters, in words that an analyst understands."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import homogeneity_score

from ..analysis.borders import Border
from ..model.model import Model
from ..model.shapes.order import FILAMENTS, Order
from ..model.shapes.pieces import Piece
from ..runtime.checks import Array, counted, number_text
from ..runtime.rows import sample_indices
from ..tables.categories import sorts_rows
from ..tables.feature_columns import looks_like_batch
from ..tables.names import listed, name_text
from .clusters import Clusters

FEWEST_TO_TELL = 30  # rows
_WORDS = {"none": "no border with", "neck": "a neck to", "gap": "a gap to"}
_WORDS["unclear"] = "too few links to tell with"
MOST_NAMED = 4
START_IN_PARTS = 0.25  # A step in position between a start's own rows
FOLLOWS_BATCH = 0.4  # The share of a column's entropy that the clusters explain


def findings(model: Model, clusters: int, borders: Sequence[Border], asked: bool) -> str:
    """`asked` is whether the user gave the number of clusters."""
    sigma = number_text(model.motion.sigma)
    if clusters == 1 and not asked:
        if len(model.rows) < FEWEST_TO_TELL:
            return (
                f"With {counted(len(model.rows), 'row')} there are too few to tell groups from "
                "chance, unless they lie far apart. If you know their number, give it."
            )
        return f"Found no structure that parts the rows at σ {sigma}. They form one cluster."
    text = f"Found {counted(clusters, 'cluster')} at σ {sigma}."
    if slices := sum(border.kind == "none" for border in borders):
        pairs = f"{slices} of {len(borders)} pairs of neighbours {'has' if slices == 1 else 'have'}"
        subject = "They have" if slices == len(borders) else pairs
        text += f" {subject} no border: slices of one continuum."
    if lone := dict.fromkeys(lone_column(model, b.column) for b in borders if b.column >= 0):
        text += f" A single column makes a split: {listed(lone)}."
    return text


def shaped_pieces(model: Model, codes: Array, borders: Sequence[Border]) -> dict[Piece, list[int]]:
    """The filaments, and the sheets that no border crosses, each with the clusters that lie on it.

    `codes` are over the table's rows.
    """
    topology, found = model.space.topology, {}
    codes = codes[model.landmark_rows] + 1
    for piece in topology.pieces:
        on_it = np.bincount(codes, topology.part == piece.part)
        own = np.flatnonzero((2 * on_it > np.bincount(codes))[1:]).tolist()
        crossed = any(
            b.kind in ("neck", "gap") and b.one in own and b.other in own for b in borders
        )
        if piece.is_filament or (piece.shape == "sheet" and not crossed):
            found[piece] = own
    return found


def shapes_text(model: Model, codes: Array, borders: Sequence[Border]) -> list[str]:
    texts = []
    for piece in [*shaped_pieces(model, codes, borders)][:MOST_NAMED]:
        share = (model.space.topology.part == piece.part).mean()
        texts.append(
            f"{'The' if share > 0.95 else f'{share:.0%} of the'} rows form a {piece.text}."
        )
    return [*texts, "Trace orders them."] if model.space.topology.filaments else texts


def batch_hint(model: Model, codes: Array) -> list[str]:
    """If the clusters follow a column that is named like a batch."""
    rows = model.rows[sample_indices(len(model.rows), 20_000)]
    for name, column in model.table.details.items():
        if model.table.batch or not looks_like_batch(name) or not sorts_rows(column.iloc[rows]):
            continue
        batches = pd.factorize(column.iloc[rows])[0]
        chance = homogeneity_score(batches, np.random.default_rng(0).permutation(codes[rows]))
        if homogeneity_score(batches, codes[rows]) - chance > FOLLOWS_BATCH * (1 - chance):
            return [
                f"The clusters follow {name!r}. If that is a batch and not what you look for, "
                f"align it in the Features tab, or with batch={name!r}."
            ]
    return []


def shapes_at_a_glance(model: Model) -> str:
    """The filaments, if they have been looked for."""
    topology = model.space.known("topology")
    texts = [order.text for order in topology.filaments] if topology else []
    listing = (
        ", ".join(f"a {text}" for text in texts) if len(texts) < 3 else f"{len(texts)} filaments"
    )
    return listing and f"{'forming' if topology.is_mostly_filaments else 'with'} {listing}"


def trace_text(model: Model, order: Order, start: Array | None) -> str:
    """`start` has the rows that the user chose to begin from."""
    on_it = int((order.branch >= 0).sum())
    if not on_it:
        return (
            f"Found no filament: the rows form a {order.shape}, or several, with no order of their "
            "own. Give a start to order them by their distance from it."
        )
    if order.shape not in FILAMENTS:
        return (
            f"The rows form a {order.shape}, not a filament. Position is only how far a row lies "
            "from the start, so rows at one position can be quite unlike."
        )
    text = f"Traced a {order.text} through {counted(on_it, 'row')}"
    text += f"; {off:,} lie off it." if (off := len(model.rows) - on_it) else "."
    if order.bridges:
        places = ", ".join(
            f"{at:.2f} on {order.names[on]}" if len(order.names) > 1 else f"{at:.2f}"
            for on, at in order.bridges[: 2 * MOST_NAMED]
        )
        text += f" Bridged {counted(len(order.bridges), 'gap')} by the shortest way, at {places}."
    if start is None:
        return f"{text} The data does not say which end is the start."
    own = np.sort(order.position[start][np.isfinite(order.position[start])])
    if order.shape != "loop" and len(own) > 1 and (steps := np.diff(own)).max() > START_IN_PARTS:
        late = own[steps.argmax() + 1 :]
        text += (
            f" The start lies in several places, and only one can be position 0: {len(late):,} of "
            f"its rows are at {late[0]:.2f} or later."
        )
    return text


def lone_column(model: Model, column: int) -> Hashable | None:
    """The name of the column that makes a split alone, if one does."""
    return None if column < 0 else model.space.compared_columns[column]


def borders_text(model: Model, borders: Sequence[Border], names: list[str], number: int) -> str:
    """Those of one cluster, the most open first."""
    phrases = []
    for kind, words in _WORDS.items():
        others = [
            names[b.one + b.other - number]
            + ("" if b.column < 0 else f" (in {name_text(lone_column(model, b.column))} alone)")
            for b in borders
            if b.kind == kind and number in (b.one, b.other)
        ]
        more = f" and {len(others) - MOST_NAMED} more" if len(others) > MOST_NAMED else ""
        if others:
            phrases.append(f"{words} {', '.join(others[:MOST_NAMED])}{more}")
    return "; ".join(phrases)


def found_elsewhere(model: Model | None, clusters: Clusters) -> str:
    """Says so if the clusters come from other settings than those on show."""
    found_at = clusters.branches and clusters.branches.found_at
    if not found_at or model is None or not clusters.entries:
        return ""
    for name, then, now in zip(
        ("σ", "mass"), found_at, (model.motion.sigma, model.motion.mass), strict=True
    ):
        if number_text(then) != number_text(now):
            return f"Clusters were found at {name} {number_text(then)}, not {number_text(now)}"
    return ""
