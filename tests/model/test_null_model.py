import numpy as np
import pytest

from dqc_widget.model.clustering.null_model import beats_chance, quantile_transformed
from dqc_widget.model.preparation.prepared import Prepared


@pytest.mark.parametrize("draw", ["normal", "uniform", "exponential"])
def test_one_cloud_does_not_beat_chance_and_two_do(draw, rng):
    points = getattr(rng, draw)(size=(200, 6))
    assert not beats_chance(quantile_transformed(Prepared.of_points(points)))
    points[:100] += 3 * points.std()
    assert beats_chance(quantile_transformed(Prepared.of_points(points)))


def test_a_skewed_column_is_made_a_bell_and_keeps_its_order(rng):
    column = rng.lognormal(size=(400, 1))
    straight = quantile_transformed(Prepared.of_points(column))[:, 0]
    assert abs(np.mean(straight**3)) < 0.05 * straight.std() ** 3
    assert abs(np.corrcoef(straight, np.log(column[:, 0]))[0, 1]) > 0.99
