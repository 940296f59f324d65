import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dqc_widget as dqc

from ..samples import blobs, counts

ODD = "_$5 to $9 <b>"


@pytest.fixture(scope="module")
def cells():
    values, kind = counts(240, 300)
    ex = dqc.explore(pd.DataFrame(values).add_prefix("g").rename(columns={"g0": ODD}))
    ex.auto_cluster()
    ex.rename(ex.labels[0], ODD)
    ex.trace(0)
    return ex, values, kind


def svg_texts(ax):
    ax.figure.savefig(file := io.BytesIO(), format="svg")
    return [node.text for node in ElementTree.fromstring(file.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("map", {"color": "clusters"}),
        ("markers", {}),
        ("dots", {"features": [ODD, "g50"]}),
        ("tree", {}),
        ("trends", {"features": [ODD, "g50"]}),
        ("trends", {"features": [ODD, *(f"g{n}" for n in range(1, 12))]}),
    ],
)
def test_each_draws_on_given_axes_and_keeps_its_text(cells, kind, options):
    before, ax = dict(matplotlib.rcParams), Figure().subplots(1, 2)[1]
    assert cells[0].plot(kind, ax=ax, **options) is ax
    assert ODD in svg_texts(ax)
    assert dict(matplotlib.rcParams) == before


def test_dots_are_as_large_as_the_share_that_has_the_gene(cells):
    ex, values, _ = cells
    areas = (
        ex.plot("dots", ax=Figure().add_subplot(), features=["g7", "g99"])
        .collections[0]
        .get_sizes()
    )
    shares = pd.DataFrame(values[:, [7, 99]] > 0).groupby(ex.labels).mean().loc[ex.summary().index]
    np.testing.assert_allclose(
        areas / areas.max(), shares.T.to_numpy().ravel() / shares.max(axis=None)
    )


def test_a_flat_map_has_the_frames_own_places_and_many_are_rasterised():
    ex = dqc.explore(blobs(6_000, 3, 2)[0], sigma=1, basis=50)
    points = ex.plot(ax=Figure().add_subplot(), frame=-1).collections[0]
    np.testing.assert_allclose(np.sort(points.get_offsets(), 0), np.sort(ex.positions(-1), 0))
    assert points.get_rasterized()


def test_a_leader_ends_on_its_own_cluster():
    points, group = blobs(600, 12, 2)
    ex = dqc.explore(points, sigma=1)
    ex.labels = group
    ax = ex.plot(ax=Figure((3.5, 3)).add_subplot())
    leaders = [line.get_xydata()[-1] for line in ax.lines[-len(ax.texts) :]]
    rows = [np.abs(points - end).sum(axis=1).argmin() for end in leaders]
    assert [text.get_text() for text in ax.texts] == ex.labels[rows].tolist()
    assert len(rows) == 12


def test_bad_kinds_and_options_are_named(cells):
    with pytest.raises(ValueError, match="'map', 'scatter', 'markers', 'dots'"):
        cells[0].plot("violin")
    with pytest.raises(TypeError, match="takes features, count, by; got frame"):
        cells[0].plot("dots", frame=0)
    with pytest.raises(ValueError, match="no column 'CD3'"):
        cells[0].plot("dots", features=["CD3"])
