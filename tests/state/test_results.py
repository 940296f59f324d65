import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dqc_widget as dqc
from dqc_widget.runtime.checks import number_text
from dqc_widget.view.export.writers import as_csv
from tests.samples import blobs, counts


def test_confidence_is_low_at_a_border_and_in_the_wrong_cluster(rng):
    side = np.arange(600) % 2
    points = rng.normal(size=(600, 2)) + np.outer(side, [4.5, 0])
    ex = dqc.explore(points)
    confidence, middle = ex.confidence, np.abs(points[:, 0] - 2.25)
    assert confidence.between(0, 1).all() and ex.labels.isna().all()
    assert (
        confidence[middle < 0.2].mean()
        < 0.55
        < 0.85
        < confidence[np.abs(middle - 2.25) < 0.5].mean()
    )
    ex.auto_cluster()
    assert ex.confidence.equals(confidence)
    firmest = int(confidence[side == 0].idxmax())
    ex.assign(ex.labels[confidence[side == 1].idxmax()], [firmest])
    assert ex.confidence[firmest] < 0.4
    ex.color = "confidence"
    assert ex.viewer.legend["title"] == "Confidence"


@pytest.mark.parametrize(
    "options", [{"embedding": "passthrough", "sigma": 0.06}, {"embedding": "map"}]
)
def test_clumps_that_stages_make_of_noise_are_unstable(options, rng):
    ex = dqc.explore(rng.random((300, 2 if "sigma" in options else 8)), **options)
    ex.sigma = options.get("sigma", ex.sigma / 2)
    for _ in range(4):
        ex.next_stage()
    ex.auto_cluster(6, frame=-1)
    assert ex.summary()["stability"].max() < 0.5
    assert dqc.explore(blobs(300)[0]).summary()["stability"].min() > 0.9


def test_the_summary_speaks_in_the_users_units(rng):
    points, groups = blobs(90)
    table = pd.DataFrame(
        {
            "x": points[:, 0],
            "noise": rng.normal(size=90),
            "site": np.where(groups == 0, "north", "south"),
        }
    )
    table["price"] = 1e9 + 140 * points[:, 1]
    ex = dqc.explore(table)
    ex.labels = np.array(["a", "b", "c"])[groups]
    summary, inside = ex.summary(), table[groups == 0]
    assert summary["size"].tolist() == [30] * 3
    assert summary.loc["a", "markers"].startswith(f"x {inside['x'].mean():.3g} vs -3.")
    assert summary.loc["a", "rich in"] == "site = north: 100% vs 0%"
    one, other = table["price"][groups == 1], table["price"][groups != 1]
    effect = (one.mean() - other.mean()) / np.sqrt((one.var(ddof=0) + other.var(ddof=0)) / 2)
    assert ex.markers("b").loc["price"].tolist() == pytest.approx(
        [effect, one.mean(), other.mean()]
    )


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
def test_depth_makes_no_markers(form, monkeypatch):
    monkeypatch.setattr("dqc_widget.tables.source.DENSE_UP_TO", 0)
    values, groups = counts(120)
    ex = dqc.explore(form(values * np.where(groups == 1, 5, 1)[:, None]))
    ex.labels = groups
    assert set(ex.markers("1").index) <= set(range(40, 80))


@pytest.mark.parametrize(
    ("value", "text"),
    [(140.2, "140"), (12345, "12,300"), (0.000123, "0.000123"), (-0.0, "0"), (2e15, "2e+15")],
)
def test_numbers_read_plainly(value, text):
    assert number_text(value) == text


def test_text_in_a_download_cannot_be_a_formula():
    table = pd.DataFrame(
        {"=name": ["=1+1", " @x", "größe", None], "size": [-1, 2, 3, 4]}, ["+a", "b", "c", "d"]
    )
    read = pd.read_csv(io.BytesIO(as_csv(table)), index_col=0)
    assert read["'=name"].tolist()[:3] == ["'=1+1", "' @x", "größe"]
    assert read.index[0] == "'+a" and read["size"].tolist() == [-1, 2, 3, 4]
