"""Every kind of table gives the same result, or an error that names the cause."""

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table
from dqc_widget.traits import parts_of
from dqc_widget.view.scene.director import Director
from tests.samples import blobs

VALUES = np.rint(4 * blobs(45, dimensions=3)[0]) + 60
NAMES = ["a", "b", "c"]
FRAME = pd.DataFrame(VALUES, columns=NAMES)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


CONTAINERS = {
    "fortran": lambda: np.asfortranarray(VALUES),
    "strided": lambda: np.repeat(VALUES, 2, axis=1)[:, ::2],
    "read-only": lambda: read_only(VALUES),
    **{
        kind: lambda kind=kind: VALUES.astype(kind)
        for kind in ("uint8", "int64", "float16", ">f4", "O")
    },
    "list": VALUES.tolist,
    "records": lambda: FRAME.to_dict("records"),
    "pandas": FRAME.copy,
    "nullable": lambda: FRAME.astype("Int64"),
    "arrow-backed": lambda: FRAME.astype("double[pyarrow]"),
    "polars": lambda: pl.DataFrame(FRAME.to_dict("list")),
    "arrow": lambda: pa.table(FRAME.to_dict("list")),
    "csr": lambda: sparse.csr_matrix(VALUES),
    "coo": lambda: sparse.coo_array(VALUES),
    "anndata": lambda: anndata.AnnData(VALUES.copy()),
}


@pytest.fixture(scope="module")
def expected():
    return dqc.explore(VALUES).positions()


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container_gives_the_same_result_and_is_not_changed(kind, expected):
    data = CONTAINERS[kind]()
    ex = dqc.explore(data)
    assert np.allclose(ex.positions(), expected, atol=1e-6)
    ex.selection = [3, 1]
    assert type(ex.selected) is type(data)
    assert np.array_equal(read_table(ex.selected).values, VALUES[[1, 3]])
    ex.add_points(data)
    assert np.allclose(ex.positions()[45:], expected, atol=1e-6)
    assert np.array_equal(read_table(data).values, VALUES)


def test_anndata_by_obsm_key_with_its_annotations(expected):
    obs = pd.DataFrame({"kind": list("xyz") * 15}, index=[f"cell {n}" for n in range(45)])
    data = anndata.AnnData(np.ones((45, 7)), obs, obsm={"X_pca": VALUES})
    ex = dqc.explore(data, columns="X_pca", color="kind")
    assert np.allclose(ex.positions(), expected)
    assert ex.labels.index.equals(obs.index)
    with pytest.raises(ValueError, match="X_pca"):
        dqc.explore(data, columns="X_umap")


def test_changing_the_input_afterwards_changes_nothing(expected):
    data = VALUES.copy()
    ex = dqc.explore(data)
    data[:] = 0
    assert np.allclose(ex.positions(), expected)


def test_a_large_sparse_matrix_stays_sparse(monkeypatch):
    data = sparse.random(300, 40_000, 0.001, "csr", random_state=0)
    to_dense = sparse.csr_matrix.toarray

    def only_small(matrix, *arguments, **options):
        assert matrix.shape[0] * matrix.shape[1] < 3e6
        return to_dense(matrix, *arguments, **options)

    monkeypatch.setattr(sparse.csr_matrix, "toarray", only_small)
    assert np.isfinite(dqc.explore(data).positions()).all()


@pytest.mark.parametrize(("scale", "origin"), [(1e-9, 0), (1e9, 0), (1, 1e7)])
@pytest.mark.parametrize("dimensions", [2, 6])
def test_other_units_or_origin_give_the_same_picture_and_clusters(scale, origin, dimensions):
    points, _ = blobs(90, dimensions=dimensions)
    pictures, labels = [], []
    for data in (points, scale * points + origin):
        ex = dqc.explore(data)
        ex.auto_cluster()
        pictures.append((ex.positions() - ex.positions(0).mean(axis=0)) / ex.sigma)
        labels.append(ex.labels.tolist())
    assert np.allclose(*pictures, atol=0.05)  # In σ. The far origin costs seven digits.
    assert labels[0] == labels[1]


def test_text_dates_and_booleans_are_details():
    extra = {
        "name": list("xyz") * 15,
        "day": pd.date_range("2020", periods=45),
        "ok": VALUES[:, 0] > 60,
    }
    ex = dqc.explore(FRAME.assign(**extra))
    assert ex.features == NAMES
    assert "'name', 'day', 'ok'" in ex.notes[0]
    for name in extra:
        ex.color = name
        assert Director(parts_of(ex)).picture().coloring.title == name
    assert Director(parts_of(ex)).picture().describe(np.array([0]))["names"][1:4] == list(extra)


def test_a_numeric_colour_is_no_feature_unless_named():
    assert dqc.explore(FRAME, color="b").features == ["a", "c"]
    assert dqc.explore(FRAME, color="b", columns=NAMES).features == NAMES


@pytest.mark.parametrize(
    ("name", "start"), [("Unnamed: 0", 0), ("id", 1), ("Probe", 1), ("sample_id", 700)]
)
def test_row_numbers_are_left_out(name, start):
    ex = dqc.explore(FRAME.assign(**{name: start + np.arange(45)}))
    assert ex.features == NAMES
    assert f"{name!r} (row numbers)" in ex.notes[0]


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,5", "2,25", "-3"], [1.5, 2.25, -3]),
        (["1 200", "13\xa0400", "7"], [1200, 13400, 7]),
        ([" 3.1", "4.5 ", "\u22122"], [3.1, 4.5, -2]),
        (["1,234.5", "12.5", "3"], [1234.5, 12.5, 3]),
        (["1.234,5", "12,5", "3"], [1234.5, 12.5, 3]),
        (["5%", "7.5%", "12%"], [5, 7.5, 12]),
        (["\uff11\uff12", "\u0663", "4"], [12, 3, 4]),
    ],
)
def test_text_with_one_meaning_is_read(texts, numbers):
    table = read_table(pd.DataFrame({"x": texts, "y": [1.5, 7, 3]}))
    assert table.values[:, 0].tolist() == numbers


@pytest.mark.parametrize(
    ("texts", "value"),
    [
        (["1,200", "3,400", "5"], "1,200"),
        (["1,5", "2.25", "3"], "1,5"),
        (["1.5", "oops", "3.5"], "oops"),
        (["1.5", "<0.1", "3.5"], "<0.1"),
        ([1.5, "n/a", 3.5], "n/a"),
        (["1 kg", "300 g", "2 kg"], "300 g"),
    ],
)
def test_doubtful_text_is_an_error_with_column_and_value(texts, value):
    with pytest.raises(ValueError, match=f"'x'.*{value}"):
        dqc.explore(pd.DataFrame({"x": texts, "y": [1.5, 7, 3]}), missing="raise")


def test_empty_rows_and_columns_are_skipped_and_rows_keep_their_places(expected):
    gappy = FRAME.set_axis(range(0, 90, 2)).reindex([*range(0, 20, 2), 19, *range(20, 90, 2)])
    ex = dqc.explore(gappy.assign(blank=np.nan))
    assert np.isnan(ex.positions()[10]).all()
    assert np.allclose(np.delete(ex.positions(), 10, axis=0), expected)
    assert ex.labels.index.equals(gappy.index)
    assert "1 empty column: 'blank'" in ex.notes[0] and "1 empty row: 19" in ex.notes[1]


@pytest.mark.parametrize(("gap", "dtype"), [(np.nan, float), (np.inf, float), (pd.NA, "Float64")])
def test_missing_values(gap, dtype):
    data = FRAME.astype(dtype)
    data.loc[[4, 9], "b"] = gap
    message = r"""2 missing.*'b' \(2\).*missing="drop".*missing="impute\""""
    with pytest.raises(ValueError, match=message):
        dqc.explore(data, missing="raise")
    with pytest.raises(ValueError, match=message):
        dqc.explore(FRAME, missing="raise").add_points(data)
    assert "Filled 2 missing values from similar rows, in 'b'" in dqc.explore(data).notes[0]
    dropped = dqc.explore(data, missing="drop").positions()
    assert np.isnan(dropped[[4, 9]]).all()
    assert np.allclose(
        np.delete(dropped, [4, 9], axis=0), dqc.explore(FRAME.drop([4, 9])).positions()
    )
    imputed = dqc.explore(data, missing="impute", embedding="passthrough")
    imputed.add_points(data.iloc[[4]])
    assert set(imputed.positions(0)[[4, 9, 45], 1]) <= set(FRAME["b"].drop([4, 9]))


@pytest.mark.parametrize("missing", ["drop", "impute"])
def test_missing_can_be_chosen_for_new_rows_alone(missing):
    ex = dqc.explore(FRAME, sigma=1)
    result = ex.add_points(FRAME.iloc[:3].assign(b=[np.nan, 60, 61]), missing=missing)
    assert result["coverage"].isna().tolist() == [missing == "drop", False, False]
    if missing == "impute":
        assert ex.positions(0)[45, 1] == FRAME["b"].median()


SMALL = {
    "one feature": VALUES[:, :1],
    "two features": VALUES[:, :2],
    "a constant column": np.c_[VALUES, np.ones(45)],
    "repeated rows": np.repeat(VALUES[:4], 10, axis=0),
    "all rows alike": np.ones((9, 5)),
    "two rows": VALUES[:2],
    "one row": VALUES[:1],
    "two wide rows": np.arange(60.0).reshape(2, 30) ** 2,
}


@pytest.mark.parametrize("kind", SMALL)
def test_degenerate_tables_work_and_draw(kind, tmp_path):
    ex = dqc.explore(SMALL[kind])
    ex.settle()
    ex.auto_cluster()
    ex.add_points(SMALL[kind][:1], refit=True)
    assert np.isfinite(ex.positions()).all()
    assert ex.labels.notna().all()
    ex.to_png(tmp_path / "picture.png", size=(200, 150))
    assert ex.viewer.scene["rows"] == len(SMALL[kind]) + 1


def awkward(kind, rng):
    points, labels = blobs(300, dimensions=4)
    if kind == "heavy tails":
        points += 0.3 * rng.standard_cauchy(points.shape)
    elif kind == "one huge outlier":
        points[0] = 1e12
    elif kind == "many ties":
        points = (points / 2).round()
    else:
        points *= [1e-4, 1e5, 1, 30]
    return points, labels


@pytest.mark.parametrize("kind", ["heavy tails", "one huge outlier", "many ties", "unlike scales"])
def test_awkward_data_gives_a_useful_first_picture(kind, rng):
    points, labels = awkward(kind, rng)
    ex = dqc.explore(points)
    run = parts_of(ex).computation.result()
    middles = np.array([np.median(ex.positions()[labels == g, :3], axis=0) for g in range(3)])
    apart = np.linalg.norm(middles - np.roll(middles, 1, axis=0), axis=1).min()
    assert apart > np.ptp(run.space.bounds, axis=0).max() / 8
    ex.auto_cluster()
    assert ex.jaccard(labels) > 0.8


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (FRAME.iloc[:0], {}, "data must have at least one row"),
        (pd.DataFrame({"name": list("xyz")}), {}, "no numeric column"),
        (np.zeros((3, 3, 3)), {}, "data must be.*2-D.*3 dimensions"),
        ([[1, 2], [3]], {}, "same number of values"),
        (VALUES * 1j, {}, "complex"),
        (FRAME, {"layer": "counts"}, "layer is for AnnData"),
        (FRAME, {"columns": [True, False]}, "mask needs 3 entries"),
        (FRAME.set_axis(list("aab"), axis=1), {}, "more than one column named 'a'"),
        *(
            (FRAME, {name: bad}, f"{name} must be a positive, finite")
            for name in ("sigma", "mass")
            for bad in (0, -1, np.nan, np.inf, "1")
        ),
        (FRAME, {"colour": "a"}, "colour"),
        (FRAME, {"color": "d"}, "color: the table has no column 'd'. Its columns are 'a'"),
        (FRAME, {"columns": ["a", "bb"]}, "columns: .*'bb'.*Did you mean 'b'"),
        (FRAME, {"missing": "skip"}, "missing must be"),
        (FRAME, {"embedding": "pca"}, "embedding must be"),
    ],
)
def test_bad_input_is_named_at_once(data, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dqc.explore(data, **arguments)
