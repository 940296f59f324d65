import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.model.neighbours.rare_groups import rare_groups
from dqc_widget.runtime.rows import sample_indices
from tests.samples import mixture, with_rare_group


@pytest.mark.parametrize("dimensions", [2, 20])
def test_a_distinct_group_is_found_and_no_tail(dimensions, rng):
    points, plain = rng.normal(size=(60_000, dimensions)), sample_indices(60_000, 2_000)
    assert not rare_groups(points.__getitem__, 60_000, points[plain], 25_000)
    points[:30, 0] += 14
    (gained,) = rare_groups(points.__getitem__, 60_000, points[plain], 25_000)
    assert len(gained) > 24 and gained.max() < 30


@pytest.mark.slow
def test_one_row_in_two_thousand_is_a_cluster_on_the_map_and_in_the_basis():
    points, groups = mixture(80_000)
    points, count = with_rare_group(points, 0.0005)
    ex = dqc.explore(points)
    ex.auto_cluster()
    groups[:count] = -5
    assert np.flatnonzero(ex.labels == ex.labels[0]).tolist() == list(range(count))
    assert ex.coverage()[:count].mean() > 0.8 and ex.jaccard(groups) > 0.9
    ex.add_points(points[70_000:70_005])
    assert np.allclose(ex.positions(0)[-5:], ex.positions(0)[70_000:70_005])


@pytest.mark.slow
def test_the_tails_of_long_groups_are_no_rare_groups():
    points, count = with_rare_group(mixture(10**6)[0], 0.0001)
    groups = rare_groups(points.__getitem__, 10**6, points[sample_indices(10**6, 5_000)], 10**5)
    assert [group.tolist() for group in groups] == [list(range(count))]
