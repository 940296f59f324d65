"""Random tables with awkward labels read back equal from every format."""

import tempfile
from contextlib import nullcontext
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from dqc_widget.tables.reading import read_table

AWKWARD = ["NA", "None", "null", "nan", "N/A", "#N/A x", 'say "hi"', '27"', '"open', "a,b", "a;b"]
AWKWARD += [
    "a|b",
    "tab\there",
    "two\nlines",
    "é日本",
    "'",
    "<b>",
    "x y",
    "-",
    "total cost",
    "007 x",
]


def write_xls(table, path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, cells in enumerate([list(table), *table.astype(object).to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(str(path))


def write_cells(table, path, how):
    numbers, names = table.select_dtypes("number"), pd.Index(table.index.map(str), object)
    obs = table.drop(columns=numbers.columns).astype(object).set_axis(names)
    cells = anndata.AnnData(
        numbers.to_numpy(), obs, pd.DataFrame(index=numbers.columns.astype(object))
    )
    with (
        anndata.settings.override(allow_write_nullable_strings=True)
        if hasattr(anndata.settings, "allow_write_nullable_strings")
        else nullcontext()
    ):
        getattr(cells, how)(path)


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "tsv.gz": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "txt": lambda table, path: table.to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "xls": write_xls,
    "parquet": lambda table, path: table.to_parquet(path),
    "folder": lambda table, path: (path.mkdir(), table.to_parquet(path / "part-0")),
    "h5ad": lambda table, path: write_cells(table, path, "write_h5ad"),
}


@st.composite
def tables(draw):
    rng, rows = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(8, 40))
    values = rng.normal(50, 20, (rows, draw(st.integers(2, 4)))).round(
        draw(st.sampled_from([2, 9]))
    )
    table = pd.DataFrame(values).add_prefix("size ")
    for name in ("kind", 'the "place"')[: draw(st.integers(1, 2))]:
        labels = draw(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=4))
        table.insert(
            draw(st.integers(0, table.shape[1])), name, np.resize([*labels, "plain"], rows)
        )
    return table


@pytest.mark.parametrize("suffix", WRITERS)
@settings(max_examples=20)
@given(table=tables())
def test_what_is_written_is_read(suffix, table):
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[suffix](table, path := Path(folder, f"table.{suffix}"))
        read = read_table(path)
    numbers = table.select_dtypes("number")
    assert list(read.features) == list(numbers)
    np.testing.assert_array_equal(read.values, numbers)
    for name in table.columns.difference(numbers.columns):
        assert read.details[name].tolist() == table[name].tolist()
