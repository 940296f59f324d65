"""Brings the contents of an older archive up to the present format."""

import re
from typing import Any

Packed = dict[str, Any]


def upgraded(contents: Packed) -> Packed:
    if contents["version"] == 1:
        _from_version_1(contents)
    if contents["version"] <= 2:
        _from_version_2(contents)
    if contents["version"] <= 3:
        _from_version_3(contents)
    return contents


def _from_version_3(contents: Packed) -> None:
    """Its density was equalised only if the rows were judged to be a continuum."""
    if (run := contents["run"]) is not None and not contents["plan"]["pinned"]:
        contents["plan"]["equalise"] = bool(run.get("evens"))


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
