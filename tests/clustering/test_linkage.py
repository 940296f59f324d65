from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from dqc_widget.clustering.linkage import join
from tests.samples import landmarks


def one_join_at_a_time(weights):
    groups, made = [[row] for row in range(len(weights))], {}

    def affinity(pair):
        one, other = pair
        between = weights[np.ix_(one, other)].sum()
        return between * weights.sum() / (weights[one].sum() * weights[other].sum())

    while len(groups) > 1:
        one, other = best = max(combinations(groups, 2), key=affinity)
        made[tuple(sorted(one + other))] = affinity(best)
        groups = [group for group in groups if group not in best] + [one + other]
    return made


def test_many_joins_at_once_give_the_tree_of_the_definition(rng):
    weights = np.triu(rng.random((14, 14)) ** 3, 1)
    weights += weights.T
    joins = join(sparse.csr_matrix(weights), rng.normal(size=(14, 2)), np.zeros(14, int))
    made = {tuple(joins.members(14 + n)): value for n, value in enumerate(joins.affinity)}
    assert made == pytest.approx(one_join_at_a_time(weights), rel=1e-6)


def test_each_well_is_one_branch(rng):
    seen = landmarks(rng.random((300, 2)))
    wells = (3 * seen.embedding).astype(int) @ [1, 3]
    joins = join(seen.connectivities, seen.scores, wells)
    branches = {tuple(joins.members(node)) for node in range(len(joins.sizes))}
    assert all(tuple(np.flatnonzero(wells == well)) in branches for well in range(9))


def test_groups_with_no_links_are_joined_nearest_first(rng):
    seen = landmarks(rng.normal(size=(120, 2)) + np.repeat([[0], [30], [200]], 40, axis=0))
    joins = join(seen.connectivities, seen.scores)
    sides = [seen.row[joins.members(node)] for node in joins.pairs[-1]]
    assert sorted(min(sides, key=len)) == list(range(80, 120))
