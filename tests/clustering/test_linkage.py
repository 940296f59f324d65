import numpy as np
from scipy.spatial.distance import pdist

from dqc_widget.clustering.hierarchy import grow_tree
from dqc_widget.clustering.linkage import Linkage

PLACES = np.array([[0.0], [0.01], [0.3], [0.32], [0.9]])
WELLS = np.repeat(range(5), [5, 4, 6, 3, 2])


def test_cuts_part_the_farthest_wells_first():
    linkage = Linkage.of(WELLS, pdist(PLACES))
    assert [len(set(linkage.cut(count))) for count in range(5)] == [1, 2, 3, 4, 5]
    assert len(set(zip(linkage.cut(2), np.array([0, 0, 1, 1, 2])[WELLS], strict=True))) == 3


def test_given_clusters_are_branches_however_near_they_lie():
    clusters = np.array([0, 1, 1, 1, 1])
    labels = Linkage.of(WELLS, pdist(PLACES), clusters).cut(1)
    assert np.array_equal(labels == labels[0], clusters[WELLS] == 0)


def test_a_cluster_under_the_least_size_is_left_out_and_spends_no_count():
    tree = grow_tree(Linkage.of(WELLS, pdist(PLACES)), 2, count=2, min_size=3)
    assert tree.labels(tree.automatic).tolist() == [0] * 9 + [1] * 9 + [-1] * 2
