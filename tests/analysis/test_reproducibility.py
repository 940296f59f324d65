import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.analysis.reproducibility import reproducibility
from dqc_widget.model.clustering.tree import Tree
from tests.samples import corners


def test_it_is_the_mean_jaccard_index_with_the_best_match():
    leaf = np.array([3, 3, 4, 4, 4, 2, 2, 2])
    tree = Tree(np.array([0, 1]), np.ones(2), np.array([1, 2]), 0, leaf)
    again, codes = [(np.arange(9) < 8, tree)], np.array([0, 0, 1, 1, 1, 1, 2, 2, 0])
    assert reproducibility(again, codes, np.ones(3, bool)) == pytest.approx([2 / 5, 3 / 6, 2 / 3])
    assert reproducibility(again, codes, np.zeros(3, bool)) == pytest.approx([1, 3 / 4, 2 / 3])


def test_clear_groups_come_back_and_an_arbitrary_half_does_not():
    points, groups = corners(300, 3)
    ex = dqc.explore(points)
    assert "reproducibility" not in ex.summary()
    assert ex.reproducibility().tolist() == [1, 1, 1]
    ex.assign("half", np.flatnonzero(groups == 0)[::2])
    scores = ex.summary()["reproducibility"]
    assert scores.equals(ex.reproducibility()) and scores["half"] < 0.65 and scores.max() == 1


def test_a_clusters_number_depends_only_on_the_tree_and_the_level():
    ex = dqc.explore(corners(300, 5)[0])
    levels = ex.levels()
    for level in (-1, 0, 3, 1, 4):
        ex.auto_cluster(level=level)
        assert ex.labels.tolist() == [f"Cluster {n + 1}" for n in levels.iloc[:, level]]


def test_knots_of_outliers_do_not_use_up_a_given_count(rng):
    points, groups = corners(600, 3, 6)
    knots = np.repeat(25 * np.eye(6)[3:5], 5, axis=0) + rng.normal(0, 0.5, (10, 6))
    ex = dqc.explore(np.vstack([points, knots]), prepare="none")
    ex.auto_cluster(3)
    assert ex.labels[600:].isna().all() and ex.jaccard([*groups, *[None] * 10]) == 1
    ex.auto_cluster(5, min_size=3)
    assert ex.labels.value_counts().tolist() == [200, 200, 200, 5, 5]
    ex.auto_cluster(min_size=50)
    assert ex.labels.value_counts().tolist() == [200, 200, 200]
    with pytest.raises(ValueError, match="lower min_size"):
        ex.auto_cluster(4, min_size=150)
