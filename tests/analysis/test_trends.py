import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from dqc_widget.analysis.features import Features
from dqc_widget.analysis.trends import covariates, trends_of


def along(position, *columns, closed=False):
    features = Features(np.column_stack(columns), range(len(columns)), None)
    return trends_of(features, np.arange(len(position)), position, closed)


def test_curves_and_effects_match_the_closed_forms(rng):
    at, noise = rng.random(8_000), rng.normal(size=(3, 8_000))
    found = along(
        at, 1e6 + 12**0.5 * at + noise[0], 5 * np.sin(np.pi * at) + noise[1], noise[2], 0 * at
    )
    np.testing.assert_allclose(found.effect, [1, 5 * (0.5 - 4 / np.pi**2) ** 0.5, 0, 0], atol=0.05)
    np.testing.assert_allclose(found.curves[0], 1e6 + 12**0.5 * found.positions, atol=0.15)
    assert found.peaks[1] == pytest.approx(0.5, abs=0.06)


def test_a_loop_ends_where_it_begins(rng):
    at = rng.random(500)
    curve = along(at, np.sin(2 * np.pi * at), closed=True).curves[0]
    assert curve[0] == pytest.approx(curve[-1])
    np.testing.assert_allclose(curve, np.sin(2 * np.pi * np.linspace(0, 1, 21)), atol=0.08)


def test_few_rows_do_not_make_a_trend_of_noise(rng):
    assert np.median(along(rng.random(40), *rng.normal(size=(200, 40))).effect) < 0.1


def test_columns_that_follow_the_position(rng):
    at = rng.random(400)
    details = pd.DataFrame(
        {
            "dose": np.where(rng.random(400) < 0.1, np.nan, -at + rng.normal(0, 0.1, 400)),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(at * 90, "D"),
            "stage": np.where(at < 0.5, "early", "late"),
            "site": rng.choice([*"abcdefghij"], 400),
            "key": [f"row {n}" for n in range(400)],
            "lists": [[1]] * 400,
        }
    )
    found = covariates(details, at, False)
    assert list(found) == ["day", "dose", "stage"]
    assert found["dose"] == pytest.approx(spearmanr(details["dose"], at, nan_policy="omit")[0])
    assert found["stage"] == pytest.approx(3**0.5 / 2, abs=0.01)
