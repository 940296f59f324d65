import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from dqc_widget.model.neighbours.landmarks import Landmarks
from dqc_widget.model.preparation.prepared import prepare
from dqc_widget.model.settings import Settings
from dqc_widget.model.shapes.centroid_graph import basins
from dqc_widget.model.shapes.principal_graph import PrincipalGraph, through
from dqc_widget.model.shapes.topology import Topology
from dqc_widget.model.shapes.width import is_flat
from dqc_widget.quantum.potential import equalised
from dqc_widget.tables.table import Table

from .. import continua
from ..samples import STRUCTURELESS


def surveyed(values):
    values = np.asarray(values, float)
    landmarks = Landmarks(prepare(Table.of_matrix(values), Settings()))
    return Topology.of(landmarks), landmarks.nearest


@pytest.mark.parametrize("values", ["thick", "counted"])
@pytest.mark.parametrize("form", ["line", "helix", "ring", "fork", "star", "oblong sheet"])
def test_a_continuum_has_its_shape_and_its_order(form, values):
    made = continua.make(form, values, 900)
    topology, nearest = surveyed(made.values)
    order = topology.largest().for_rows(nearest)
    assert order.shape == made.shape
    if made.shape == "sheet":
        assert np.isnan(order.position).all()
    elif made.shape == "loop":
        assert continua.once_round(order.position, made.order) > 0.9
    else:
        assert order.arms == max(made.arms, 2)
        assert len(order.parents) == max(made.arms, 1)
        order = topology.from_start(nearest[[made.order.argmin()]])[0].for_rows(nearest)
        assert spearmanr(order.position, made.order)[0] > 0.9


@pytest.mark.parametrize("name", STRUCTURELESS)
def test_noise_has_no_filament(name, rng):
    assert not surveyed(STRUCTURELESS[name](rng, 400))[0].filaments


@pytest.mark.parametrize("apart", [4, 6, 12])
def test_round_groups_in_a_row_are_a_line_only_from_a_given_start(apart, rng):
    step = np.arange(600) % 6
    topology, nearest = surveyed(rng.normal(size=(600, 5)) + apart / 5**0.5 * step[:, None])
    assert not topology.filaments
    order = topology.from_start(nearest[step == 0])[0].for_rows(nearest)
    assert order.shape == "line"
    assert spearmanr(order.position, step)[0] > 0.97
    if apart == 12:
        gaps = [at for _, at in order.bridges]
        np.testing.assert_allclose(gaps, (np.arange(5) + 0.7) / 5.4, atol=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_a_field_of_round_groups_is_neither_a_filament_nor_a_sheet(seed):
    rng = np.random.default_rng(seed)
    middles = 5 * np.argwhere(np.ones((4, 4))) + rng.normal(0, 0.3, (16, 2))
    topology = surveyed(np.repeat(middles, 70, axis=0) + rng.normal(size=(1_120, 2)))[0]
    assert not topology.filaments and all(
        piece.shape != "sheet" or (topology.part == piece.part).mean() < 0.8
        for piece in topology.pieces
    )


def test_a_thin_loop_that_passes_near_itself_is_followed_once_round():
    turns = np.arange(120) / 120
    twice, once = (np.exp(2j * np.pi * turns * rate) for rate in (2, 1))
    topology, nearest = surveyed(np.c_[twice.real, twice.imag, 0.2 * once.real, 0.2 * once.imag])
    assert continua.once_round(topology.largest().for_rows(nearest).position, turns) > 0.99


def test_a_projection_is_the_nearest_place_on_the_edges(rng):
    ring = through(rng.normal(size=(5, 3)), [[0, 1, 2, 3, 4, 0]], 0.7)
    points, fine = rng.normal(size=(50, 3)), ring.subdivided(0.002).vertices
    projection = ring.projection(points)
    np.testing.assert_allclose(projection.squared_gap**0.5, cdist(points, fine).min(1), atol=2e-3)
    line = PrincipalGraph(np.array([[0.0, 0], [2, 0]]), np.array([[0, 1]]))
    assert line.projection(np.array([[-1.0, 3], [5, 1]])).along.tolist() == [-0.5, 2.5]


def test_only_peaks_that_stand_out_keep_a_basin():
    heights, ties = np.array([9.0, 2, 8, 6, 7, 1]), np.eye(6, k=1) + np.eye(6, k=-1) > 0
    found = basins(ties, heights, lambda peak, saddle, _: peak - saddle > 3)
    assert found.tolist() == [0, 0, 2, 2, 2, 2]


def test_evening_levels_a_slope_and_leaves_a_gap_empty(rng):
    along = np.sqrt(rng.uniform(0.05, 1, 1_200)) * 20
    along = along[np.abs(along - 12) > 1]
    counts = np.histogram(equalised(along[:, None], 1.0), np.arange(5, 20, 2))[0]
    assert counts[3] == 0
    assert np.ptp(np.delete(counts, 3)) < 0.25 * counts.max()


def test_a_plane_is_a_sheet_only_if_it_is_evenly_filled(rng):
    even = np.c_[rng.random((1_000, 2)), rng.normal(0, 0.005, (1_000, 3))]
    assert is_flat(even)
    even[:600, :2] = rng.normal(np.repeat([[0.2, 0.3], [0.7, 0.7]], 300, axis=0), 0.05)
    assert not is_flat(even)
