"""Dates, points that may mark thousands, separators and orders of labels, as files have them."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.tables.files.formats import open_file
from dqc_widget.tables.reading import read_table

TABLE = pd.DataFrame(np.random.default_rng(0).normal(20, 3, (40, 2)).round(2), columns=[*"ab"])
DAYS = pd.Series(pd.date_range("2024-01-03", periods=40, freq="5D"))
TIMES = DAYS + pd.to_timedelta(37 * DAYS.index, "min")
WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}


def read(path, text=None, **options):
    if text is not None:
        path.write_text(text)
    notes = []
    return open_file(path, notes, None, None, {}, **options), " ".join(notes)


def read_back(cells, folder, kind="csv"):
    table = TABLE.assign(visit=np.resize(np.array(cells, object), len(TABLE)))
    getattr(table, WRITERS[kind])(folder / f"t.{kind}", index=False)
    found, notes = read(folder / f"t.{kind}")
    return found["visit"], notes


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d %b %Y"),
        *("%d-%b-%y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_a_date_is_a_date(form, kind, tmp_path):
    dates = (TIMES if "%M" in form else DAYS).mask(DAYS.index == 7)
    found, notes = read_back(dates.dt.strftime(form), tmp_path, kind)
    assert found.dtype.kind == "M" and found.tolist() == dates.tolist()
    assert "Read 'visit' as dates" in notes


def test_times_in_several_zones_are_the_same_moments(tmp_path):
    times = TIMES.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    assert read_back(times.map(str), tmp_path)[0].tolist() == times.tolist()


def test_dates_need_no_leading_zeros_and_may_have_gaps(tmp_path):
    found, _ = read_back(["1/31/2024", "n/a", "2/1/2024 9:05"], tmp_path)
    assert found[:3].tolist() == [pd.Timestamp(2024, 1, 31), pd.NaT, pd.Timestamp(2024, 2, 1, 9, 5)]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["03/01/2024", "04/02/2024"], "day and month cannot be told apart"),
        (["2024-01-03", "2024-01-04", "2024-02-31"], "'2024-02-31' is no date"),
        (["31/01/2024", "30/01/2024", "01/29/2024"], "'01/29/2024' is no date"),
        (["1.2.3", "1.12.20", "10.11.12", "2024.1.3"], ""),
        (["12-10-15", "1042-01-07"], ""),
        (["MARCH1", "SEPT2", "May"], ""),
    ],
)
def test_what_is_not_surely_a_date_stays_text(cells, cause, tmp_path):
    found, notes = read_back(cells, tmp_path)
    assert found[: len(cells)].tolist() == cells
    assert cause in notes if cause else not notes


def test_plain_numbers_and_a_frame_of_the_users_get_no_dates(tmp_path):
    assert read_back([20240103, 20240131], tmp_path)[0][1] == 20240131
    table = TABLE.assign(visit=DAYS.dt.strftime("%Y-%m-%d"))
    table.to_csv(tmp_path / "t.csv", index=False)
    assert "visit" in dqc.explore(tmp_path / "t.csv", autosave=False).profile()
    assert "visit" not in dqc.explore(table, autosave=False).profile()


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("a;b\n1.200;7\n3.450;9\n950;4\n", 1200),
        ("a\tb\n1.234\t7\n3.456\t9\n950\t4\n", 1234),
        ("a,b\n1.200,7\n3.450,9\n950,4\n", 1200),
        ("a;b\n1.200;7\n1.234.567;9\n3.450;4\n", 1200),
        ("a;b\n1.200;7,5\n3.450;9\n2.100;4\n", 1200),
        ("a;b\n" + "1.200;7\n" * 400 + "950;4\n", 1200),
        ("a;b\n1.200;7.5\n3.450;9\n2.100;4\n", 1.2),
        ("a;b\n1.200;7\n0.450;9\n2.100;4\n", 1.2),
        ("a,b\n1.200,7\n3.450,9\n2.100,4\n", 1.2),
        ("a,b\n1.200,7\n3.450,9\n-999,4\n0,5\n", 1.2),
        ("a,b\n1.500,7\n2,9\n5,4\n", 1.5),
        ("a,b\n1.125,7\n2.375,9\n5,4\n", 1.125),
        ("a\tb\n1.200\t7.125\n3.450\t9.001\n2.100\t4.300\n", 1.2),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_point_before_three_digits_follows_the_evidence(text, first, tmp_path):
    assert read(tmp_path / "t.csv", text)[0]["a"][0] == first


def test_thousands_are_found_below_the_first_rows(tmp_path):
    found, notes = read(tmp_path / "t.tsv", "a\tb\n" + "950\t7\n" * 400 + "1.200\t4\n")
    assert found["a"].iloc[-1] == 1200 and "thousands" in notes


def test_a_point_with_no_evidence_is_refused(tmp_path):
    table = TABLE.round().astype(int).assign(price=["1.200", "3.450"] * 20)
    table.to_csv(tmp_path / "t.csv", sep=";", index=False)
    table.to_excel(tmp_path / "t.xlsx", index=False)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"'price' holds '1.200'.*1.2 or 1200.*thousands="):
            dqc.explore(path, autosave=False)
        assert dqc.explore(path, exclude=["price"], autosave=False).features == [*"ab"]


def test_lists_in_cells_do_not_decide_the_separator(tmp_path):
    exons = [";".join(map(str, range(1_000, 1_001 + n**2))) for n in range(40)]
    table = TABLE.assign(start=exons, end=exons)
    text = '# Program:featureCounts; Command:"featureCounts" "-a"\n'
    found, _ = read(tmp_path / "counts.txt", text + table.to_csv(sep="\t", index=False))
    assert found.to_dict("list") == table.to_dict("list")


def test_sep_names_the_separator(tmp_path):
    TABLE.to_csv(path := tmp_path / "t.txt", sep=":", index=False)
    assert read(path, sep=":")[0].to_dict("list") == TABLE.to_dict("list")
    assert "sep=':'" in dqc.explore(path, sep=":", autosave=False).to_code()
    TABLE.to_parquet(tmp_path / "t.parquet")
    for data, sep in [(path, "::"), (path, 1), (TABLE, ":"), (tmp_path / "t.parquet", ":")]:
        with pytest.raises(ValueError, match=r"sep=? (must be one character|is for a text file)"):
            dqc.explore(data, sep=sep)


def test_one_column_of_decimal_commas_is_not_split(tmp_path):
    found, _ = read(tmp_path / "t.csv", "size\n1,5\n2,25\n3,75\n")
    assert found.to_dict("list") == {"size": [1.5, 2.25, 3.75]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_is_known_by_a_late_letter(encoding, tmp_path):
    table = pd.concat([TABLE] * 500).assign(place=["Rio"] * 19_998 + ["Zürich", "東京, 上野"])
    table.to_csv(tmp_path / "t.csv", index=False, encoding=encoding)
    found, notes = read(tmp_path / "t.csv")
    assert found.to_dict("list") == table.to_dict("list") and not notes


def test_a_quoted_line_is_no_comment(tmp_path):
    assert read_back(["Notes\n# Monday\nfine", "none yet"], tmp_path)[0][0].count("Monday") == 1


def write_parts(folder, *orders):
    for number, order in enumerate(orders):
        visit = pd.Categorical(np.resize(order, len(TABLE)), order, ordered=True)
        TABLE.assign(visit=visit).to_parquet(folder / f"{number}.parquet", index=False)


@pytest.mark.parametrize("first", [["pre"], ["post"], ["pre", "late"]])
def test_a_folder_keeps_the_order_of_labels(first, tmp_path):
    write_parts(tmp_path, first, order := ["pre", "post", "late"])
    visit = read(tmp_path)[0]["visit"]
    assert visit.dtype == pd.CategoricalDtype(order, ordered=True)
    assert visit.tolist() == [*np.resize(first, 40), *np.resize(order, 40)]


def test_orders_that_contradict_are_refused(tmp_path):
    write_parts(tmp_path, ["pre", "post"], ["post", "pre"])
    with pytest.raises(ValueError, match="labels of 'visit' differently"):
        read(tmp_path)


def test_subfolders_may_be_named_by_dates(tmp_path):
    TABLE.assign(day=["2024-01-03", "2024-01-04"] * 20).to_parquet(tmp_path, partition_cols=["day"])
    assert read(tmp_path)[0]["day"].max() == pd.Timestamp(2024, 1, 4)


def test_a_zip_from_finder_is_its_one_table(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "table.csv.zip", "w") as archive:
        archive.writestr("table.csv", "a,b\n1,2\n3,5\n4,9\n")
        archive.writestr("__MACOSX/._table.csv", b"\0\5")
    assert read_table(path).values.tolist() == [[1, 2], [3, 5], [4, 9]]
