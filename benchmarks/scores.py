"""What is measured of a picture and of its clusters. scores.md defines each score."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array
from dqc_widget.runtime.rows import sample_indices

WHOLE_SHARE, TRUSTED, PURE = 0.9, 0.8, 0.7


def on_screen(ex: dqc.Explorer, frame: int) -> Array:
    return ex.positions(frame)[:, list(ex.axes)]


def index(classes: Array, labels: Any) -> float:
    return adjusted_rand_score(classes, pd.factorize(np.asarray(labels))[0])


def view_score(picture: Array, classes: Array) -> float:
    """The share of each row's five nearest neighbours in `picture` that have its class."""
    around = NearestNeighbors(n_neighbors=5).fit(picture).kneighbors(return_distance=False)
    return float((classes[around] == classes[:, None]).mean())


def largest_piece(picture: Array) -> float:
    """The share of the rows that short steps on screen connect."""
    tree, width = KDTree(picture), np.linalg.norm(np.ptp(np.percentile(picture, [1, 99], 0), 0))
    step = max(width / 20, 2 * np.median(tree.query(picture, [6])[0]))
    pairs = tree.query_pairs(step, output_type="ndarray")
    return _largest(pairs, len(picture))


def held_together(ex: dqc.Explorer) -> bool:
    stability, borders = ex.summary()["stability"], ex.borders().query("kind == 'none'")
    pairs = np.column_stack([stability.index.get_indexer(borders[c]) for c in ("cluster", "other")])
    whole = _largest(pairs, len(stability)) == 1
    return len(stability) == 1 or bool(whole and stability.max() < TRUSTED)


def denied(ex: dqc.Explorer, classes: Array) -> float:
    """Of the borders between clusters of different classes, the share called "none"."""
    shares = pd.crosstab(np.asarray(ex.labels), classes, normalize="index")
    main, borders = shares.idxmax(axis=1)[shares.max(axis=1) > PURE], ex.borders()
    one, other = (borders[side].map(main) for side in ("cluster", "other"))
    return (borders["kind"][one.notna() & other.notna() & (one != other)] == "none").mean()


def last_frame(ex: dqc.Explorer, classes: Array) -> dict[str, float]:
    """What the eye finds when the first run ends. The clusters must have been named."""
    rows = sample_indices(len(classes), 1_000 if len(classes) <= 5_000 else 3_000)
    first, last = (on_screen(ex, frame)[rows] for frame in (0, -1))
    width = np.ptp(first, axis=0).max()
    seen, blur = (
        clumps_on_screen(last, width / 40),
        np.random.default_rng(0).normal(size=last.shape),
    )
    before, after = (view_score(f + blur * width / 200, classes[rows]) for f in (first, last))
    return {
        "By eye": index(classes[rows], seen),
        "Agreement": index(seen, ex.labels.iloc[rows]),
        "Legibility lost": before - after,
    }


def clumps_on_screen(picture: Array, step: float) -> Array:
    """One of under a hundredth of the rows joins the nearest larger one."""
    labels = _pieces(KDTree(picture).query_pairs(step, output_type="ndarray"), len(picture))
    sizes = np.bincount(labels)[labels]
    large = sizes >= min(len(picture) / 100, sizes.max())
    return labels[large][KDTree(picture[large]).query(picture)[1]]


def _pieces(pairs: Array, count: int) -> Array:
    links = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), (count, count))
    return connected_components(links, directed=False)[1]


def _largest(pairs: Array, count: int) -> float:
    return float(np.bincount(_pieces(pairs, count)).max() / count)
