import base64

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits

import dqc_widget as dqc
from dqc_widget.view.scene.framing import framed, view_axes
from dqc_widget.view.scene.picture import thumbnails
from tests.samples import corners


@pytest.mark.parametrize("axis", range(3))
def test_no_group_hides_behind_another(axis, rng):
    middles = np.eye(3)[[axis]] * [[-0.7], [0.7]]
    home = framed(np.repeat(middles, 100, axis=0) + rng.normal(0, 0.15, (200, 3))).home
    assert pdist(middles @ view_axes(home.azimuth, home.elevation)[:, :2]) > 1.1


def test_the_points_fill_the_picture_and_added_rows_are_in_it(ex, crabs, tmp_path):
    ex.color = None
    ex.to_png(tmp_path / "all.png", 0, (640, 480))
    ys, xs = np.nonzero(np.ptp(np.asarray(Image.open(tmp_path / "all.png")), axis=2) > 60)
    assert max(np.ptp(xs) / 640, np.ptp(ys) / 480) > 0.9
    ex = dqc.explore(crabs[["FL", "RW", "CL"]], embedding="passthrough")
    ex.add_points([[30, 25, 70]])
    assert not ex.viewer.scene["notice"]


def test_two_axes_of_a_map_are_a_map_of_their_own():
    points, groups = corners()
    ex = dqc.explore(points)
    ex.axes = (0, 1)
    flat = ex.positions(0)
    assert ex.embedding == "flat" and np.allclose(
        flat, dqc.AutoEmbedding(method="flat").fit_transform(points)
    )
    ex.auto_cluster()
    assert ex.jaccard(groups) == 1
    ex.axes = (0, 1, 2)
    assert ex.positions().shape[1] == 3 and ex.axes == (0, 1, 2)


def test_only_images_get_thumbnails(rng):
    digits, rows = load_digits().data, np.array([3])
    greys = np.frombuffer(base64.b64decode(thumbnails(digits, rows)[0]), np.uint8)
    assert np.array_equal(greys, np.round(digits[3] * 255 / 16))
    assert thumbnails(rng.normal(size=(60, 64)), rows) is None
    assert thumbnails(rng.normal(size=(60, 400)).cumsum(axis=1), rows) is None
