"""Files as people save them, opened by their paths."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import anndata
import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.tables.files import grids
from dqc_widget.tables.reading import read_table

from .test_files import CLEAN, MENDED, NUMBERS, READ_AS_THEY_ARE, csv

LEDGER = CLEAN.assign(FL=CLEAN["FL"] * 100 - 1_200, RW=(CLEAN["RW"] * 100).round().astype(int))
EUROPEAN = str.maketrans(",.", ".,")


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


SAVED = {
    **{kind: content for kind, (content, _) in MENDED.items()},
    **READ_AS_THEY_ARE,
    **{code: csv(sep="\t").encode(code) for code in ("utf-16", "utf-16-be", "utf-32")},
    "bars": csv(sep="|"),
    "spaces": CLEAN.to_string(index=False),
    "old Mac lines": csv().replace("\n", "\r"),
    "declared separator": "sep=;\n" + csv(sep=";"),
    "R's write.table": CLEAN.to_csv(sep=" ", index_label=False, quoting=2),
    "R's write.csv2": CLEAN.rename(index=lambda n: f"r{n}").to_csv(sep=";", decimal=","),
    "settings above": "Instrument,X1\nGain,12\n\n" + csv(),
    "notes below": csv() + "\nMeasured in 1974\n",
    "the headings again": csv(CLEAN[:9]) + csv(CLEAN[9:]),
    "a mean under the total": MENDED["totals"][0]
    + "\nMean,,"
    + csv(NUMBERS.mean().to_frame().T, header=False),
}


def opened(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / name)


@pytest.mark.parametrize("kind", SAVED)
def test_gives_the_clean_result(kind, tmp_path):
    table = opened(tmp_path, SAVED[kind])
    assert np.array_equal(table.values, NUMBERS)
    if kind not in ("no header", "other scripts"):
        assert table.features == tuple(NUMBERS)
    if "sex" in table.names:
        assert table.column("sex").tolist() == CLEAN["sex"].tolist()


@pytest.mark.parametrize(
    ("suffix", "pack"),
    [("gz", gzip.compress), ("BZ2", bz2.compress), ("xz", lzma.compress), ("zip", zipped)],
)
def test_a_packed_file_is_known_by_its_suffix(suffix, pack, tmp_path):
    table = opened(tmp_path, pack(csv().encode()), f"table.csv.{suffix}")
    assert np.array_equal(table.values, NUMBERS)
    with pytest.raises(ValueError, match=r"not text.*\.gz"):
        opened(tmp_path, pack(csv().encode()))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("cp1252", ["Größe", "mâle", "né à Genève"]),
        ("cp1252", ["año", "niño", "José"]),
        ("cp1252", ["Länge (µm)", "a", "b"]),
        ("cp1250", ["płeć", "żółty", "Łódź"]),
        ("cp1251", ["пол животного", "самец", "самка"]),
        ("cp932", ["性別のしるし", "おすのカニ", "めすのカニ"]),
    ],
)
def test_a_code_page_is_guessed_and_said(code, words, tmp_path):
    frame = NUMBERS.assign(**{words[0]: np.resize(words[1:], len(NUMBERS))})
    table = opened(tmp_path, csv(frame).encode(code))
    assert table.column(words[0])[:2].tolist() == words[1:]
    assert code in table.notes[0]


@pytest.mark.parametrize(
    ("write", "separator"),
    [
        (lambda v: f"({-v:,.1f})" if v < 0 else f"{v:,.1f}", ","),
        (lambda v: f"$({-v:,.1f})" if v < 0 else f"${v:,.1f}", ","),
        (lambda v: f"{-v:.1f}-" if v < 0 else f"{v:.1f}", "\t"),
        (lambda v: f"{v:,.1f}".removesuffix(".0").translate(EUROPEAN), ";"),
    ],
)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_numbers_as_ledgers_write_them(write, separator, kind, tmp_path):
    numbers = LEDGER.select_dtypes("number")
    if kind == "csv":
        table = opened(tmp_path, csv(numbers.map(write), sep=separator))
    else:
        numbers.map(write).to_excel(tmp_path / "table.xlsx", index=False)
        table = read_table(tmp_path / "table.xlsx")
    np.testing.assert_allclose(table.values, numbers, atol=1e-9)


def test_a_workbook_with_a_cover_a_title_and_a_total(tmp_path):
    total = pd.DataFrame([{"species": "Total", **NUMBERS.sum()}])
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["Crabs", 1974]}).to_excel(writer, sheet_name="Cover", index=False)
        pd.concat([CLEAN, total]).to_excel(
            writer, sheet_name="Data", startrow=3, startcol=1, index=False
        )
        writer.sheets["Data"]["A1"] = "Crabs"
    ex = dqc.explore(path, color="sex")
    ex.selection = range(len(CLEAN))
    pd.testing.assert_frame_equal(ex.selected, CLEAN, check_dtype=False, check_column_type=False)
    assert all(word in " ".join(ex.notes) for word in ("'Data'", "title", "totals"))
    assert repr(str(path)) in ex.to_code()
    with pd.ExcelWriter(path, mode="a") as writer:
        CLEAN.to_excel(writer, sheet_name="More")
    with pytest.raises(ValueError, match=r"'Data', 'More'.*sheet="):
        dqc.explore(path)


def test_parquet_and_h5ad(tmp_path):
    CLEAN.to_parquet(tmp_path / "table.parquet")
    assert np.array_equal(read_table(str(tmp_path / "table.parquet")).values, NUMBERS)
    anndata.AnnData(NUMBERS.to_numpy()).write_h5ad(tmp_path / "cells.h5ad")
    assert np.array_equal(read_table(tmp_path / "cells.h5ad").values, NUMBERS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table"),
        (b"\x89PNG" + bytes(200), "it is not text"),
        (gzip.compress(csv().encode())[:90], "Cannot read table.csv"),
        ('a,b\n"1,200",4\n"3,400",5\n', "'a'.*1,200.*thousands="),
        (csv(pd.concat([CLEAN] * 4)) + "a,b,1,2,3,4,5,6,7\n", "Cannot read table.csv"),
    ],
    ids=["empty", "an image", "cut short", "ambiguous commas", "a long row"],
)
def test_what_cannot_be_read_is_refused_with_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        opened(tmp_path, content)


def test_missing_files_readers_and_room(tmp_path, monkeypatch, ex):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.csv"):
        dqc.explore("nowhere.csv")
    ex.save(tmp_path / "saved.dqc")
    with pytest.raises(ValueError, match=r"dqc\.load"):
        dqc.explore(tmp_path / "saved.dqc")
    monkeypatch.setitem(sys.modules, "pyarrow.dataset", None)
    with pytest.raises(ImportError, match=r"pyarrow.*\[parquet\]"):
        opened(tmp_path, b"PAR1", "table.parquet")
    monkeypatch.setattr(grids, "MAX_FILE_BYTES", 1_000)
    with pytest.raises(MemoryError, match="limit of 1,000"):
        opened(tmp_path, gzip.compress(bytes(5_000)), "table.csv.gz")


def test_a_failure_with_no_message_is_named_by_its_kind(tmp_path, monkeypatch):
    def fail(*_):
        raise EOFError

    monkeypatch.setattr("dqc_widget.tables.files.formats.read_text", fail)
    CLEAN.to_csv(path := tmp_path / "table.csv")
    with pytest.raises(ValueError, match=r"Cannot read table\.csv: EOFError"):
        read_table(path)
