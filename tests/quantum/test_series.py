"""The Lanczos series, against the eigenstates in double precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dqc_widget import Evolution
from dqc_widget.quantum import evolution
from dqc_widget.quantum.stages import run_stage
from tests.samples import mixture
from tests.truth import faded_in

SIGMA = 0.7
# One mass in many dimensions, and a row that has nothing to move towards.
POINTS = np.r_[mixture(1_100, spread=0.4)[0], np.full((1, 20), 30.0)]


def error(found, expected):
    return np.quantile(np.linalg.norm(found - expected, axis=2), 0.99, axis=1).max() / SIGMA


@pytest.fixture(scope="module")
def exact():
    return Evolution(POINTS, sigma=SIGMA, precision="double")


@pytest.mark.parametrize("mass", [0.5, 0.01])
def test_a_stage_needs_no_eigenstates_and_agrees_with_them(exact, mass, monkeypatch):
    exact = exact.with_mass(mass)
    monkeypatch.setattr(evolution, "diagonalise", lambda *_: pytest.fail("It diagonalised."))
    stage = run_stage(Evolution(POINTS, sigma=SIGMA).with_mass(mass), POINTS)
    assert stage.natural_time == pytest.approx(exact.stage_time(), rel=0.01)
    rows = slice(None, None, 10)
    expected = faded_in(exact.positions(stage.times, POINTS[rows]), stage.times, POINTS[rows])
    found = np.array([stage.frame(frame)[rows] for frame in range(stage.last + 1)])
    assert error(found, expected) < 0.02
    assert_allclose(found[:, -1], 30, atol=1e-4)


def test_long_times_and_other_points_are_served_by_the_eigenstates(exact):
    fast, late = Evolution(POINTS, sigma=SIGMA), [6 * exact.stage_time()]
    assert error(fast.positions(late), exact.positions(late)) < 0.02
    stage = run_stage(fast, POINTS, late[0])
    assert error(stage.frame(stage.last)[None], exact.positions(late)) < 0.02
    others, soon = POINTS[::-1] + 0.05, [exact.stage_time()]
    moves = fast.displacements(soon, others, bulk=True)[1]
    assert error(others + moves, exact.positions(soon, others)) < 0.02
