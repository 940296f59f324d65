import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dqc_widget.model.graph import Graph, NeighbourIndex
from tests.samples import mixture


def test_shared_neighbours_match_their_definition(rng):
    points = rng.normal(size=(30, 3))
    around = [set(row) for row in np.argsort(cdist(points, points))[:, :8]]
    links = Graph.of(points).shared_neighbours()
    for one, other in np.ndindex(30, 30):
        linked = one != other and (one in around[other] or other in around[one])
        jaccard = len(around[one] & around[other]) / len(around[one] | around[other])
        assert links[one, other] == pytest.approx(linked * jaccard)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_the_dimension_is_that_of_the_flat_and_not_of_the_table(rank, rng):
    points = rng.random((3_000, rank)) @ np.linalg.qr(rng.normal(size=(12, rank)))[0].T
    assert Graph.of(points).dimension == pytest.approx(rank, rel=0.12)


def test_repeated_measurements_do_not_lower_the_dimension(rng):
    points = np.repeat(rng.random((800, 6)), 4, axis=0) + rng.normal(0, 0.002, (3_200, 6))
    assert Graph.of(points).dimension > 3


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-30, 0), (1, 1e9)])
def test_the_approximate_search_finds_nearly_all_true_neighbours(unit, origin):
    points = unit * mixture(13_000)[0] + origin
    true = cdist(points[:200], points)
    distances, nearest = NeighbourIndex(points).others(np.arange(200), 15)
    assert np.allclose(distances, np.take_along_axis(true, nearest, 1), rtol=1e-4, atol=0)
    assert (distances <= 1.001 * np.sort(true)[:, 15:16]).mean() > 0.95 and distances.all()


def test_leaving_rows_out_gives_the_graph_of_the_others(rng):
    points, kept = rng.random((14_000, 3)), rng.random(14_000) < 0.9
    among, anew = Graph.of(points).among(kept, points[kept]), Graph.of(points[kept])
    assert np.array_equal(among.nearest[:, :15], anew.nearest[:, :15])
