"""Says in plain words what was seen in a table, and how it became coordinates."""

from collections.abc import Hashable, Iterator

import numpy as np

from ..runtime.checks import MAX_GRAPH_ROWS, Array, counted
from ..runtime.rows import dense, sample_indices
from ..tables.names import listed
from .embedding.embedding import Embedding
from .preparation.alignment import unmixed_share
from .preparation.prepared import Prepared
from .preparation.steps import APART, Preparation

POORLY_MIXED = 0.25
MAP_NOTE = (
    "The picture is a map that keeps neighbours together. Maps distort sizes and distances: "
    "colour by faithfulness to see where, or switch to Linear."
)


def describe(prepared: Prepared, embedding: Embedding) -> tuple[str, ...]:
    done, features, notes = prepared.preparation, prepared.features, []
    if made := prepared.passes_made:
        kept = f"{len(features):,} of {len(prepared.table.features):,} features"
        notes.append(f"{counted(made, 'filter pass')} kept {kept}.")
    if prepared.alignment is not None:
        notes.append(_of_batches(prepared))
    own = [*_of_values(done, prepared.seen), *_of_columns(done, features)]
    own += _of_embedding(embedding, len(prepared.names))
    notes += own or [f"{counted(len(features), 'feature')}, used as given."]
    if empty := int(prepared.empty().sum()):
        notes.append(f"{counted(empty, 'row')} with no count at all will join no cluster.")
    if len(prepared) > MAX_GRAPH_ROWS:
        notes.append(
            f"Neighbours and clusters come from a sample of {MAX_GRAPH_ROWS:,} of the "
            f"{len(prepared):,} rows, and any rare groups. Each other row takes the cluster of the "
            "nearest of those."
        )
    return tuple(notes)


def _of_values(done: Preparation, seen: str) -> Iterator[str]:
    steps = {
        "each row was scaled to the same total": done.total is not None,
        "logarithms were taken": done.unit is not None,
        "each row's overall size was taken out": done.kind == "shape",
        "rows were compared by direction": done.kind == "directions",
        "each column was given about the same weight": done.kind == "categories",
        "columns were standardised": done.scale is not None and done.kind != "categories",
    }
    result = " and ".join(step for step, taken in steps.items() if taken)
    if seen:
        result = result or "they were left as they are"
        yield f"The values look like {seen}, so {result}. prepare= overrides this."
    elif result:
        yield f"{result.capitalize()}."
    if done.sized:
        yield f"Each row's {'total' if done.total else 'size'} is over all columns, chosen or not."


def _of_columns(done: Preparation, features: list[Hashable]) -> Iterator[str]:
    numbers = done.numbers(features)

    def named(mask: Array, names: list[Hashable] = numbers) -> str:
        return listed(names[column] for column in np.flatnonzero(mask))

    if done.heavy is not None:
        yield f"Long tails were compressed (asinh) in {named(done.heavy)}."
    if done.gapped is not None and done.gapped.any():
        yield f"Gaps between groups were kept in {named(done.gapped)}."
    if done.levels is not None and (apart := done.levels == APART).any():
        yield f"Of another kind, and so scaled to weigh as the others do: {named(apart, features)}."
    if done.columns is not None and len(done.columns) < len(numbers):
        yield f"The {len(done.columns):,} most variable of {len(numbers):,} features are used."
    if done.discrete:
        yield "Rows form groups only if their answers in several columns go together."
    elif done.heap_steps is not None and (heaped := done.heap_steps[: len(numbers)]).any():
        yield (
            f"Values are heaped on round numbers in {named(heaped)}, so neighbours were "
            "found with those spread over their step."
        )


def _of_embedding(embedding: Embedding, columns: int) -> Iterator[str]:
    if embedding.map is not None:
        yield MAP_NOTE
    elif svd := embedding.svd:
        steps = {
            "centred": svd.center,
            "from standardised columns": svd.scale,
            "of equal weight" if svd.whiten else "distances kept": True,
            "and only a row's direction counts": svd.sphere,
        }
        how = ", ".join(step for step, done in steps.items() if done)
        yield f"{columns:,} features as {len(svd.indices_)} components: {how}."
    elif embedding.transformer is not None:
        yield f"Embedded by {type(embedding.transformer).__name__}."
    if embedding.no_map:
        yield f"No map was made, as {embedding.no_map}."


def _of_batches(prepared: Prepared) -> str:
    table, some = prepared.table, prepared[sample_indices(len(prepared), 3_000)]
    assert prepared.alignment is not None and table.batches is not None
    batches = f"{counted(len(prepared.alignment.batches), 'batch')} by {listed(table.batch)}"
    share = unmixed_share(dense(some.values()), table.batches.codes[some.rows])
    if share <= POORLY_MIXED:
        return f"Aligned {batches}."
    return (
        f"Tried to align {batches}, but they did not mix: {share:.0%} of the rows still lie among "
        "their own batch alone. Either those kinds of row are in one batch only, or the clusters "
        "follow the batch."
    )
