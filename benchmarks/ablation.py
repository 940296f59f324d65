"""Each mechanism that bears on the number of clusters, taken out in turn.

No rule or constant was chosen on these tables, nor on these seeds of the generated ones.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.datasets import make_circles, make_moons

import dqc_widget as dqc
from dqc_widget.clustering import barriers, consensus, landmarks, model, selection
from dqc_widget.clustering.modularity import modularity_partitions
from dqc_widget.clustering.wells import along_links, usual_sigma, wells_at
from dqc_widget.runtime.checks import Array
from tests.samples import STRUCTURELESS

from .common import heading, line, quiet
from .scores import index
from .tables import unseen_tables

SEEDS = range(100, 104)


def k_means_parts(places: Array, wells: Array) -> Array:
    return KMeans(wells.max() + 1, n_init=1, random_state=0).fit_predict(places)


def without(module: Any, name: str, stand_in: Any) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.object(module, name, stand_in)


def kept(labels: Array, _: Any) -> Array:
    return labels


def one_candidate(graphs: Any, resolutions: Array) -> Array:
    """The usual graph at a resolution of 0.3, in the place of every candidate."""
    found = modularity_partitions(graphs[1:2], np.array([0.3]))
    return np.tile(found, (len(graphs), len(resolutions), 1))


PARTS = {
    "Wells: k-means parts instead": k_means_parts,
    "Wells: single rows instead": lambda places, wells: np.arange(len(places)),
}
RULES = {
    "Agreement: one candidate instead": without(consensus, "modularity_partitions", one_candidate),
    "Valleys, in few dimensions": without(barriers, "FEW_DIMENSIONS", 0),
    "The valley's depth alone": without(barriers, "dip", lambda *_: 0.0),
    "The closer look alone": without(barriers, "CLOSER_LOOK", 0),
    "The allowance among many borders": without(selection, "MANY", np.inf),
    "The test against chance": without(selection, "without_clouds", kept),
    "Small groups": without(landmarks, "small_groups", lambda points, _: np.full(len(points), -1)),
}


def tables() -> Iterator[tuple[Any, ...]]:
    """The family, the values and the classes."""
    for table in unseen_tables():
        yield "Real", table.values, table.classes
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        yield "Shapes", *make_moons(600, noise=0.07, random_state=seed)
        yield "Shapes", *make_circles(600, noise=0.05, factor=0.5, random_state=seed)
        classes = np.arange(640) % 16
        yield "Shapes", 5 * np.column_stack(divmod(classes, 4)) + rng.normal(size=(640, 2)), classes
        classes = np.repeat(range(6), [900, 500, 100, 60, 40, 25])
        yield "Unequal groups", 4.5 * np.eye(12)[classes] + rng.normal(size=(1_625, 12)), classes
        classes = np.arange(12) // 3
        genes = rng.normal(8, 2, 900) + rng.normal(0, 0.4, (12, 900))
        yield "Replicates", genes + 2 * (np.arange(900) // 80 == classes[:, None]), classes
    for seed, make in zip(range(100, 200), STRUCTURELESS.values(), strict=False):
        for rows in (60, 400):
            yield "Noise", make(np.random.default_rng(seed), rows), np.zeros(rows, int)


def score(classes: Array, labels: Array) -> float:
    """Of noise, whether it is one cluster."""
    return index(classes, labels) if classes.any() else float(labels.max() == 0)


def main() -> None:
    rows = []
    for family, values, classes in tables():
        seen = dqc.explore(values)._parts.computation.result().space.landmarks
        wells = wells_at(seen.embedding, usual_sigma(seen.embedding))
        for name in ("Nothing", *PARTS, *RULES):
            parts = PARTS[name](seen.embedding, wells) if name in PARTS else wells
            with RULES.get(name, nullcontext)():
                fresh = replace(seen)
                parts = parts if "single" in name else along_links(parts, fresh.connectivities)
                tree = model.join_wells(fresh, parts).assign(seen.nearest)
            rows.append((name, family, score(classes, tree.labels(tree.automatic))))
        rows.append(("Links: each well is a cluster", family, score(classes, wells[seen.nearest])))
    table = pd.DataFrame(rows).pivot_table(2, 0, 1, sort=False)
    heading("Taken out", *table.columns)
    for name, means in table.iterrows():
        line(name, *(f"{mean:.3f}" for mean in means))


if __name__ == "__main__":
    with quiet():
        main()
