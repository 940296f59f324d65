"""Brings the contents of an older archive up to the present format."""

import re
from dataclasses import asdict
from typing import Any

from ...model.motion.motion import STAGES
from ...model.settings import Step

Packed = dict[str, Any]


def upgraded(contents: Packed) -> Packed:
    if contents["version"] == 1:
        _from_version_1(contents)
    if contents["version"] <= 2:
        _from_version_2(contents)
    if contents["version"] <= 3:
        _from_version_3(contents)
    if contents["version"] <= 4:
        _from_version_4(contents)
    return contents


def _from_version_4(contents: Packed) -> None:
    """Its rows moved in the very coordinates that are drawn, and a call could pin its numbers."""
    plan, run = contents["plan"], contents["run"]
    automatic = plan["embedding"] in (None, "map", "flat", "linear")
    pinned = plan.pop("pinned") or not automatic or plan["prepare"] == "basic"
    plan |= {"stages": None, "equalise": None if pinned or plan["equalise"] else False}
    whole = contents["table"]["whole"]
    if whole and pinned and plan["embedding"] == "linear" and plan["sigma"]:
        whole["totals"] = None  # Depth was then taken over the features alone.
    if run is None:
        if automatic and len(plan["steps"]) < STAGES:  # The frames are computed on opening.
            plan["steps"] = [asdict(Step())] * STAGES
        return
    stages = run["stages"]
    run |= {"equalised": bool(stages) and stages[0].get("points") is not None, "choice": None}
    run["default_sigma"] = None if automatic else run["default_sigma"]
    for stage in stages:
        stage["sigma"] = run["sigma"]
    for track in run["tracks"]:
        track["nearest"] = None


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
