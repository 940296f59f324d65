import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist

from dqc_widget import SVDEmbedding
from dqc_widget.model.preparation import components, svd_embedding


def test_defaults_are_columns_of_u_on_the_sphere(rng):
    matrix = rng.normal(size=(30, 6)) + 3
    u = np.linalg.svd(matrix, full_matrices=False)[0][:, [1, 3]]
    found = SVDEmbedding([1, 3]).fit_transform(matrix)
    assert_allclose(np.abs(found), np.abs(u / np.linalg.norm(u, axis=1, keepdims=True)))


@pytest.mark.parametrize("scale", [False, True])
def test_unwhitened_keeps_distances(rng, scale):
    matrix = rng.normal(size=(30, 4)) * [1, 5, 20, 0.1]
    found = SVDEmbedding(4, center=True, whiten=False, sphere=False, scale=scale).fit_transform(
        matrix
    )
    assert_allclose(pdist(found), pdist(matrix / matrix.std(axis=0) if scale else matrix))


def test_signs_do_not_depend_on_row_order(rng):
    matrix, order = rng.exponential(size=(40, 5)), rng.permutation(40)
    assert_allclose(
        SVDEmbedding().fit_transform(matrix[order]), SVDEmbedding().fit_transform(matrix)[order]
    )


@pytest.mark.parametrize("shape", [(300, 60), (60, 300)])
@pytest.mark.parametrize("gram", [40, 400])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_gram_and_randomized_routes_match_the_direct_one(rng, monkeypatch, shape, container, gram):
    matrix = (rng.normal(size=(shape[0], 3)) * [9, 6, 3]) @ rng.normal(size=(3, shape[1])) + 2
    matrix += rng.normal(size=shape)
    embedding = SVDEmbedding(3, center=True, scale=True)
    expected = embedding.fit_transform(matrix)
    monkeypatch.setattr(svd_embedding, "EXACT_UP_TO", 0)
    monkeypatch.setattr(components, "GRAM_UP_TO", gram)
    assert_allclose(embedding.fit_transform(container(matrix)), expected, atol=1e-4)


def test_components_beyond_the_rank_are_zero_not_noise(rng):
    column = rng.normal(size=(20, 1))
    assert not SVDEmbedding(3, sphere=False).fit_transform(column * [1, 2, 3])[:, 1:].any()


@pytest.mark.parametrize("components", [0, [5], [0, 0], [], [-1], 1.5])
def test_bad_components_are_named(components):
    with pytest.raises(ValueError, match="components"):
        SVDEmbedding(components).fit(np.eye(4))
