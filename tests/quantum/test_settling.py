import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.quantum import settling
from tests import truth
from tests.samples import blobs


def test_every_frame_agrees_with_pydqm():
    points, _ = blobs(60)
    model = truth.pydqm(points, 0.9, 0.4, 0.8, range(60))
    model.build_frames(40)
    ex = dqc.explore(points, embedding="passthrough", sigma=0.9, mass=0.4)
    ex.settle(0, step=0.8)
    assert ex.n_frames > 10
    for frame in range(min(ex.n_frames, 41)):
        # A point stops once its step is under σ/1000, while pydqm lets it creep on.
        tolerance = 1e-6 if frame < 3 else 0.01
        assert np.abs(ex.positions(frame) - model.frames[:, :, frame]).max() < tolerance


def test_points_end_at_rest_one_clump_to_a_blob():
    points, labels = blobs()
    ex = dqc.explore(points, sigma=1.5, embedding="passthrough")
    ex.settle()
    assert np.abs(ex.positions(-1) - ex.positions(-2)).max() < 1.5e-3
    for group in range(3):
        assert np.ptp(ex.positions()[labels == group], axis=0).max() < 0.02
        assert (
            np.linalg.norm(ex.positions()[labels == group][0] - points[labels == group].mean(0)) < 1
        )


def test_points_that_have_stopped_or_met_are_not_evolved(monkeypatch):
    points, _ = blobs(90)
    evolution = dqc.Evolution(points, sigma=1.5)
    interval, sizes, displacements = evolution.stage_time(), [], evolution.displacements

    def counting(times, rows, bulk):
        sizes.append(len(rows))
        return displacements(times, rows, bulk=bulk)

    monkeypatch.setattr(evolution, "displacements", counting)
    twice = np.tile(points, (2, 1))
    list(settling.settling_steps(evolution, twice, interval, settling.COARSE, bulk=False))
    assert sizes[0] == 90
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < 10


def test_a_point_that_swings_for_ever_ends_at_the_bottom():
    centers = np.arange(-3, 3.1, 0.25)[:, None]
    evolution = dqc.Evolution([[0.0]], sigma=0.3, mass=5, basis=centers)
    half_period = np.pi * 0.3 * np.sqrt(5)
    steps = settling.settling_steps(
        evolution, np.array([[0.5]]), half_period, settling.FINE, bulk=False
    )
    assert [places[0, 0] for places in steps] == pytest.approx([-0.5, 0], abs=1e-3)


def test_large_data_keeps_some_steps_and_the_same_end(monkeypatch):
    points, _ = blobs(80)
    evolution = dqc.Evolution(points, sigma=0.6)
    *_, full = settling.settling_stages(evolution, points, None)
    monkeypatch.setattr(settling, "FRAME_BYTES", 0)
    *_, thinned = settling.settling_stages(evolution, points, None)
    assert thinned.last <= 6 < full.last
    assert np.array_equal(thinned.frame(thinned.last), full.frame(full.last))
    followed = settling.follow(thinned, points[:5])
    assert np.allclose(followed.frame(2), thinned.frame(2)[:5], atol=1e-6)
