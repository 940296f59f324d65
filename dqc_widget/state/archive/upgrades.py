"""Brings what earlier releases saved up to the present format. Nothing else knows of them."""

import re
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...model.graph import search
from ...model.neighbours.landmarks import Found, Landmarks
from ...model.preparation.prepared import Prepared
from ...model.settings import STAGES, Step
from ...tables.categories import Levels
from ...tables.table import Table
from .columns import pack_value, unpack_value, unpack_values
from .references import pack_index, unpack_reference
from .tables import Packed, pack_table, unpack_table

_NO_STEPS: Packed = {"preparation": {}, "transformer": None, "names": [], "map": None}


def upgraded(contents: Packed) -> Packed:
    """Of an archive."""
    steps = _from_version_1, _from_version_2, _from_version_3, _from_version_4
    for step in steps[contents["version"] - 1 :]:
        step(contents)
    return contents


def _from_version_4(contents: Packed) -> None:
    """Its rows moved in the very coordinates that are drawn, and a call could pin its numbers."""
    plan, run, table = contents["plan"], contents["run"], contents["table"]
    automatic, basic = (
        plan["embedding"] in (None, "map", "flat", "linear"),
        plan["prepare"] == "basic",
    )
    pinned = plan.pop("pinned") or not automatic or basic
    plan |= {"stages": None, "equalise": None if pinned or plan["equalise"] else False}
    if basic:
        plan |= {"prepare": None, "embedding": plan["embedding"] or "linear"}
    batch = unpack_value(plan["batch"])
    batch = batch if isinstance(batch, tuple) else (batch,) * (batch is not None)
    table |= {"categories": plan["categories"], "color": None, "batch": pack_value(batch)}
    table |= {"excluded": plan["not_features"] or pack_value(()), "batch_by_row": False}
    if whole := table["whole"]:
        whole |= {"sizes": whole.pop("totals"), "unit": 1.0}
        table["whole"] = whole if whole["prepare"] else None
    if run is not None:
        _run_from_version_4(run, automatic)
        if not (pinned and plan["embedding"] == "linear" and plan["sigma"]) and automatic:
            _with_sizes(run["reference"]["preparation"], table)
        _with_rows(run, table)
    elif automatic and len(plan["steps"]) < STAGES:  # The frames are computed on opening.
        plan["steps"] = [asdict(Step())] * STAGES


def _run_from_version_4(run: Packed, automatic: bool) -> None:
    stages = run["stages"]
    run |= {"equalised": bool(stages) and stages[0].get("points") is not None, "choice": None}
    run["default_sigma"] = None if automatic else run["default_sigma"]
    passes = {name: run[name] for name in ("passes", "exhausted", "passes_made")}
    run["reference"] = _reference_of(run.pop("fitted")) | passes
    for stage in stages:
        stage["sigma"] = run["sigma"]
    for track in run["tracks"]:
        track["nearest"] = None


def _reference_of(fitted: Packed) -> Packed:
    """It held an alignment as a kind of preparation, and the landmarks as a part of the map."""
    preparation, alignment, chart = dict(fitted["preparation"]), None, fitted["map"]
    if "inner" in preparation:
        alignment, preparation = preparation, dict(preparation.pop("inner"))
    if preparation.get("kind") == "basic":
        preparation["kind"] = "none"  # Its steps are kept, and that name says nothing.
    preparation["discrete"] = preparation.get("kind") == "categories"
    return (
        {"seen": "", "stretch": 1.0, "no_map": ""}
        | fitted
        | {
            "preparation": preparation,
            "alignment": alignment,
            "map": chart and {"places": chart["places"], "groups": chart["communities"]},
            "index": chart,
            "detects_novelty": chart.get("wary", False) if chart else True,
        }
    )


def _with_sizes(preparation: Packed, table: Packed) -> None:
    """Only chosen genes were scaled by more columns than their own."""
    whole, features = table["whole"], set(unpack_values(table["features"]))
    if whole and whole["sizes"] is not None and preparation.get("kind") == "counts":
        preparation["sized"] = features < set(unpack_values(whole["features"]))
        whole["unit"] = float(preparation["unit"][0])


def _with_rows(run: Packed, packed: Packed) -> None:
    """It did not name the batches that it aligned, nor at first the rows that are landmarks."""
    reference, rows = run["reference"], run["tracks"][0]["rows"]
    if reference["alignment"] and (batches := unpack_table(packed).batches):
        reference["alignment"]["batches"] = [
            batches.labels[n] for n in np.unique(batches.codes[rows])
        ]
    if reference["index"] and not run["matches"]:
        found = unpack_reference(reference, unpack_table(packed), rows)
        index = found.index
        assert index is not None
        scores = found.prepared.by_blocks(
            lambda b: index.components.scores(b.values())[0], "Opening"
        )
        row = search(scores, 1, index.scores)[1][:, 0]
        run["matches"] = {
            "row": row,
            "nearest": Landmarks(found.prepared, Found(index, row)).nearest,
        }


def _from_version_3(contents: Packed) -> None:
    """It lacks what was added later, as do the versions before it."""
    plan, run, trace = contents["plan"], contents["run"], contents.setdefault("trace", None)
    plan["equalise"] = True
    _add(plan, categories=None, batch=None, not_features=None)
    _add(plan["anchor"], removals=len(plan["removals"]))
    _add(contents["table"], whole=None, gaps=None, levels=[], gap_codes=[], unread=[])
    _add(contents["view"], color_range=None)
    _add(run, matches=None, filaments=run and run.get("evens"))
    _add(trace, old=False)
    branches = contents["clusters"]["branches"]
    while branches:
        _add(branches, asked=False)
        branches = branches["outer"]


def _add(packed: Packed | None, **defaults: Any) -> None:
    if packed:
        packed |= defaults | packed


def _from_version_2(contents: Packed) -> None:
    """Its first run has one stage, and its tree's heights are values of σ."""
    contents["plan"]["pinned"] = True
    if branches := contents["clusters"]["branches"]:
        branches["tree"]["heights"] = branches["tree"].pop("sigmas")
        run = contents["run"] if contents["clusters"]["current"] else None
        branches |= {"found_at": run and [run["sigma"], run["mass"]], "within": None, "outer": None}


def _from_version_1(contents: Packed) -> None:
    """Its automatic embedding is what is now called basic and linear."""
    plan, run = contents["plan"], contents["run"]
    contents["table"] |= {"doubtful": [], "offered": [], "layer": None, "palettes": {"dict": []}}
    contents["view"]["fade"] = False
    contents["clusters"] |= {"branches": None, "verdict": None, "current": False}
    for entry in contents["clusters"]["entries"]:
        entry |= {"typed": not re.fullmatch(r"Cluster \d+", entry["name"]), "node": -1}
    for removal in plan["removals"]:
        removal["isolated"] = None
    automatic = plan["embedding"] is None
    plan |= {"prepare": "basic", "embedding": "linear"} if automatic else {"prepare": None}
    if run is None:
        return
    transformer, preparation = run.pop("transformer"), {}
    if automatic:
        saved, transformer = transformer["fitted"], transformer["svd"]
        preparation["kind"] = "basic"
        steps = {("heavy", "middle", "knee"): saved["heavy_"].any()}
        for names, taken in (*steps.items(), (("mean", "scale"), saved["standardised_"])):
            preparation |= {name: saved[f"{name}_"] for name in names if taken}
    transformer = None if transformer == "passthrough" else transformer
    run["fitted"] = {
        "preparation": preparation,
        "transformer": transformer,
        "names": [],
        "map": None,
    }


def upgraded_estimator(state: Packed) -> Packed:
    """The pickled state of a `DQC` or an `AutoEmbedding`, from before they had a format."""
    is_embedding = "method" in state
    state = {"categories": None, "batch": None, "prepare": None if is_embedding else "none"} | state
    state.pop("set_apart", None)
    if "n_features_in_" not in state:
        return state
    features = tuple(state.get("features_", range(state["n_features_in_"])))
    table = replace(
        Table.of_matrix(np.zeros((1, len(features)))), features=features, missing="raise"
    )
    reference = _reference_of(state.pop("_fitted", _NO_STEPS))
    reference |= {"passes": [np.arange(len(features))], "exhausted": False, "passes_made": 0}
    if like := state.pop("_like", None):
        table = _with_labels(table, like, state, reference)
    if not is_embedding:
        _clusterer_from_version_4(state, reference)
    return state | {"_table": pack_table(table), "_reference": reference}


def _with_labels(table: Table, like: Packed, state: Packed, reference: Packed) -> Table:
    if like["donors"] is not None:
        table = replace(Table.of_matrix(like["donors"]), features=table.features, missing="raise")
    if like["batch"]:
        reference["alignment"]["batches"] = like["batches"]
        state["_fingerprint"] = like["fingerprint"]
    levels = {name: Levels(*own) for name, own in like["levels"].items()}
    by_row = not set(like["batch"]) <= set(state.get("feature_names_in_", ()))
    return replace(table, levels=levels, batch=like["batch"], batch_by_row=by_row)


def _clusterer_from_version_4(state: Packed, reference: Packed) -> None:
    evolution = state.pop("_evolution", None)
    reference["index"] = state.pop("_landmarks", None)
    reference["detects_novelty"] = state.pop("_wary", state.pop("_detects_novelty", True))
    if saved := state.pop("_clustering", None):  # Density peaks, as labels of a sample of the rows
        saved = saved if isinstance(saved, dict) else vars(saved)
        landmarks, evolution = Landmarks(Prepared.of_points(saved["points"])), saved["evolution"]
        reference |= {"index": pack_index(landmarks.index), "detects_novelty": True}
        state["_landmark_labels"] = saved["label"][landmarks.row]
    if evolution is not None:
        given = {"points": evolution.rows.points, "basis": evolution.centers, "seed": 0}
        state["_potential"] = {**given, "sigma": evolution.sigma, "mass": evolution.mass}
    if "sigmas" in (tree := state.get("_tree", {})):
        tree["heights"] = tree.pop("sigmas")
    state.pop("_votes", None)
    state.setdefault("_index", None)
