import numpy as np
import pytest

from dqc_widget.clustering.separation import Cloud, separation


def test_halves_of_an_even_cloud_are_one_apart(rng):
    points = rng.random((4_000, 3))
    left = points[:, 0] < 0.5
    assert separation(Cloud.of(points[left]), Cloud.of(points[~left])) == pytest.approx(1, abs=0.03)


def test_long_groups_side_by_side_are_judged_across_their_length(rng):
    one, other = rng.normal(size=(2, 4_000, 2)) * [3, 1]
    apart = separation(Cloud.of(one), Cloud.of(other + np.array([0, 7])))
    assert apart == pytest.approx(7 / 12**0.5, rel=0.03)
