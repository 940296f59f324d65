import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.clustering.wells import along_links, find_wells, usual_sigma, wells_at
from tests.samples import blobs, corners, landmarks


@pytest.mark.parametrize(("gap", "count"), [(1.5, 1), (8, 2)])
def test_two_packets_share_a_well_only_if_the_potential_has_one_minimum(gap, count):
    points = np.array([[0.0], [gap]])
    assert find_wells(dqc.Evolution(points, sigma=1.0), points).max() + 1 == count


def test_no_well_spans_a_gap():
    points, labels = blobs(600, 4)
    wells = wells_at(points, usual_sigma(points))
    assert wells.max() > 8 and len(set(zip(wells, labels, strict=True))) == wells.max() + 1


def test_wider_or_lighter_packets_settle_in_fewer_wells():
    points = blobs(600, 4)[0]
    sigma = usual_sigma(points)
    usual, mass = wells_at(points, sigma).max(), 1 / (4 * sigma**2)
    assert wells_at(points, 2 * sigma).max() < 0.6 * usual
    assert wells_at(points, sigma, mass / 100).max() < 0.8 * usual


def test_the_usual_sigma_is_in_the_units_of_the_rows():
    points = blobs(300)[0]
    assert usual_sigma(1e4 * points + 7) == pytest.approx(1e4 * usual_sigma(points))


@pytest.mark.parametrize("table", ["crabs", "corners"])
def test_the_first_run_gathers_the_clusters(table, crabs):
    ex = dqc.explore(crabs if table == "crabs" else corners()[0])
    ex.auto_cluster()
    radii = []
    for points in (ex.positions(0)[:, :3], ex.positions()[:, :3]):
        middles = np.array([points[ex.labels == name].mean(axis=0) for name in ex.labels])
        radii.append(np.median(np.linalg.norm(points - middles, axis=1)))
    assert ex.labels.nunique() > 3 and radii[1] < 0.3 * radii[0]


def test_a_well_that_no_links_hold_together_is_parted_and_a_stray_row_follows_its_links():
    points, truth = blobs(200, 2)
    seen = landmarks(points)
    for wells in (np.zeros(200, int), truth[seen.row] ^ (np.arange(200) % 50 == 0)):
        mended = along_links(wells, seen.connectivities)
        assert len(set(zip(mended, truth[seen.row], strict=True))) == mended.max() + 1 == 2
