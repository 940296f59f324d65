import numpy as np
import pytest
from scipy import sparse

from dqc_widget.model.neighbours.barriers import dip, highest_pass, wave_function
from tests.samples import landmarks


def test_the_wave_function_is_the_sum_of_the_other_rows_packets(rng):
    points = rng.normal(size=(20, 2))
    packets = np.exp(-np.square(points[:, None] - points).sum(axis=2) / 2) - np.eye(20)
    assert wave_function(points)[0] == pytest.approx(packets.sum(axis=1))


def test_the_pass_is_on_the_highest_way_round():
    ring = sparse.csr_matrix(np.roll(np.eye(6), 1, axis=1) + np.roll(np.eye(6), -1, axis=1))
    heights = np.array([9.0, 1, 8, 5, 3, 6])
    assert highest_pass(ring, heights, 0, 2) == 3
    assert highest_pass(ring[[0, 2]][:, [0, 2]], heights[[0, 2]], 0, 1) == 0


def test_it_deepens_as_groups_part(rng):
    depths, cloud = [], rng.normal(size=(600, 2))
    for distance in (0, 3.5, 5):
        seen = landmarks(points := cloud + np.outer(np.arange(600) % 2, [distance, 0]))
        places = points[seen.row]
        depths.append(dip(places, seen.connectivities, places[:, 0] > distance / 2))
    assert depths[0] < 0 < 1 < depths[1] < depths[2]
