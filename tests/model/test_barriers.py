import numpy as np
import pytest
from scipy import sparse

from dqc_widget.model.neighbours.barriers import crossing_ratio
from tests.samples import landmarks


def barrier(points, side):
    seen = landmarks(points)
    side = np.asarray(side)[seen.row]
    return seen.border_test.between(np.flatnonzero(side), np.flatnonzero(~side))


def chain(weights):
    return sparse.diags([weights, weights], [1, -1], format="csr")


@pytest.mark.parametrize("cut", [40, 60])
def test_any_cut_of_an_even_chain_has_the_barrier_of_the_closed_form(cut):
    # The voltage is x(2 - |x|) from -1 to 1, which gives T = 2/5 and T₁ = 1/15.
    assert crossing_ratio(chain(np.ones(119)), np.arange(120) < cut) == pytest.approx(
        1.5**0.5, abs=0.02
    )


def test_a_weak_link_raises_it_as_the_slowest_mode_says():
    weights = np.where(np.arange(79) == 39, 0.003, 1)

    def root_time(links):
        links = links.toarray()
        scale = links.sum(axis=1) ** -0.5
        return (1 - np.linalg.eigvalsh(links * scale * scale[:, None])[-2]) ** -0.5

    exact = root_time(chain(weights)) / (2 * root_time(chain(weights[:39])))
    assert crossing_ratio(chain(weights), np.arange(80) < 40) == pytest.approx(
        1.5**0.5 * exact, rel=0.03
    )


@pytest.mark.parametrize("dimensions", [2, 6])
@pytest.mark.parametrize(
    ("distance", "kind"), [(1.5, "none"), (4.7, "neck"), (8, "gap"), (40, "gap")]
)
def test_the_kind_follows_the_distance_of_two_round_groups(dimensions, distance, kind, rng):
    points = rng.normal(size=(800, dimensions))
    points[400:, 0] += distance
    assert barrier(points, points[:, 0] > distance / 2).kind == kind


def test_halves_of_a_bent_strand_have_no_border(rng):
    turn = np.pi * rng.random(600)
    points = np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.05, (600, 2))
    assert barrier(points, turn > np.pi / 2).kind == "none"
