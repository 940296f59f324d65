"""Ordinary inputs that could be misread in silence."""

import io
import re
import zipfile

import anndata
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table
from dqc_widget.tables.source import FileOptions
from dqc_widget.view.export.writers import as_csv

VALUES = np.random.default_rng(0).normal([10, 20, 30, 40], 1, (60, 4)).round(3)
TABLE = pd.DataFrame(VALUES, columns=[*"abcd"])


def assert_reads(path, wanted=TABLE, header=None, **options):
    table = read_table(path, file=FileOptions(header=header), **options)
    assert [*table.features] == [*wanted.columns]
    np.testing.assert_allclose(table.values, wanted)
    return " ".join(table.notes)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize("above", ["", "made on Monday\nby hand\n"])
def test_headings_as_numpy_writes_them(separator, above, tmp_path):
    np.savetxt(
        tmp_path / "t.txt", VALUES, delimiter=separator, header=above + separator.join("abcd")
    )
    assert_reads(tmp_path / "t.txt")


@pytest.mark.parametrize("line", ["# setting_{} = on", "!Sample_{}\tx\ty\tz", "Gain {} is high"])
def test_a_long_description_is_no_part_of_the_table(line, tmp_path):
    about = "".join(line.format(n) + "\n" for n in range(130))
    (tmp_path / "t.txt").write_text(about + TABLE.to_csv(sep="\t", index=False))
    assert "Skipped 130 " in assert_reads(tmp_path / "t.txt")
    assert_reads(tmp_path / "t.txt", header=130)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_doubtful_heading_is_told_and_can_be_overruled(name, tmp_path):
    years, path = TABLE.set_axis([2020, 2021, 2022, 2023], axis=1), tmp_path / name
    (years.to_csv if name == "t.csv" else years.to_excel)(path, index=False)
    assert "as the headings. header=" in assert_reads(path, years.rename(columns=str))
    assert_reads(path, pd.DataFrame([years.columns, *VALUES]), header=False)
    assert "header=False" in dqc.explore(path, header=False, autosave=False).to_code()


def test_a_large_first_row_whose_labels_recur_is_data(tmp_path):
    lines = [f"K{n},{900 if n == 0 else 60 - n}.5,{['north', 'south'][n % 2]}" for n in range(40)]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    assert len(read_table(tmp_path / "t.csv")) == 40


def test_a_folder_has_the_columns_of_all_its_files_unless_a_log_rules_them(tmp_path):
    for year, part in (
        (2023, TABLE[:10].round().astype(int).drop(columns="d")),
        (2024, TABLE[10:]),
    ):
        (tmp_path / f"year={year}").mkdir()
        part.to_parquet(tmp_path / f"year={year}" / "0.parquet", index=False)
    table = read_table(tmp_path, missing=None)
    assert table.features == (*"abcd",) and table.column("d").isna().sum() == 10
    np.testing.assert_allclose(table.values[10:], VALUES[10:])
    assert table.column("year").value_counts().tolist() == [50, 10]
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(ValueError, match="Delta Lake"):
        read_table(tmp_path)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_stand_in_zeros_of_formulas_are_told(tmp_path):
    rows = ([*row, f"=A{n}*2"] for n, row in enumerate(VALUES.tolist(), 2))
    workbook([*"abcd", "twice"], *rows).save(draft := io.BytesIO())
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", old.read(name)))
    assert "60 formulas" in assert_reads(tmp_path / "t.xlsx", TABLE)


def test_merged_headings_over_replicate_numbers_are_joined(tmp_path):
    rows = ([f"s{n}", *row] for n, row in enumerate(VALUES.tolist()))
    book = workbook(["id", "Con_x000D_\ntrol", None, "Treated", None], [None, 1, 2, 1, 2], *rows)
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "t.xlsx")
    names = ["Con trol 1", "Con trol 2", "Treated 1", "Treated 2"]
    assert_reads(tmp_path / "t.xlsx", TABLE.set_axis(names, axis=1))


def test_a_series_with_one_misspelt_name_is_still_matched_by_name():
    names = [f"S{n}" for n in range(60)]
    table, given = read_table(TABLE.set_axis(names)), pd.Series(range(60), names)[::-1]
    with pytest.warns(UserWarning, match="nothing for 'S7', and no row is named 's7'"):
        found = table.per_row(given.rename({"S7": "s7"}), "labels")
    assert found.drop(7).tolist() == [n for n in range(60) if n != 7] and np.isnan(found[7])
    with pytest.raises(ValueError, match="its index repeats 'S8'"):
        table.per_row(given.rename({"S7": "S8"}), "labels")


def test_batches_that_are_equal_only_as_numbers_stay_apart():
    ex = dqc.explore(TABLE.assign(run=["1.1", "1.10"] * 30), batch="run", autosave=False)
    assert "2 batches" in " ".join(ex.notes)


@pytest.mark.parametrize("dtype", ["string[pyarrow]", "utf8[pyarrow]", "category"])
def test_a_formula_in_any_kind_of_index_is_made_inert(dtype):
    assert b"'=1+1" in as_csv(pd.DataFrame({"n": [1]}, pd.Index(["=1+1"], dtype=dtype)))


def test_one_new_row_may_end_in_an_empty_cell():
    table = TABLE.assign(remark=[None, "seen", "again"] * 20).rename(lambda n: f"sample {n}")
    embedding = dqc.AutoEmbedding(categories=True).fit(table)
    np.testing.assert_allclose(
        embedding.transform(table[:1]), embedding.transform(table)[:1], 0, 1e-6
    )


@pytest.mark.filterwarnings("ignore")
def test_a_lazy_anndata_is_read(tmp_path):
    pytest.importorskip("xarray")
    if not hasattr(anndata.experimental, "read_lazy"):
        pytest.skip("This anndata has no lazy reader.")
    obs = pd.DataFrame({"kind": pd.Categorical([*"xy"] * 30)}, [f"c{n}" for n in range(60)])
    anndata.AnnData(VALUES, obs).write_zarr(tmp_path / "cells.zarr")
    table = read_table(anndata.experimental.read_lazy(tmp_path / "cells.zarr"))
    np.testing.assert_allclose(table.values, VALUES)
    assert table.index.tolist() == obs.index.tolist() and table.column("kind").nunique() == 2


def test_rows_labelled_with_a_hash_are_no_comments(tmp_path):
    labels = [f"#{n}" if n < 30 else f"n{n}" for n in range(60)]
    TABLE.set_axis(pd.Index(labels, name="#id")).to_csv(tmp_path / "t.csv")
    assert_reads(tmp_path / "t.csv")


ROWS = TABLE.to_csv(index=False, header=False).splitlines()


@pytest.mark.parametrize("mark", ["#", "%", "//"])
def test_comments_above_amid_and_below_are_no_rows(mark, tmp_path):
    lines = [f"{mark} run 7", "a,b,c,d", *ROWS[:30], f"{mark} lamp changed", *ROWS[30:], mark]
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    assert "3 comments, such as" in assert_reads(tmp_path / "t.csv")


def test_headings_among_comments_are_told_and_can_be_overruled(tmp_path):
    (path := tmp_path / "t.csv").write_text("\n".join(["# a b c d", "# m m m s", *ROWS]))
    assert "Took the line 'a', 'b', 'c'" in assert_reads(path)
    assert_reads(path, header=0)
    assert_reads(path, pd.DataFrame(VALUES), header=False)


def test_header_counts_every_line_of_the_file(tmp_path):
    (path := tmp_path / "t.csv").write_text("\n".join(["sep=,", "Title", "", "a,b,c,d", *ROWS]))
    assert_reads(path, header=3)
    with pytest.raises(ValueError, match="is an empty line"):
        read_table(path, file=FileOptions(header=2))


def test_two_rows_of_headings_and_of_row_names_as_pandas_writes_them(tmp_path):
    columns = pd.MultiIndex.from_product([["left", "right"], ["x", "y"]])
    rows = pd.MultiIndex.from_product([["p", "q"], range(30)])
    pd.DataFrame(VALUES, rows, columns).to_csv(path := tmp_path / "t.csv")
    assert_reads(path, TABLE.set_axis(columns.map(" ".join), axis=1))
    assert read_table(path).index.tolist() == rows.tolist()


def test_a_remark_beside_the_table_is_no_column(tmp_path):
    book = workbook([*"abcd"], *VALUES.tolist())
    book.active["F3"], book.active["G3"] = "mean", 12.5
    book.save(tmp_path / "t.xlsx")
    assert "remarks beside the table" in assert_reads(tmp_path / "t.xlsx")


@pytest.mark.parametrize("argument", ["color", "batch", "exclude"])
def test_labels_in_a_file_that_are_equal_only_as_numbers_stay_apart(argument, tmp_path):
    TABLE.assign(run=["1.1", "1.10", "2"] * 20).to_csv(tmp_path / "t.csv", index=False)
    table = read_table(tmp_path / "t.csv", **{argument: "run"})
    assert table.column("run").unique().tolist() == ["1.1", "1.10", "2"]


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_long_keys_with_gaps_stay_distinct_in_a_file(name, tmp_path):
    keys = [None, *(2**60 + n % 3 for n in range(59))]
    frame, path = pl.DataFrame({**TABLE.to_dict("list"), "key": keys}), tmp_path / name
    (frame.write_csv if name == "t.csv" else frame.write_parquet)(path)
    assert_reads(path)
    assert [*map(int, read_table(path).column("key")[1:])] == keys[1:]


def test_the_files_of_a_folder_may_have_empty_columns(tmp_path):
    kinds = {"01": ["x"] * 30, "1": ["y"] * 30}
    for (plate, kind), part in zip(kinds.items(), (TABLE[:30], TABLE[30:]), strict=True):
        (tmp_path / f"plate={plate}").mkdir()
        remark = None if plate == "01" else "seen"
        part.assign(kind=kind, remark=remark).to_parquet(tmp_path / f"plate={plate}" / "0.parquet")
    assert_reads(tmp_path)
    found = read_table(tmp_path).details
    assert found["kind"].tolist() == ["x"] * 30 + ["y"] * 30 and found["remark"].count() == 30
    assert found["plate"].unique().tolist() == ["01", "1"]


@pytest.mark.parametrize(
    ("log", "files", "kind"),
    [
        ("_delta_log/0.json", "year=2024", "part of a Delta Lake"),
        (".hoodie/hoodie.properties", "", "a Hudi"),
        ("metadata/v1.metadata.json", "data", "part of an Iceberg"),
        ("_spark_metadata/0", "", "Spark stream"),
    ],
)
def test_no_part_of_a_table_with_a_log_is_read_as_plain_files(log, files, kind, tmp_path):
    for folder in ((tmp_path / log).parent, tmp_path / files):
        folder.mkdir(exist_ok=True)
    (tmp_path / log).write_text("{}")
    TABLE.to_parquet(tmp_path / files / "0.parquet")
    with pytest.raises(ValueError, match=kind):
        read_table(tmp_path / files)
