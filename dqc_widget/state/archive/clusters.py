"""The clusters, their tree and their confidence in an archive."""

from dataclasses import asdict

import numpy as np

from ...analysis.borders import Verdict
from ...model.clustering.tree import Tree
from ...model.shapes.order import SHAPES, Order
from ...runtime.checks import positive
from ..clusters import Branches, Cluster, Clusters, cluster_name
from ..palette import hex_color
from ..tracing import Trace
from .container import require
from .tables import Packed, checked


def pack_trace(trace: Trace, rows: int) -> Packed:
    return {**vars(trace.order.padded(rows)), "start": trace.start}


def unpack_trace(packed: Packed, rows: int) -> Trace:
    position, branch = checked(packed["position"], "f", rows), checked(packed["branch"], "i", rows)
    parents, start = tuple(map(int, packed["parents"])), packed["start"]
    bridges = tuple((int(on), float(at)) for on, at in packed["bridges"])
    sound = (
        packed["shape"] in SHAPES
        and all(-1 <= parent < number for number, parent in enumerate(parents))
        and -1 <= branch.min() <= branch.max() < len(parents)
        and np.array_equal((position >= 0) & (position <= 1), branch >= 0)
        and (start is None or start in range(rows))
    )
    require(sound, "its trace is broken")
    order = Order(packed["shape"], position, branch, parents, int(packed["arms"]), bridges)
    return Trace(order, start)


def pack_clusters(clusters: Clusters, rows: int) -> Packed:
    return {
        "entries": [asdict(entry) for entry in clusters.entries],
        "codes": clusters.codes_for(rows),
        "branches": clusters.branches and _pack_branches(clusters.branches),
    }


def _pack_branches(branches: Branches) -> Packed:
    return {
        "tree": asdict(branches.tree),
        "level": branches.level,
        "colors": list(branches.colors.items()),
        "names": list(branches.names.items()),
        "found_at": branches.found_at,
        "asked": branches.asked,
        "within": branches.within,
        "outer": branches.outer and _pack_branches(branches.outer),
    }


def unpack_clusters(packed: Packed, rows: int) -> Clusters:
    branches = packed["branches"] and _unpack_branches(packed["branches"], rows)
    entries = tuple(
        Cluster(
            cluster_name(e["name"]),
            hex_color(e["color"]),
            bool(e["hidden"]),
            bool(e["typed"]),
            int(e["node"]),
        )
        for e in packed["entries"]
    )
    codes, nodes = (
        checked(packed["codes"], "i", rows),
        len(branches.tree.parents) if branches else 0,
    )
    require(-1 <= codes.min() <= codes.max() < len(entries), "a row is in an unknown cluster")
    require(all(-1 <= entry.node < nodes for entry in entries), "a cluster is on an unknown branch")
    return Clusters(entries, codes.astype(np.int16), branches)


def _unpack_branches(packed: Packed, rows: int) -> Branches:
    saved, splits = packed["tree"], checked(packed["tree"]["splits"], "i", None)
    heights, cuts = checked(saved["heights"], "f", len(splits)), checked(saved["cuts"], "i", None)
    tree = Tree(splits, heights, cuts, int(saved["automatic"]), checked(saved["leaf"], "i", None))
    colors = {int(node): hex_color(color) for node, color in packed["colors"]}
    names = {int(node): cluster_name(name) for node, name in packed["names"]}
    nodes = {*tree.leaf[tree.leaf != -1].tolist(), *colors, *names}
    sound = (
        ((splits >= 0) & (splits <= 2 * np.arange(len(splits)))).all()
        and len(set(splits)) == len(splits)
        and set(cuts) <= set(range(len(splits) + 1))
        and {tree.automatic, packed["level"]} <= set(range(len(cuts)))
        and nodes <= set(range(len(tree.parents)))
        and len(tree.leaf) <= rows
    )
    require(sound, "its tree is broken")
    colored = (colors.keys() & tree.lineage(node) for node in tree.nodes(tree.automatic))
    require(all(colored), "its tree lacks colours")
    given = packed["found_at"]
    found_at = given and (positive("sigma", given[0]), positive("mass", given[1]))
    within = packed["within"] and cluster_name(packed["within"])
    outer = packed["outer"] and _unpack_branches(packed["outer"], rows)
    return Branches(
        tree,
        int(packed["level"]),
        colors,
        names,
        found_at,
        within,
        outer,
        bool(packed["asked"]),
    )


def unpack_verdict(packed: Packed, clusters: Clusters) -> Verdict:
    confidence = checked(packed["confidence"], "f", len(clusters.codes))
    return Verdict(confidence, checked(packed["stability"], "f", len(clusters.entries)))
