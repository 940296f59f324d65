import numpy as np

from dqc_widget.model.clustering.hierarchy import Linkage, grow_tree

PLACES = np.array([[0.0], [0.01], [0.3], [0.32], [0.9]])
LEAF = np.repeat(range(5), [5, 4, 6, 3, 3])


def labels(clumps, count=None, min_size=1):
    linkage = Linkage.of(LEAF, PLACES, np.array(clumps))
    tree = grow_tree(linkage, max(clumps) + 1, count, min_size)
    return tree.labels(tree.automatic).tolist()


def test_cuts_part_the_farthest_packets_first():
    assert labels([0] * 5, 2) == [0] * 18 + [1] * 3
    assert labels([0] * 5, 3) == [0] * 9 + [1] * 9 + [2] * 3


def test_clumps_are_branches_however_near_they_lie():
    assert labels([0, 1, 1, 1, 1]) == [1] * 5 + [0] * 16


def test_a_part_under_the_least_size_spends_no_count():
    found = labels([0] * 5, 2, min_size=4)
    assert found[0] != found[9] and found[-1] in found[:18]
