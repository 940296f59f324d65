"""A fitted embedding as plain values and arrays, for archives and pickles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .embedding.fitted import Fitted, Unsaved
from .embedding.neighbour_map import NeighbourMap
from .embedding.svd_embedding import SVDEmbedding
from .neighbours.components import Components
from .neighbours.index import LandmarkIndex
from .preparation.alignment import Aligned, Offsets
from .preparation.steps import Preparation

Serialised = dict[str, Any]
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


def pack_landmarks(index: LandmarkIndex) -> Serialised:
    return {"landmarks": index.scores, "limit": index.limit, "components": vars(index.components)}


def unpack_landmarks(packed: Serialised) -> LandmarkIndex:
    components = Components(**packed["components"])
    return LandmarkIndex(components, packed["landmarks"], packed["limit"])


def _pack_preparation(done: Preparation) -> Serialised:
    if not isinstance(done, Aligned):
        return vars(done)
    parts = {"components": vars(done.components), "offsets": done.offsets._asdict()}
    return {"inner": vars(done.inner), **parts}


def _unpack_preparation(packed: Serialised) -> Preparation:
    if "inner" not in packed:
        return Preparation(**packed)
    return Aligned(
        inner=Preparation(**packed["inner"]),
        components=Components(**packed["components"]),
        offsets=Offsets(**packed["offsets"]),
    )


def pack_fitted(fitted: Fitted, pack: Callable[[Any], Any] = pack_transformer) -> Serialised:
    chart = fitted.map and {
        **pack_landmarks(fitted.map.index),
        "places": fitted.map.places,
        "communities": fitted.map.groups,
        "wary": fitted.map.detects_novelty,
    }
    parts = {
        "preparation": _pack_preparation(fitted.preparation),
        "transformer": pack(fitted.transformer),
    }
    return {**vars(fitted), **parts, "map": chart}


def unpack_fitted(packed: Serialised, unpack: Callable[[Any], Any] = unpack_transformer) -> Fitted:
    if chart := packed["map"]:
        saved = chart["places"], chart["communities"], chart.get("wary", False)
        chart = NeighbourMap(unpack_landmarks(chart), *saved)
    return replace(
        Fitted(**packed),
        preparation=_unpack_preparation(packed["preparation"]),
        transformer=unpack(packed["transformer"]),
        names=tuple(packed["names"]),
        map=chart,
    )
