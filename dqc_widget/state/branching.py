"""Cuts clusters from the tree, with names and colours that carry from level to level."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..model.clustering.tree import Tree
from ..model.model import Model
from ..runtime.checks import Array
from .clusters import Branches, Cluster, Clusters
from .palette import by_hue, shade

MOST_NAMES_JOINED = 3


def planted(
    clusters: Clusters, tree: Tree, model: Model, keep: bool, asked: bool = False
) -> Clusters:
    """With the rows of `model` at the automatic level of a new tree.

    Within an isolated cluster they are its parts. With `keep`, clusters that the user named stay.
    """
    rows, parent, outer = model.rows, model.settings.innermost, clusters.branches
    within, parent, earlier = parent, parent and _present_name(clusters, rows, parent), None
    if outer is not None:
        now = _remembering(clusters)
        outer, earlier = (outer.outer, now) if outer.within == within else (now, None)
    named = _with_typed_names(clusters, earlier, rows) if earlier else clusters
    clusters, total = clusters.detached(), len(tree.leaf)
    carried = {} if keep else _matched(named.detached(), tree, rows, parent)
    if keep:
        typed = np.array([*(e.typed and e.name != parent for e in clusters.entries), False])
        rows = rows[~typed[clusters.codes_for(total)[rows]]]
    if parent is None:
        clusters = clusters.cleared(rows, total)
    elif len(rows):
        clusters = clusters.assigned(parent, rows, total).edited(parent, node=0)
    entries = tuple(
        entry
        if entry.node == 0
        else replace(entry, node=_node_of(tree, clusters.codes_for(total) == n) if keep else -1)
        for n, entry in enumerate(clusters.entries)
    )
    colors = _colors_for(tree, clusters, carried)
    names = ({} if parent is None else {0: parent}) | {n: e.name for n, e in carried.items()}
    if earlier is not None and earlier.tree.splits is tree.splits:  # Every level keeps its names.
        names = {n: name for n, name in earlier.names.items() if name not in names.values()} | names
    branches = Branches(
        tree,
        tree.automatic,
        colors,
        names,
        (model.motion.sigma, model.motion.mass),
        within,
        outer,
        asked,
    )
    return cut(replace(clusters, entries=entries, branches=branches), [*colors], rows, True)


def _colors_for(tree: Tree, clusters: Clusters, carried: dict[int, Cluster]) -> dict[int, str]:
    """Neighbours in the tree get neighbouring hues, so their parent's colour is kin to both."""
    nodes = tree.nodes(tree.automatic)
    order = sorted(nodes, key=lambda node: tree.lineage(node)[::-1])
    colors = dict(zip(order, by_hue(clusters.unused_colors(len(nodes))), strict=True))
    for node, entry in carried.items():  # The one that had this colour takes the node's own.
        colors = {n: colors[node] if c == entry.color else c for n, c in colors.items()}
        colors[node] = entry.color
    return {node: colors[node] for node in nodes}


def _present_name(clusters: Clusters, rows: Array, isolated: str) -> str:
    """Of the isolated cluster, which has these `rows` and may have been renamed since."""
    if clusters.branches is not None and clusters.branches.within == isolated:
        return _remembering(clusters).names.get(0, isolated)
    codes = np.unique(clusters.codes_for(rows.max() + 1)[rows])
    return clusters.names[codes[0]] if len(codes) == 1 and codes[0] >= 0 else isolated


def _with_typed_names(clusters: Clusters, branches: Branches, rows: Array) -> Clusters:
    """With the finest branches that the user named as clusters, if they are of another level."""
    above = {other for node in branches.names for other in branches.tree.lineage(node)[1:]}
    shown = {entry.node for entry in clusters.entries}
    away = [node for node in branches.names if node not in above and node not in shown]
    return cut(clusters, away, rows) if away else clusters


def _matched(clusters: Clusters, tree: Tree, rows: Array, parent: str | None) -> dict[int, Cluster]:
    """The clusters that the user named, by the node of the automatic level that is most of each."""
    nodes, typed = tree.nodes(tree.automatic), len(clusters.entries) + 1
    new, old = tree.labels(tree.automatic)[rows], clusters.codes_for(len(tree.leaf))[rows]
    shared = np.bincount((new + 1) * typed + old + 1, minlength=(len(nodes) + 1) * typed)
    shared = shared.reshape(-1, typed)
    either = shared.sum(axis=0) + shared.sum(axis=1)[:, None] - shared
    pairs = (
        (nodes[at], clusters.entries[n]) for at, n in np.argwhere((2 * shared > either)[1:, 1:])
    )
    return {node: entry for node, entry in pairs if entry.typed and entry.name != parent}


def surfaced(clusters: Clusters, isolated: list[str]) -> Clusters:
    """On the tree that holds once only the `isolated` clusters are. Parts keep their names."""
    branches = clusters.branches
    while branches is not None and branches.within not in (None, *isolated):
        branches = branches.outer
    if branches is clusters.branches:
        return clusters
    clusters = clusters.detached()
    if branches is None:
        return clusters
    codes = clusters.codes_for(len(branches.tree.leaf))
    entries = tuple(
        replace(entry, node=_node_of(branches.tree, codes == number))
        for number, entry in enumerate(clusters.entries)
    )
    return replace(clusters, entries=entries, branches=branches)


def _node_of(tree: Tree, members: Array) -> int:
    """The node that has just these rows, if any has."""
    leaves = tree.leaf[members]
    for node in tree.lineage(int(leaves[0])) if len(leaves) and leaves[0] >= 0 else ():
        if tree.sizes[node] == len(leaves) and members[tree.rows(node)].all():
            return node
    return -1


def at_level(clusters: Clusters, level: int, among: Array) -> Clusters:
    branches = _branches(clusters)
    return cut(
        replace(clusters, branches=replace(branches, level=level)),
        branches.tree.nodes(level),
        among,
        whole=True,
    )


def split(clusters: Clusters, name: str, among: Array) -> Clusters:
    tree, node = _located(clusters, name)
    if not (children := tree.children(node)):
        raise ValueError(f"The tree does not divide {name!r}. Isolate it to look further in.")
    return cut(clusters, sorted(children, key=lambda child: -tree.sizes[child]), among)


def joined(clusters: Clusters, name: str, among: Array) -> Clusters:
    """With `name` and all else on its parent's branch as one."""
    tree, node = _located(clusters, name)
    if node == 0:
        raise ValueError(f"{name!r} is the whole tree.")
    return cut(clusters, [int(tree.parents[node])], among)


def _branches(clusters: Clusters) -> Branches:
    if clusters.branches is None:
        raise ValueError("There is no tree yet. Find clusters first.")
    return clusters.branches


def _located(clusters: Clusters, name: str) -> tuple[Tree, int]:
    if (node := clusters.entries[clusters.number(name)].node) < 0:
        raise ValueError(f"{name!r} is not a branch of the tree. Isolate it to look for its parts.")
    return _branches(clusters).tree, node


def cut(clusters: Clusters, nodes: list[int], among: Array, whole: bool = False) -> Clusters:
    """With a cluster for each of `nodes`. Only rows `among` these move, unless placed by hand.

    The clusters of a `whole` level are numbered by their size alone.
    """
    branches = _remembering(clusters)
    total = max(len(clusters.codes), len(branches.tree.leaf))
    place = np.full(total, -1)
    place[: len(branches.tree.leaf)] = branches.tree.places(nodes)[branches.tree.leaf]
    by_hand = np.array([*(entry.typed and entry.node < 0 for entry in clusters.entries), False])
    among = among[among < total]
    rows = among[((place >= 0) & ~by_hand[clusters.codes_for(total)])[among]]
    result = clusters.cleared(rows, total)
    was_hidden = {entry.node for entry in clusters.entries if entry.hidden}
    numbers, moving = [], np.zeros(total, bool)
    moving[rows] = True
    # A named branch whose rows have all gone elsewhere lends its name to no parent.
    left = {n: name for n, name in branches.names.items() if moving[branches.tree.rows(n)].any()}
    inherited = {} if whole else _inherited(clusters, branches, nodes, result)
    reserved = [Cluster(name, "") for name in inherited.values()]
    for rank, node in enumerate(nodes, 1):
        taken = replace(result, entries=(*result.entries, *reserved))
        name = inherited.get(node) or _name(branches, left, node, taken, rank if whole else 1)
        if name not in result.names:
            entry = Cluster(
                name, color_of(branches, node), node in was_hidden, node in branches.names, node
            )
            result = replace(result, entries=(*result.entries, entry))
        numbers.append(result.number(name))
    codes = result.codes_for(total)
    codes[rows] = np.array(numbers)[place[rows]]
    return Clusters(result.entries, codes, branches).without_empty()


def _inherited(
    before: Clusters, branches: Branches, nodes: list[int], left: Clusters
) -> dict[int, str]:
    """When one cluster is split or joined, a plain number goes with the larger part."""
    tree = branches.tree

    def family(node: int) -> int:
        return next(other for other in tree.lineage(node) if other % 2 == 0)

    typed = {node for named in branches.names for node in tree.lineage(named)}
    free = (
        e
        for e in before.entries
        if e.node >= 0 and not e.typed and e.node not in typed and e.name not in left.names
    )
    names = {family(entry.node): entry.name for entry in free}
    return {n: names[family(n)] for n in nodes if family(n) in names and n not in typed}


def _remembering(clusters: Clusters) -> Branches:
    branches = _branches(clusters)
    cut_out = [entry for entry in clusters.entries if entry.node >= 0]
    names = {entry.node: entry.name for entry in cut_out if entry.typed}
    colors = {e.node: e.color for e in cut_out if e.color != color_of(branches, e.node)}
    # What lies under a recoloured branch takes shades of the new colour.
    older = {
        n: c for n, c in branches.colors.items() if not colors.keys() & branches.tree.lineage(n)
    }
    others = {node: name for node, name in branches.names.items() if name not in names.values()}
    return replace(branches, names=others | names, colors=older | colors)


def _name(branches: Branches, left: dict[int, str], node: int, taken: Clusters, rank: int) -> str:
    tree, names = branches.tree, branches.names
    if node in names:
        return names[node]
    above = next((names[other] for other in tree.lineage(node) if other in names), None)
    below = [n for n in left if node in (way := tree.lineage(n)) and not left.keys() & way[1:]]
    if above is None and below:
        below = sorted(below, key=lambda other: -tree.sizes[other])[:MOST_NAMES_JOINED]
        rest = ["others"] if tree.sizes[below].sum() < tree.sizes[node] else []
        return " + ".join([*(names[other] for other in below), *rest])
    return taken.unused_names(1, above, 1 if above else rank)[0]


def color_of(branches: Branches, node: int) -> str:
    """A parent shares its colour with its larger child."""
    return _all_colors(branches.tree.splits.astype(int).tobytes(), tuple(branches.colors.items()))[
        node
    ]


@lru_cache(16)
def _all_colors(splits: bytes, given: tuple[tuple[int, str], ...]) -> dict[int, str]:
    """The smaller child gets a shade that is as unlike all earlier colours as kinship allows."""
    colors, parents = dict(given), np.frombuffer(splits, int).tolist()
    for split, parent in enumerate(parents):
        if parent in colors:
            colors.setdefault(2 * split + 1, colors[parent])
            if 2 * split + 2 not in colors:
                colors[2 * split + 2] = shade(colors[parent], set(colors.values()))
    for split, parent in reversed(list(enumerate(parents))):
        colors.setdefault(parent, colors[2 * split + 1])
    return colors


def with_new_rows(clusters: Clusters, like: Array, rows: Array) -> Clusters:
    """Added `rows` that are in a cluster go on the branches of the old rows they are `like`."""
    if clusters.branches is None:
        return clusters
    tree = clusters.branches.tree
    leaf = np.pad(tree.leaf, (0, len(clusters.codes) - len(tree.leaf)), constant_values=-1)
    leaf[rows] = np.where(clusters.codes[rows] < 0, -1, leaf[like])
    return replace(clusters, branches=replace(clusters.branches, tree=replace(tree, leaf=leaf)))
