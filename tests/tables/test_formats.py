"""Each format is read by its own rules, and limits come before memory is spent."""

import gzip

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from scipy import io, sparse

import dqc_widget as dqc
from dqc_widget.runtime import checks
from dqc_widget.tables import cells as cells_module
from dqc_widget.tables.files import text
from dqc_widget.tables.reading import read_table
from dqc_widget.traits import parts_of
from dqc_widget.view.export.writers import as_csv

from ..samples import blobs, survey

VALUES = np.random.default_rng(0).normal(10, 2, (40, 3)).round(3)
TABLE = pd.DataFrame(VALUES, columns=[*"abc"])


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("later", ['Screen 27"', "no other"])
def test_a_plain_quote_swallows_no_rows(tmp_path, separator, later):
    titles = ["item"] * 4 + ['"Best buy'] + ["item"] * 34 + [later]
    lines = [
        ["title", *TABLE],
        *([t, *map(str, row)] for t, row in zip(titles, VALUES, strict=True)),
    ]
    (path := tmp_path / "items").write_text("\n".join(map(separator.join, lines)))
    table = read_table(path)
    assert table.details["title"].tolist() == titles
    assert "unpaired quote" in table.notes[0]


def test_cells_that_are_long_or_run_on_are_accounted_for(tmp_path):
    remarks = ["one\ntwo\nthree", "word " * 40_000, *["x"] * 38]
    TABLE.assign(remark=remarks).to_csv(path := tmp_path / "table.csv", index=False)
    table = read_table(path)
    assert len(table) == 40 and len(table.details["remark"][1]) == 199_999
    assert "2 more lines" in table.notes[0]


def test_a_column_that_is_left_out_blocks_nothing(tmp_path):
    TABLE.assign(dose=[*range(39), "1O"]).to_csv(path := tmp_path / "table.csv", index=False)
    assert read_table(path, columns=["a", "b"]).features == ("a", "b")
    with pytest.raises(ValueError, match="'dose' holds '1O'"):
        read_table(path)


def test_a_file_of_answers_alone(tmp_path):
    answers = survey(60, numbers=0)[0]
    answers.to_csv(path := tmp_path / "answers.csv", index=False, sep=";")
    assert read_table(path).details.to_numpy().tolist() == answers.to_numpy().tolist()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_merged_cells_and_formulas(tmp_path):
    rows = [[{0: "control", 20: "treated"}.get(n), *row, "=1+1"] for n, row in enumerate(VALUES)]
    book = workbook([["A trial"], ["group", *"abc", "sum"], *rows, [], ["Measured in spring"]])
    for cells in ("A1:E1", "A3:A22", "A23:A42", "A44:E44", "D5:D6"):
        book.active.merge_cells(cells)
    book.active["A100000"] = " "
    book.save(path := tmp_path / "book.xlsx")
    table = read_table(path)
    assert table.features == tuple("abc")
    assert table.details["group"].tolist() == ["control"] * 20 + ["treated"] * 20
    assert table.values[3, 2] == VALUES[2, 2]
    notes = " ".join(table.notes)
    assert "3 merged ranges" in notes and "40 formulas" in notes


@pytest.mark.parametrize("places", [[(n, n) for n in range(1, 1_600)], [(1, 1), (2**20, 2**14)]])
def test_scattered_cells_are_refused(tmp_path, places):
    book = workbook([])
    for row, column in places:
        book.active.cell(row, column, 1.5)
    book.save(path := tmp_path / "diagonal.xlsx")
    with pytest.raises(MemoryError, match="a sheet of its own"):
        read_table(path)


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    book = xlwt.Workbook()
    for name, headings, hidden in (("lookup", "pqr", 1), ("data", "abc", 0)):
        sheet = book.add_sheet(name)
        sheet.visibility = hidden
        for row, cells in enumerate([headings, *VALUES.tolist()]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    book.save(path := str(tmp_path / "book.xls"))
    assert read_table(path).features == tuple("abc")
    ex = dqc.explore(path, sheet="lookup")
    assert ex.features == [*"pqr"] and "sheet='lookup'" in ex.to_code()
    with pytest.raises(ValueError, match="no sheet 'other', only 'lookup', 'data'"):
        dqc.explore(path, sheet="other")


def test_a_10x_folder_has_cells_in_its_rows(tmp_path, rng):
    counts = rng.poisson(1, (4, 30))
    with gzip.open(tmp_path / "matrix.mtx.gz", "wb") as file:
        io.mmwrite(file, sparse.coo_matrix(counts))
    assert read_table(tmp_path / "matrix.mtx.gz").values.tolist() == counts.tolist()
    genes = ["E1\tNA\tGene Expression", "E2\tB\tGene Expression", "E3\tB\tGene Expression"]
    (tmp_path / "features.tsv").write_text("\n".join([*genes, "P\tCD3\tAntibody Capture"]))
    (tmp_path / "barcodes.tsv").write_text("\n".join(f"AC-{n}" for n in range(30)))
    table = read_table(tmp_path)
    assert table.values.tolist() == counts[:3].T.tolist()
    assert (table.features, table.index[2]) == (("NA", "B", "B-1"), "AC-2")
    assert "Antibody Capture" in table.notes[1]


def test_parquet_and_zarr_folders(tmp_path):
    TABLE.assign(site=[*"ns"] * 20).to_parquet(tmp_path / "sales", partition_cols=["site"])
    table = read_table(tmp_path / "sales")
    assert sorted(table.values[:, 0]) == sorted(VALUES[:, 0]) and "site" in table.details
    with pytest.raises(ValueError, match=r"it is a folder.*'sales'"):
        read_table(tmp_path)
    pytest.importorskip("zarr").save(str(tmp_path / "store"), VALUES)
    assert read_table(tmp_path / "store").values.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("name", "reader"),
    [("t.json", "read_json"), ("t.RDS", "rdata"), ("t.pkl.gz", "read_pickle"), ("t.h5", "10x_h5")],
)
def test_other_formats_are_named(tmp_path, name, reader):
    (tmp_path / name).touch()
    with pytest.raises(ValueError, match=reader):
        read_table(tmp_path / name)


def test_rows_and_vectors_are_counted_before_they_are_read(tmp_path, monkeypatch):
    (tmp_path / "long.csv").write_text("a,b\n" + "1,2\n" * 500)
    pd.DataFrame({"v": [np.zeros(1_000)] * 3_000}).to_parquet(tmp_path / "vectors.parquet")
    pd.DataFrame({"t": ["x" * 10_000] * 3_000}).to_parquet(tmp_path / "texts.parquet")
    monkeypatch.setattr(text, "MAX_ROWS", 300)
    monkeypatch.setattr(checks, "free_memory", lambda: 60e6)
    for reader in ("read_csv", "read_parquet"):
        monkeypatch.setattr(pd, reader, None)
    for name in ("long.csv", "vectors.parquet", "texts.parquet"):
        with pytest.raises(MemoryError, match="pandas"):
            read_table(tmp_path / name)


def numbered_cells():
    return anndata.AnnData(blobs(90, 3, 5)[0])


def test_annotate_never_takes_a_position_for_a_name():
    cells = numbered_cells()[np.arange(90) % 5 > 0].copy()
    ex = dqc.explore(cells.X)
    ex.annotate(cells)
    assert cells.obs["dqc"].tolist() == ex.labels.tolist()
    whole = dqc.explore(numbered_cells())
    whole.annotate(cells)
    assert cells.obs["dqc"].tolist() == whole.labels[cells.obs_names].tolist()
    for explorer, other in [(ex, cells[:50].copy()), (whole, anndata.AnnData(cells.X))]:
        with pytest.raises(ValueError, match="names"):
            explorer.annotate(other)


@pytest.mark.parametrize("copied", [True, False])
def test_scaling_in_place_changes_no_result(copied, monkeypatch):
    monkeypatch.setattr(cells_module, "COPIED_BYTES", 1e9 if copied else 0)
    cells = numbered_cells()
    cells.obsm["X_pca"], mean = cells.X[:, :3].copy(), cells.X[:, 4].mean()
    ex, values = dqc.explore(cells, columns="X_pca"), cells.X
    values *= 7
    if copied:
        assert parts_of(ex).computation.plan.table.column("4").mean() == pytest.approx(mean)
    else:
        with pytest.raises(ValueError, match="changed in place"):
            ex.summary()


def test_a_backed_view_selects_an_anndata(tmp_path):
    if int(pd.__version__[0]) > 2 and hasattr(anndata.settings, "allow_write_nullable_strings"):
        anndata.settings.allow_write_nullable_strings = True
    numbered_cells().write_h5ad(tmp_path / "cells.h5ad")
    ex = dqc.explore(anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")[10:70], sigma=1)
    ex.selection = [0, 5]
    assert ex.selected.obs_names.tolist() == ["10", "15"]
    np.testing.assert_array_equal(ex.selected.X, numbered_cells().X[[10, 15]])


@pytest.mark.parametrize(
    "colors", [["r", "tab:blue"], np.array([[1, 0, 0], [31 / 255, 119 / 255, 180 / 255]])]
)
def test_names_and_colours_that_a_container_holds(colors):
    cells = numbered_cells()
    cells.obs["kind"], cells.uns["kind_colors"] = pd.Categorical([*"ab"] * 45), colors
    cells.obsm["place"] = pd.DataFrame(cells.X[:, :2], cells.obs_names, ["north", "east"])
    ex = dqc.explore(cells, columns="place", color="kind")
    assert ex.features == ["north", "east"]
    assert ex.viewer.colors["palette"] == ["#ff0000", "#1f77b4"]
    named = TABLE.rename(index="row {}".format)
    assert read_table(pa.Table.from_pandas(named)).index.tolist() == named.index.tolist()


def test_full_width_formula_signs_are_escaped():
    assert "'\uff1d1" in as_csv(pd.DataFrame({"a": ["\uff1d1"]})).decode()
