"""The settings and the embedding in an archive."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...analysis.auto_embedding import AutoEmbedding
from ...analysis.embedding import SVDEmbedding
from ...exploration.plan import Anchor, Plan, Removal, Step
from ...exploration.running import SETTINGS
from ...exploration.space import Unsaved
from ...exploration.steering import check_setting
from ...exploration.table import Table
from ...quantum.checks import positive, whole
from .container import require
from .tables import Packed, checked, checked_positions

NUMBERS = tuple(name for name in SETTINGS if name != "embedding")
# The only classes that a file can name, each with the attributes that fitting gives it.
OWN_TRANSFORMERS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "svd": (SVDEmbedding, ("indices_", "mean_", "scale_", "spectrum_", "components_")),
    "auto": (AutoEmbedding, ("heavy_", "standardised_", "middle_", "knee_", "mean_", "scale_")),
}


def pack_transformer(transformer: Any) -> Any:
    if transformer is None or isinstance(transformer, str):
        return transformer
    for kind, (cls, attributes) in OWN_TRANSFORMERS.items():
        if type(transformer) is cls:
            arguments = {k: np.asarray(v).tolist() for k, v in transformer.get_params().items()}
            fitted = {
                name: vars(transformer)[name] for name in attributes if name in vars(transformer)
            }
            inner = pack_transformer(getattr(transformer, "svd_", None))
            return {"kind": kind, "arguments": arguments, "fitted": fitted, "svd": inner}
    text = transformer.description if isinstance(transformer, Unsaved) else repr(transformer)
    return {"kind": "unsaved", "description": " ".join(text.split())}


def unpack_transformer(packed: Any) -> Any:
    if packed is None or packed == "passthrough":
        return packed
    if packed["kind"] == "unsaved":
        return Unsaved(str(packed["description"]))
    cls, attributes = OWN_TRANSFORMERS[packed["kind"]]
    transformer = cls(**packed["arguments"])
    if packed["fitted"]:
        vars(transformer).update({name: packed["fitted"][name] for name in attributes})
        transformer.n_features_in_ = len(transformer.mean_)
        if cls is AutoEmbedding:
            transformer.svd_ = unpack_transformer(packed["svd"])
    return transformer


def pack_plan(plan: Plan) -> Packed:
    return {
        **{name: getattr(plan, name) for name in NUMBERS},
        "embedding": pack_transformer(plan.embedding),
        "steps": [asdict(step) for step in plan.steps],
        "removals": [vars(removal) for removal in plan.removals],
        "guests_from": plan.guests_from,
        "anchor": plan.anchor and vars(plan.anchor),
    }


def unpack_plan(packed: Packed, table: Table) -> Plan:
    guests_from = packed["guests_from"]
    require(guests_from is None or 0 < guests_from <= len(table), "its row counts disagree")
    return Plan(
        table,
        embedding=unpack_transformer(packed["embedding"]),
        steps=tuple(map(_unpack_step, packed["steps"])),
        removals=tuple(
            Removal(str(removal["name"]), checked_positions(removal["rows"], len(table)))
            for removal in packed["removals"]
        ),
        guests_from=guests_from,
        anchor=packed["anchor"] and _unpack_anchor(packed["anchor"], len(table)),
        **{name: check_setting(name, packed[name], Plan(table)) for name in NUMBERS},
    )


def _unpack_step(packed: Packed) -> Step:
    interval, last = packed["interval"], packed["last"]
    require(packed["kind"] in ("stage", "settle"), "a stage is of an unknown kind")
    return Step(
        packed["kind"],
        bool(packed["keep_potential"]),
        interval and positive("interval", interval),
        last and whole("last", last),
    )


def _unpack_anchor(packed: Packed, total: int) -> Anchor:
    rows = checked_positions(packed["rows"], total)
    points = checked(packed["points"], "f", len(rows), None)
    return Anchor(whole("passes", packed["passes"]), rows, points)
