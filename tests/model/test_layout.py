import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import dqc_widget as dqc
from dqc_widget.model.embedding.layout import CORE, repulsion
from tests.samples import continuum, corners


def pieces(points):
    """Their shares, if steps of a twentieth of the picture connect rows."""
    step = np.linalg.norm(np.ptp(points, axis=0)) / 20
    labels = fcluster(linkage(points, "single"), step, "distance")
    return np.sort(np.bincount(labels)[1:])[::-1] / len(points)


def test_repulsion_matches_its_definition(rng):
    points = rng.normal(size=(30, 3))
    squared, steps = cdist(points, points, "sqeuclidean"), points[:, None] - points
    expected = (steps / ((CORE + squared) * (1 + squared))[..., None]).mean(axis=1)
    assert_allclose(repulsion(points, points), expected, atol=1e-10)


@pytest.mark.parametrize("shape", ["line", "ring", "fork", "sheet"])
@pytest.mark.parametrize("values", ["thick", "thin", "counted"])
def test_a_shape_with_no_gap_is_drawn_in_one_piece(shape, values):
    embedding = dqc.AutoEmbedding(method="map")
    assert pieces(embedding.fit_transform(continuum(shape, values, 600, seed=7)))[0] > 0.9


def test_groups_with_gaps_are_drawn_apart():
    places = dqc.AutoEmbedding().fit_transform(corners()[0])
    assert_allclose(pieces(places), [1 / 6] * 6)


def test_the_embedding_of_a_continuum_has_no_gap(rng):
    along = rng.random(600)
    strand = np.column_stack([np.sin(along * turns) for turns in range(1, 9)])
    places = dqc.AutoEmbedding(method="map").fit_transform(strand + rng.normal(0, 0.03, (600, 8)))
    steps = minimum_spanning_tree(cdist(places, places)).data
    assert steps.max() < 0.1 * np.ptp(places, axis=0).max()
