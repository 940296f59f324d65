"""What places new rows, as plain values and arrays: for archives, and for estimators' pickles."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.embedding.embedding import Embedding, Unsaved
from ...model.embedding.neighbour_map import NeighbourMap
from ...model.graph import NeighbourIndex
from ...model.neighbours.index import LandmarkIndex
from ...model.preparation.alignment import Alignment, Offsets
from ...model.preparation.components import Components
from ...model.preparation.entropy_filter import Passes
from ...model.preparation.prepared import Prepared
from ...model.preparation.steps import Preparation
from ...model.preparation.svd_embedding import SVDEmbedding
from ...model.reference import Reference
from ...runtime.checks import Array
from ...tables.table import Table
from .container import require
from .tables import Packed, checked_positions

SVD_ATTRIBUTES = ("indices_", "mean_", "scale_", "spectrum_", "components_")


def pack_transformer(transformer: Any) -> Any:
    """Of a user's own transformer, only a description is kept."""
    if transformer is None or isinstance(transformer, str):
        return transformer
    if type(transformer) is SVDEmbedding:
        arguments = {k: np.asarray(v).tolist() for k, v in transformer.get_params().items()}
        fitted = {
            name: vars(transformer)[name] for name in SVD_ATTRIBUTES if name in vars(transformer)
        }
        return {"kind": "svd", "arguments": arguments, "fitted": fitted}
    text = transformer.description if isinstance(transformer, Unsaved) else repr(transformer)
    return {"kind": "unsaved", "description": " ".join(text.split())}


def own_transformer(transformer: Any) -> Any:
    """`transformer` if it is one that packing leaves out, or else None."""
    packed = transformer is None or type(transformer) in (str, SVDEmbedding, Unsaved)
    return None if packed else transformer


def unpack_transformer(packed: Any) -> Any:
    if packed is None or isinstance(packed, str):
        return packed
    if packed["kind"] != "svd":
        return Unsaved(str(packed["description"]))
    svd: Any = SVDEmbedding(**packed["arguments"])
    if packed["fitted"]:
        vars(svd).update({name: packed["fitted"][name] for name in SVD_ATTRIBUTES})
        svd.n_features_in_ = len(svd.mean_)
    return svd


def pack_reference(reference: Reference, pack: Callable[[Any], Any] = pack_transformer) -> Packed:
    prepared, embedding, index = reference.prepared, reference.embedding, reference.index
    alignment, chart = prepared.alignment, embedding.map
    return {
        "passes": prepared.passes.kept,
        "exhausted": prepared.passes.exhausted,
        "passes_made": prepared.passes_made,
        "preparation": vars(prepared.preparation),
        "seen": prepared.seen,
        "alignment": alignment
        and {
            "batches": alignment.batches,
            "components": vars(alignment.components),
            "offsets": alignment.offsets._asdict(),
        },
        **vars(embedding),
        "transformer": pack(embedding.transformer),
        "map": chart and {"places": chart.places, "groups": chart.groups},
        "index": index and pack_index(index),
        "detects_novelty": reference.detects_novelty,
    }


def pack_index(index: LandmarkIndex) -> Packed:
    return {"landmarks": index.scores, "limit": index.limit, "components": vars(index.components)}


def unpack_reference(
    packed: Packed, table: Table, rows: Array, unpack: Callable[[Any], Any] = unpack_transformer
) -> Reference:
    kept = tuple(checked_positions(columns, len(table.features)) for columns in packed["passes"])
    require(packed["passes_made"] in range(len(kept)), "a filter pass is missing")
    if alignment := packed["alignment"]:
        batches, offsets = tuple(map(tuple, alignment["batches"])), Offsets(**alignment["offsets"])
        alignment = Alignment(batches, Components(**alignment["components"]), offsets)
    if index := packed["index"]:
        neighbours = NeighbourIndex(index["landmarks"])
        index = LandmarkIndex(Components(**index["components"]), neighbours, index["limit"])
    passes, preparation = (
        Passes(kept, bool(packed["exhausted"])),
        Preparation(**packed["preparation"]),
    )
    prepared = Prepared(
        table, rows, passes, packed["passes_made"], preparation, str(packed["seen"]), alignment
    )
    embedding = Embedding(
        transformer=unpack(packed["transformer"]),
        stretch=float(packed["stretch"]),
        names=tuple(packed["names"]),
        map=packed["map"] and NeighbourMap(index, **packed["map"]),
        no_map=str(packed["no_map"]),
    )
    return Reference(prepared, embedding, index, detects_novelty=bool(packed["detects_novelty"]))
