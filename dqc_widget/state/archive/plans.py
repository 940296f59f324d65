"""The settings and the embedding in an archive."""

from dataclasses import asdict, replace

from ...model.embedding.fitting import check_embedding
from ...model.serialisation import pack_transformer, unpack_transformer
from ...model.settings import OF_ONE_SPACE, SETTINGS, Anchor, Plan, Removal, Step
from ...runtime.checks import positive, whole
from ...tables.table import Table
from .columns import pack_value, unpack_value
from .container import require
from .tables import Packed, checked, checked_positions

NAMING = ("categories", "batch")  # The table already shows their effect.
NUMBERS = tuple(name for name in SETTINGS if name not in ("embedding", *NAMING))


def pack_plan(plan: Plan) -> Packed:
    return {
        **{name: getattr(plan, name) for name in NUMBERS},
        **{name: pack_value(getattr(plan, name)) for name in (*NAMING, "not_features")},
        "embedding": pack_transformer(plan.embedding),
        "steps": [asdict(step) for step in plan.steps],
        "removals": [
            {"name": r.name, "rows": r.rows, "isolated": r.isolated} for r in plan.removals
        ],
        "guests_from": plan.queries_from,
        "anchor": plan.anchor and vars(plan.anchor),
    }


def unpack_plan(packed: Packed, table: Table) -> Plan:
    queries_from = packed["guests_from"]
    require(queries_from is None or 0 < queries_from <= len(table), "its row counts disagree")
    embedding = unpack_transformer(packed["embedding"])
    naming = {name: unpack_value(packed[name]) for name in NAMING}
    plan = Plan(
        table,
        **naming,
        not_features=tuple(unpack_value(packed["not_features"]) or ()),
        embedding=check_embedding(embedding) if isinstance(embedding, str) else embedding,
        removals=tuple(_unpack_removal(removal, len(table)) for removal in packed["removals"]),
        queries_from=queries_from,
    ).changed(**{name: packed[name] for name in NUMBERS})
    if packed["anchor"]:
        plan = replace(plan, anchor=_unpack_anchor(packed["anchor"], plan))
    require(set(plan.batch_names) <= set(table.names), "its batch is no column")
    return plan.with_steps(tuple(map(_unpack_step, packed["steps"])))


def _unpack_removal(packed: Packed, total: int) -> Removal:
    saved = packed["isolated"]
    before = saved and {name: saved[name] and positive(name, saved[name]) for name in OF_ONE_SPACE}
    return Removal(str(packed["name"]), checked_positions(packed["rows"], total), before)


def _unpack_step(packed: Packed) -> Step:
    interval, last = packed["interval"], packed["last"]
    require(packed["kind"] in ("stage", "settle"), "a stage is of an unknown kind")
    return Step(
        packed["kind"],
        bool(packed["keep_potential"]),
        interval and positive("interval", interval),
        last and whole("last", last),
    )


def _unpack_anchor(packed: Packed, plan: Plan) -> Anchor:
    rows = checked_positions(packed["rows"], len(plan.table))
    points = checked(packed["points"], "f", len(rows), None)
    removals = whole("removals", packed["removals"])
    return Anchor(whole("passes", packed["passes"]), rows, points, removals)
