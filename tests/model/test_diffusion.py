import numpy as np
import pytest
from sklearn.preprocessing import normalize

from dqc_widget.model.motion import diffusion
from dqc_widget.model.motion.diffusion import Diffusion
from tests.samples import blobs, corners, landmarks


def test_the_coordinates_have_the_angles_of_the_walk_worked_out_the_slow_way(monkeypatch):
    monkeypatch.setattr(diffusion, "METRIC_ROUNDS", 0)
    monkeypatch.setattr(diffusion, "ONE_WAY", 1)
    seen = landmarks(blobs(60, 2, 4)[0])
    links = seen.connectivities.toarray().astype(float)
    degrees = links.sum(axis=1)
    faded = np.linalg.inv(np.eye(60) + 8 * (np.eye(60) - links / degrees[:, None]))
    ends = np.linalg.matrix_power(faded, 3) - degrees / degrees.sum()
    slow, fast = normalize(ends / np.sqrt(degrees)), Diffusion.of(seen).coordinates(12)
    np.testing.assert_allclose(fast @ fast.T, slow @ slow.T, atol=1e-4)


@pytest.mark.parametrize(("rows", "groups"), [(200, 4), (3_000, 6), (2_400, 120)])
def test_unlinked_groups_are_tight_bundles_far_apart(rows, groups):
    points, truth = corners(rows, groups, max(groups, 12))
    seen = landmarks(points + 30 * np.eye(points.shape[1])[truth])
    found, truth = Diffusion.of(seen), truth[seen.row]
    places = found.coordinates(100)[found.part]
    cosines, same = places @ places.T, truth[:, None] == truth
    assert cosines[same].min() > 0.99 and cosines[~same].max() < 0.8
