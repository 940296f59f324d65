"""The fast paths for many rows, against double precision and k-means."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans

from dqc_widget import Evolution
from dqc_widget.quantum import tiled
from dqc_widget.quantum.stages import run_stage
from dqc_widget.quantum.tiles import interpolated
from dqc_widget.runtime import progress
from tests.samples import blobs, mixture
from tests.truth import faded_in


def with_remote_rows():
    return np.r_[blobs(4_000)[0], blobs(40, 2)[0] + 1e7, [[1e13, 0]]]


def long_bar():
    return np.random.default_rng(0).random((9_000, 4)) * [150, 2, 2, 2]


CASES = {
    "one long mass": (long_bar, 1.0, None),
    "separate clusters": (lambda: mixture(5_000)[0], 0.7, None),
    "overlapping clusters": (lambda: mixture(5_000, spread=0.4)[0], 0.7, None),
    "ill-conditioned basis": (lambda: blobs(5_000)[0] + 1e6, 1.0, None),
    "light mass": (lambda: blobs(5_000, dimensions=3)[0], 0.6, 0.003),
    "on a lattice": (lambda: blobs(20_000, dimensions=3)[0], 1.5, None),
    "islands that nearly touch": (lambda: blobs(5_000)[0], 0.8, None),
    "remote rows": (with_remote_rows, 0.6, None),
}


@pytest.mark.parametrize("case", CASES)
def test_every_frame_is_within_a_fiftieth_of_sigma_of_double_precision(case):
    make, sigma, mass = CASES[case]
    points = make()
    fast = Evolution(points, sigma=sigma, mass=mass, basis=300)
    stage = run_stage(fast, points)
    exact = Evolution(points, sigma=sigma, mass=mass, basis=fast.centers, precision="double")
    expected = faded_in(exact.positions(stage.times, points[::5]), stage.times, points[::5])
    found = np.array([stage.frame(frame)[::5] for frame in range(stage.last + 1)])
    assert len(stage.nodes) < stage.last
    assert np.quantile(np.linalg.norm(found - expected, axis=2), 0.99, axis=1).max() < 0.02 * sigma
    assert_allclose(stage.coverage, exact.coverage(), atol=2e-3)


def test_rows_that_reach_centres_left_out_are_moved_again(monkeypatch):
    monkeypatch.setattr(tiled, "POSITION_TOLERANCE", 5.0)
    points = long_bar()
    fast = Evolution(points, sigma=1.0, basis=300)
    times = fast.stage_time() * np.array([0, 1, 4])
    errors = fast.positions(times)[:, ::9] - fast.positions(times, points[::9])
    assert np.quantile(np.linalg.norm(errors, axis=2), 0.99) < 0.05


def test_packets_that_spread_widely_are_as_accurate():
    points, sigma = np.random.default_rng(0).lognormal(size=(4_500, 1)), 0.008
    fast = Evolution(points, sigma=sigma, basis=400)
    times = [fast.stage_time()]
    errors = fast.positions(times)[:, ::5] - fast.positions(times, points[::5])
    assert np.quantile(np.abs(errors), 0.99) < 0.02 * sigma


def test_no_point_jumps_at_the_first_frame_however_poor_the_basis():
    points = mixture(3_000)[0]
    evolution = Evolution(points, sigma=0.5, basis=30)
    stage = run_stage(evolution, points)
    gap = np.linalg.norm(evolution.positions([0])[0] - points, axis=1)
    assert np.median(gap) > 0.5
    assert_array_equal(stage.frame(0), points)
    assert np.linalg.norm(stage.frame(1) - points, axis=1).max() < 0.03


def test_the_basis_rivals_k_means_and_keeps_small_distant_groups(rng):
    bulk = mixture(12_000, dimensions=10)[0]
    groups = np.repeat(rng.normal(size=(8, 10)) * 3, 4, axis=0) + rng.normal(size=(32, 10)) * 0.1
    strays = rng.normal(size=(60, 10)) * 40
    points = np.r_[bulk, strays, groups]
    ours = Evolution(points, sigma=0.7, basis=250)
    theirs = Evolution(
        points, sigma=0.7, basis=KMeans(250, random_state=0).fit(bulk).cluster_centers_
    )
    assert len(ours.centers) == 250
    assert ours.coverage().mean() > theirs.coverage().mean() - 0.03
    assert ours.coverage(groups).min() > 0.5 > theirs.coverage(groups).mean()
    assert_allclose(Evolution(points, sigma=0.7, basis=250).centers, ours.centers)


def test_the_size_follows_coverage_up_to_the_budget():
    points = blobs(6_000)[0]
    wide, narrow = Evolution(points, sigma=1.0), Evolution(points, sigma=0.05, budget=400)
    assert len(wide.centers) < 300
    assert wide.coverage().mean() > 0.998
    assert len(narrow.centers) == 400


def test_few_distinct_rows_need_few_centres():
    evolution = Evolution(np.repeat(np.eye(3), 1_000, axis=0), sigma=0.3)
    assert len(evolution.centers) == 3
    assert_allclose(evolution.coverage(), 1, atol=1e-5)


def test_scripts_get_a_progress_bar_on_long_work(monkeypatch, capsys):
    Evolution(np.eye(3), sigma=1)
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    placement = progress.placement
    monkeypatch.setattr(progress, "placement", lambda: placement() | {"mininterval": 0})
    monkeypatch.setattr(progress, "SECONDS_BEFORE_BAR", 0)
    Evolution(np.eye(3), sigma=1)
    assert "Building the potential" in capsys.readouterr().err


def test_progress_moves_within_a_chunk_of_rows():
    points = np.random.default_rng(0).normal(size=(20_000, 4))
    reports = []
    with progress.listening(lambda task, fraction: reports.append((task, fraction))):
        Evolution(points, sigma=0.5, basis=100).positions([0.1])
    for name in ("Building the potential", "Moving the points"):
        fractions = [fraction for task, fraction in reports if task == name]
        steps = np.diff([0, *fractions, 1])
        assert steps.min() >= 0 and steps.max() <= 0.2


def test_the_bar_starts_again_for_each_task(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.TaskBar(hidden=False) as bar:
        bar.mininterval = 0
        bar.show("First", 0.9)
        bar.show("Second", 0.1)
    assert "Second:  10%" in capsys.readouterr().err


def test_a_log_gets_a_few_lines_for_ten_minutes_of_work(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=iter(np.arange(0, 700, 0.1)).__next__)
    monkeypatch.setattr(progress, "time", clock)
    list(progress.track(range(6_000), "Counting"))
    lines = capsys.readouterr().err.split("\n")
    assert (len(lines), lines[2]) == (7, "Counting: 3% after 18 s")


def test_a_lattice_serves_smooth_motion_and_is_refused_for_rough(rng):
    points, asked = rng.normal(size=(20_000, 2)), []

    def waves(rate):
        def move(places):
            asked.append(len(places))
            return np.column_stack([np.ones(len(places)), np.sin(rate * places)])

        return move

    assert_allclose(interpolated(waves(1), points)[:, 1:], np.sin(points), atol=0.01)
    assert sum(asked) < len(points) / 5
    assert_array_equal(interpolated(waves(9), points)[:, 1:], np.sin(9 * points))


def test_a_large_basis_in_single_precision_agrees_with_double():
    points = mixture(1_100, dimensions=8, spread=0.5)[0]
    fast, exact = (Evolution(points, sigma=0.6, precision=p) for p in ("single", "double"))
    time = exact.stage_time()
    errors = np.linalg.norm(fast.positions([time]) - exact.positions([time]), axis=2)
    assert np.quantile(errors, 0.99) < 0.02 * 0.6
