from itertools import product

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from dqc_widget.clustering.consensus import HIGHEST, LOWEST, RESOLUTIONS, Consensus
from dqc_widget.clustering.modularity import modularity_partitions
from dqc_widget.clustering.wells import usual_sigma, wells_at
from tests.samples import landmarks, mixture


def modularity(weights, labels, resolution):
    shares = weights / weights.sum()
    expected = resolution * np.outer(shares.sum(axis=0), shares.sum(axis=0))
    return ((shares - expected) * np.equal.outer(labels, labels)).sum()


def test_each_candidate_is_about_the_best_of_all_partitions(rng):
    graphs = [(half := rng.random((6, 6)) ** 4) + half.T for _ in range(2)]
    resolutions = np.array([0.3, 1.0, 2.0])
    found = modularity_partitions([*map(sparse.csr_matrix, graphs)], resolutions)
    every = [*product(*(range(n + 1) for n in range(6)))]
    assert len(set(found[0, 0])) < len(set(found[0, 2]))
    for (g, weights), (r, resolution) in product(enumerate(graphs), enumerate(resolutions)):
        best = max(modularity(weights, labels, resolution) for labels in every)
        assert modularity(weights, found[g, r], resolution) == pytest.approx(best, abs=0.01)


def test_a_wells_links_to_itself_count():
    pair = sparse.csr_matrix([[10.0, 1], [1, 10]])  # They are one below a resolution of 2 / 11.
    assert modularity_partitions([pair], np.array([0.17, 0.19]))[0].tolist() == [[0, 0], [0, 1]]


def test_the_central_cut_has_the_greatest_mean_index_with_the_candidates():
    seen = landmarks(mixture(900, groups=7, spread=0.25)[0])
    consensus = Consensus.of(seen, wells := wells_at(seen.embedding, usual_sigma(seen.embedding)))
    usual = consensus.candidates[:, (LOWEST[0] < RESOLUTIONS) & (RESOLUTIONS < HIGHEST)]
    usual = [labels[wells] for graph in usual for labels in graph if labels.any()]
    linkage = consensus.linkage()
    means = [np.mean([adjusted_rand_score(c, linkage.cut(n)) for c in usual]) for n in range(12)]
    assert 1 < consensus.central_cut(linkage) == np.argmax(means)
