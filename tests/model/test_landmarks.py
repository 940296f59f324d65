import numpy as np
import pytest
from sklearn.datasets import load_digits

import dqc_widget as dqc
from dqc_widget.model.neighbours import index, landmarks
from tests.samples import corners, mixture
from tests.samples import landmarks as landmarks_of


@pytest.mark.parametrize("most", [150, 5_000])
def test_neither_order_nor_copies_change_them(most, rng, monkeypatch):
    monkeypatch.setattr(landmarks, "MAX_GRAPH_ROWS", 2 * most)
    monkeypatch.setattr(landmarks, "SAMPLE_ROWS", most)
    monkeypatch.setattr(index, "SAMPLE_ROWS", most)
    points = mixture(600, 8)[0]
    other = rng.permutation(np.r_[points, points[[3] * 80], points[:50]])
    shuffled, found = rng.permutation(other), landmarks_of(other).row
    again = landmarks_of(shuffled).row
    assert np.array_equal(other[found], shuffled[again])
    monkeypatch.setattr(landmarks, "rare_groups", lambda *_: [])  # There, copies are rows.
    first, second = landmarks_of(points), landmarks_of(other)
    assert np.array_equal(points[first.row], other[second.row])
    assert np.allclose(first.scores, second.scores)


@pytest.mark.parametrize("table", [corners(600, 4, 30), load_digits(return_X_y=True)])
def test_a_new_row_of_an_unseen_kind_joins_no_cluster(table, rng):
    points, kinds = table
    later = (rng.random(len(kinds)) < 0.2) | (kinds == 0)
    ex, model = dqc.explore(points[~later]), dqc.DQC().fit(points[~later])
    ex.auto_cluster()
    for joined in (
        ex.add_points(points[later])["cluster"].notna(),
        model.predict(points[later]) >= 0,
    ):
        assert joined[kinds[later] == 0].mean() < 0.2 and joined[kinds[later] > 0].mean() > 0.93
