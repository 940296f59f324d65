import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.state.palette import MISSING
from dqc_widget.view.scene.coloring import by_values
from tests.samples import blobs

from .helpers import inside


def colors(coloring):
    return [coloring.palette[code] for code in coloring.codes[0]]


@pytest.mark.parametrize(
    "values",
    [
        ["a", None, "b"],
        [0.5, np.nan, 7.25],
        [True, pd.NA, False],
        [1, None, "b"],
        pd.to_datetime(["2020", None, "2021"]),
    ],
)
def test_missing_is_grey_with_its_own_entry(values):
    coloring = by_values("", pd.Series(values))
    assert colors(coloring)[1] == MISSING
    assert len(set(colors(coloring))) == 3
    assert coloring.labels[coloring.codes[0, 1]] == "missing"


def test_a_real_label_named_missing_stays_distinct():
    assert len(set(by_values("", pd.Series(["missing", None])).labels.values())) == 2


def test_many_labels_get_distinct_colours_and_a_bounded_legend():
    assert len(set(colors(by_values("", pd.Series(map(str, range(300))))))) == 300
    assert len(by_values("", pd.Series(map(str, range(70_000)))).labels) == 1_001


def test_one_outlier_does_not_flatten_the_ramp():
    assert len(set(colors(by_values("", pd.Series([*np.linspace(0, 1, 200), 1e9]))))) > 100


def test_a_column_keeps_a_name_that_a_mode_also_has(crabs):
    ex = dqc.explore(crabs.rename(columns={"sex": "clusters"}), color="clusters", sigma=1.0).wait()
    assert [entry["label"] for entry in ex.viewer.legend["entries"]] == ["female", "male"]
    ex.assign("mine", [0])
    assert ex.viewer.legend["entries"][0]["label"] == "mine"


def test_the_wave_starts_as_the_packet_and_spreads_within_its_cluster():
    points, labels = blobs()
    ex = dqc.explore(points, sigma=0.5, mass=0.2, embedding="passthrough")
    run = inside(ex)[1].picture().model
    start, end = run.wave(4, 0), run.wave(4, 30)
    np.testing.assert_allclose(start, np.exp(-((points - points[4]) ** 2).sum(1) / 0.25), atol=2e-3)
    assert end.max() < start.max()
    assert end[labels != 0].max() < 1e-8 < end[labels == 0].mean()


@pytest.mark.parametrize(
    "color",
    [
        "Red",
        "#F00",
        "#ff000080",
        "rgb(255 0 0)",
        "rgba(255, 0, 0, 0.5)",
        "rgb(300, 0, 0)",
        "hsl(0deg 100% 50%)",
        "hwb(0 0% 0%)",
        "oklch(62.8% 0.2577 29.23)",
        "hsv(0, 100%, 100%)",
    ],
)
def test_any_css_colour_can_be_given(ex, color):
    ex.assign("mine", [0], color)
    assert ex.viewer.colors["palette"][0] == "#ff0000"
