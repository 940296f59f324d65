"""The paper's two analyses, end to end."""

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

import dqc_widget as dqc


def k_means(points, count):
    return KMeans(count, n_init=20, random_state=0).fit_predict(points)


def test_crabs(paper, crabs):
    stage_time = dqc.Evolution(paper.positions(0), sigma=0.07, mass=0.2).stage_time()
    assert stage_time == pytest.approx(0.0056, rel=0.05)
    paper.next_stage()
    paper.next_stage()
    for frame, silhouette in zip((0, 30, 60, 90), (0.62, 0.71, 0.80, 0.85), strict=True):
        labels = k_means(paper.positions(frame), 4)
        assert silhouette_score(paper.positions(frame), labels) == pytest.approx(
            silhouette, abs=0.015
        )
        assert dqc.pair_jaccard(crabs["group"], labels) == pytest.approx(0.67, abs=0.015)


@pytest.fixture
def leukemia(golub):
    embedding = dqc.SVDEmbedding([1, 2, 3])
    return dqc.explore(golub, color="group", embedding=embedding, sigma=0.2, mass=0.01)


def test_golub_without_its_robust_cluster(leukemia, golub):
    leukemia.filter_iterations = 5
    assert len(leukemia.features) == 2766
    assert len(leukemia.dropped_features(5, 6)) == 278
    leukemia.assign("T-cell", golub["group"] == "ALL T-cell")
    leukemia.remove("T-cell")
    rest = np.flatnonzero(leukemia.labels.isna())
    for score in (0.761, 0.737, 0.737):
        parts = k_means(leukemia.positions()[rest], 2)
        leukemia.assign("one", rest[parts == 0])
        leukemia.assign("two", rest[parts == 1])
        assert leukemia.jaccard("group") == pytest.approx(score, abs=0.001)
        leukemia.next_stage()


def test_the_picture_does_not_flip_between_passes(leukemia, golub):
    before = leukemia.positions(0)
    for passes in range(1, 8):
        leukemia.filter_iterations = passes
        after = leukemia.positions(0)
        assert all(np.corrcoef(before[:, i], after[:, i])[0, 1] > 0 for i in range(3))
        before = after
    direct = dqc.explore(golub, embedding=leukemia.embedding, sigma=0.2, filter_iterations=7)
    np.testing.assert_allclose(direct.positions(0), after)
