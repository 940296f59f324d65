import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

from dqc_widget import Evolution
from dqc_widget.quantum.hamiltonian import kinetic_factor
from dqc_widget.quantum.overlaps import overlaps_from
from dqc_widget.quantum.potential import potential_on_grid
from dqc_widget.runtime import rows
from tests import truth


def test_matrix_elements_match_quadrature():
    sigma, a, b = 0.7, np.array([0.3, -0.2]), np.array([-0.5, 0.6])
    ticks = np.linspace(-6, 6, 1201)
    grid, step = np.stack(np.meshgrid(ticks, ticks, indexing="ij")), ticks[1] - ticks[0]
    left, right = (
        np.exp(-((grid - c[:, None, None]) ** 2).sum(0) / (2 * sigma**2)) / (sigma * np.pi**0.5)
        for c in (a, b)
    )
    slopes = np.array(np.gradient(left, step)) * np.array(np.gradient(right, step))
    gaps = np.array([[((a - b) ** 2).sum() / sigma**2]])
    overlap = (left * right).sum() * step**2
    assert overlaps_from(gaps).item() == pytest.approx(overlap, rel=1e-9)
    assert (np.exp(-gaps / 4) * kinetic_factor(gaps, 2)).item() / sigma**2 == pytest.approx(
        slopes.sum() * step**2 / 2, rel=1e-3
    )
    assert_allclose((left * grid * right).sum(axis=(1, 2)) * step**2, overlap * (a + b) / 2)


def test_reference_values():
    evolution = Evolution([[0, 0], [1, 0], [0, 1.5], [2, 2]], sigma=0.8, mass=0.5)
    expected = [[0.309398, 0.248932], [0.7167, 0.169861], [0.164667, 1.261848], [1.85936, 1.896607]]
    assert_allclose(evolution.positions([0.7])[0], expected, atol=1e-6)


@given(
    st.integers(0, 99), st.integers(1, 4), st.floats(0.2, 1.5), st.floats(0.01, 10), st.booleans()
)
def test_matches_the_definitions(seed, dimensions, sigma, mass, own_basis):
    points = np.random.default_rng(seed).normal(size=(14, dimensions))
    centers = points if own_basis else points[:9] + 0.1
    evolution = Evolution(points, sigma=sigma, mass=mass, basis=None if own_basis else centers)
    covered = evolution.coverage() > 1e-5
    expected = truth.positions(points, centers, sigma, mass, 0.4)
    assert_allclose(evolution.positions([0.4])[0, covered], expected[covered], atol=1e-6)


def test_harmonic_well():
    sigma, mass, times = 0.3, 5, np.linspace(0, 4, 41)
    well = Evolution([[0.0]], sigma=sigma, mass=mass, basis=np.arange(-3, 3.01, 0.25)[:, None])
    expected = 0.5 * np.cos(times / (sigma * np.sqrt(mass)))
    assert_allclose(well.positions(times, [[0.5]])[:, 0, 0], expected, atol=1e-4)
    # Its wave function keeps unit norm, and its mean is the position.
    places = np.linspace(-3, 3, 601)
    density = well.density([0.5], times, places[:, None]) * 0.01 / (sigma * np.pi**0.5)
    assert_allclose(density.sum(axis=1), 1, atol=1e-6)
    assert_allclose(density @ places, expected, atol=1e-4)


@pytest.mark.parametrize("centres", [40, 25])
def test_matches_pydqm(rng, centres):
    points = rng.normal(size=(40, 3))
    model = truth.pydqm(points, 0.6, 0.8, 0.3, range(centres))
    model.build_frames(1, pare_frames=False)
    ours = Evolution(points, sigma=0.6, mass=0.8, basis=points[:centres]).positions([0.3])[0]
    assert_allclose(ours, model.frames[:, :, 1], atol=1e-11)


@given(st.integers(0, 99), st.sampled_from([1e-9, 0.01, 1, 1e7]), st.sampled_from([0, 1e5]))
def test_invariant_under_units_origin_rotation_and_row_order(seed, unit, shift):
    rng = np.random.default_rng(seed)
    points, turn, order = rng.normal(size=(30, 3)), ortho_group.rvs(3, 1, rng), rng.permutation(30)
    plain = Evolution(points, sigma=0.6)
    moved = Evolution((points[order] @ turn + shift) * unit, sigma=0.6 * unit)
    assert moved.stage_time() == pytest.approx(plain.stage_time(), rel=1e-6)
    back = (moved.positions([0.5])[0] / unit - shift) @ turn.T
    assert_allclose(back, plain.positions([0.5])[0, order], atol=1e-7)


def test_chunks_change_nothing(rng, monkeypatch):
    points = rng.normal(size=(90, 2))
    whole = Evolution(points, sigma=0.4, basis=points[:30])
    expected = whole.positions([0.5]), whole.potential(points)
    monkeypatch.setattr(rows, "CHUNK_ROWS", 7)
    chunked = Evolution(points, sigma=0.4, basis=points[:30])
    assert_allclose(chunked.positions([0.5]), expected[0], atol=1e-9)
    assert_allclose(chunked.potential(points), expected[1])


def test_potential_near_and_far(rng):
    points, places = rng.normal(size=(20, 2)), np.array([[0.1, 0.2], [3, -2], [900, 900]])
    expected = [truth.potential(x, points, 0.3) for x in places]
    assert_allclose(Evolution(points, sigma=0.3).potential(places), expected)
    xs, ys = np.array([-1.0, 0, 2]), np.array([0.5, 1])
    grid = [[truth.potential(np.array([x, y]), points, 1) for y in ys] for x in xs]
    assert_allclose(potential_on_grid(points, xs, ys), grid)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_centres_far_from_all_data_still_get_the_true_potential(precision):
    data, centers = np.zeros((1, 1)), np.arange(28, 33, 0.9)[:, None]
    far = Evolution(data, sigma=1, mass=50, basis=centers, precision=precision)
    expected = truth.positions(data, centers, 1, 50, 0.3, centers[2:3])
    assert_allclose(far.positions([0.3], centers[2:3])[0], expected, atol=1e-6)


def test_a_point_without_coverage_stays(rng):
    evolution = Evolution(rng.normal(size=(20, 2)), sigma=0.5)
    assert evolution.coverage([[50, 50]])[0] < 1e-9
    assert_allclose(evolution.coverage(), 1, atol=1e-4)
    assert_allclose(evolution.positions([0, 1], [[50, 50]]), 50)


@pytest.mark.parametrize("mass", [1e-4, 0.05, 1, 30])
def test_a_stage_ends_at_the_first_peak_of_mean_speed(rng, mass):
    evolution = Evolution(rng.normal(size=(60, 2)), sigma=0.5, mass=mass)
    times = np.linspace(0, 2 * evolution.stage_time(), 400)
    speed = np.linalg.norm(np.diff(evolution.positions(times), axis=0), axis=2).mean(axis=1)
    assert evolution.stage_time() == pytest.approx(times[np.argmax(np.diff(speed) < 0)], rel=0.08)


def test_another_mass_gives_what_a_fresh_evolution_does(rng):
    points = rng.normal(size=(30, 2))
    changed = Evolution(points, sigma=0.5).with_mass(3)
    assert_allclose(changed.positions([1]), Evolution(points, sigma=0.5, mass=3).positions([1]))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"sigma": 0}, "sigma"),
        ({"sigma": np.nan}, "sigma"),
        ({"sigma": "1"}, "sigma"),
        ({"mass": -1}, "mass"),
        ({"mass": np.inf}, "mass"),
        ({"basis": 0}, "basis"),
        ({"basis": [[1, 2, 3]]}, "basis must have 2 columns"),
        ({"points": [[np.nan, 1]]}, "points holds NaN"),
        ({"points": np.zeros((2, 2, 2))}, "points must have shape"),
        ({"points": np.zeros((9_000, 2)), "basis": 9_000}, "limit of 8,000"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        Evolution(**{"points": np.eye(2), "sigma": 1, **arguments})
