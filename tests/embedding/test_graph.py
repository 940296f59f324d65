import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dqc_widget.embedding.graph import Graph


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
