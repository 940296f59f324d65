"""Each type of column, by each use that a column can be put to."""

import datetime
import io
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import dqc_widget as dqc
from dqc_widget.traits import parts_of
from dqc_widget.view.export.writers import as_csv
from dqc_widget.view.scene.director import Director

ROWS = 60
KIND = np.arange(ROWS) % 3
VALUES = np.random.default_rng(0).normal(size=(ROWS, 6)) + 9 * np.eye(6)[KIND]
NUMBERS = dict(zip("abcdef", VALUES.T, strict=True))
DAYS = [datetime.date(2020, 1, 1), datetime.date(2021, 6, 1), datetime.date(9999, 12, 31)]
# Three values of each type, and whether they lie on an axis
TYPES = {
    "date": ([*DAYS[:2], datetime.date(2022, 1, 1)], True),
    "open-ended": ([datetime.datetime.combine(day, datetime.time()) for day in DAYS], True),
    "zoned": ([datetime.datetime(2020, 1, n, tzinfo=datetime.UTC) for n in (1, 2, 3)], True),
    "duration": ([datetime.timedelta(hours=n) for n in (1, 20, 300)], True),
    "time": ([datetime.time(n) for n in (1, 2, 3)], False),
    "list": ([["drama"], ["drama", "crime"], []], False),
    "struct": ([{"n": n} for n in "xyz"], False),
    "bytes": ([b"x", b"y", b"z"], False),
    "decimal": ([Decimal(n) / 4 for n in (1, 2, 3)], False),
    "long integer": ([2**62 + n for n in range(3)], True),
    "text": (["=x", "y", "z"], False),
}
LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.record_batch,
    "arrow in pandas": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
}


# Types that only one library has
OWN_TYPES = {
    "period": (pd.period_range("2020-01", periods=3, freq="M"), True),
    "interval": (pd.interval_range(0, 3), False),
    "dates as categories": (pd.CategoricalIndex(pd.date_range("2020", periods=3)), True),
    "mixed": (pd.Index([1, "two", (3, 4)], tupleize_cols=False), False),
    "unsigned": (pd.Index([2**64 - n for n in (1, 2, 3)], dtype="uint64"), False),
    "beyond 64 bits": (pd.Index([2**70 + n for n in range(3)], dtype=object), False),
    "complex": (pd.Index([1j, 2j, 1 + 1j]), False),
    "sparse": (pd.arrays.SparseArray(["x", "y", "z"]), False),
    "enum": (pl.Series([*"xyz"], dtype=pl.Enum([*"zyx"])), False),
    "128 bits": (pl.Series([2**100 + n for n in range(3)], dtype=pl.Int128), False),
    "ordered": (pa.DictionaryArray.from_arrays([0, 1, 2], [*"zyx"], ordered=True), True),
}


def assert_works_everywhere(table, on_an_axis, folder, rows=ROWS):
    ex = dqc.explore(table, color="it", embedding="linear", autosave=False)
    assert ex.features == [*NUMBERS]
    ex.labels = KIND
    assert ex.jaccard("it") == 1 and ex.crosstab("it").shape == (3, 3)
    assert ex.controls and "it" in ex.viewer.details["names"]
    for found in (ex.profile(), ex.summary(), ex.compare("it"), ex.outliers(), ex.rules()):
        found.to_parquet(io.BytesIO())
        assert len(pd.read_csv(io.BytesIO(as_csv(found)))) == len(found)
    ex.save(folder / "it.dqc")
    assert dqc.load(folder / "it.dqc").jaccard("it") == 1
    if on_an_axis:
        dots = ex.plot("scatter", x="it", y="a", ax=Figure().add_subplot()).collections[0]
        assert len(dots.get_offsets()) == rows
    if isinstance(table, pd.DataFrame):
        ex.labels = table["it"]
        assert len(ex.summary()) == 3 and ex.jaccard("it") == 1
    ex.batch = "it"
    assert f"{3 + (rows < ROWS)} batches" in " ".join(ex.notes)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("kind", TYPES)
def test_a_column_works_wherever_one_is_taken(kind, library, tmp_path):
    values, on_an_axis = TYPES[kind]
    gaps = kind != "long integer" and list(LIBRARIES).index(library) % 2
    column = [None if gaps and at == 7 else values[n] for at, n in enumerate(KIND)]
    table = LIBRARIES[library](NUMBERS | {"it": column})
    assert_works_everywhere(table, on_an_axis, tmp_path, ROWS - gaps)


@pytest.mark.parametrize("kind", OWN_TYPES)
def test_so_does_one_of_a_type_that_only_its_library_has(kind, tmp_path):
    values, on_an_axis = OWN_TYPES[kind]
    if isinstance(values, pl.Series):
        table = pl.DataFrame(NUMBERS | {"it": values.gather(KIND)})
    else:
        make = pa.table if isinstance(values, pa.Array) else pd.DataFrame
        table = make(NUMBERS | {"it": values.take(KIND)})
    assert_works_everywhere(table, on_an_axis, tmp_path)


def test_integers_that_floats_would_merge_are_left_out_with_a_note():
    ex = dqc.explore(pd.DataFrame(NUMBERS | {"it": 2**62 + KIND}), autosave=False)
    assert ex.features == [*NUMBERS] and "too long to tell apart" in " ".join(ex.notes)


@pytest.mark.parametrize("dtype", [pl.Int64, pl.Int128])
def test_long_integers_with_gaps_stay_distinct(dtype):
    column = pl.Series([None, *(2**62 + int(n) for n in KIND[1:])], dtype=dtype)
    ex = dqc.explore(pl.DataFrame(NUMBERS | {"it": column}), color="it", autosave=False)
    ex.labels = KIND
    assert ex.crosstab("it").shape == (3, 3)


def test_ordered_categories_keep_their_order():
    grade = pd.Categorical.from_codes(KIND, ["low", "middle", "high"], ordered=True)
    ex = dqc.explore(pd.DataFrame(NUMBERS).assign(grade=grade), autosave=False)
    assert [*ex.compare("grade").columns[:3]] == ["low", "middle", "high"]
    dots = ex.plot("scatter", x="grade", y="c", ax=Figure().add_subplot()).collections[0]
    assert (dots.get_offsets()[dots.get_offsets()[:, 1] > 5, 0] == 3).all()


def test_a_mean_date_is_exact_and_comparisons_can_be_joined():
    day = np.array(["2020-01-01", "2020-01-03"] * 30, "datetime64[us]")
    ex = dqc.explore(pd.DataFrame(NUMBERS).assign(day=day), autosave=False)
    assert ex.profile().attrs["overall"]["day"] == pd.Timestamp("2020-01-02")
    within = [ex.compare("day", within=name) for name in ex.summary().index]
    pd.concat(within).query("effect > 0").to_parquet(file := io.BytesIO())
    assert len(pd.read_parquet(file)) == sum((found["effect"] > 0).sum() for found in within)


def test_only_a_date_loses_its_time_of_day_as_a_label():
    ex = dqc.explore(pd.DataFrame(NUMBERS), autosave=False)
    ex.labels = ["day 00:00:00", pd.Timestamp("2020-01-01")] * 30
    assert ex.labels[:2].tolist() == ["day 00:00:00", "2020-01-01"]


@pytest.mark.parametrize("make", [datetime.time, partial(datetime.datetime, 2020, 1)])
def test_times_with_a_zone_and_without_are_labels(make):
    ex = dqc.explore(pd.DataFrame(NUMBERS), autosave=False)
    ex.color = times = pd.Series([make(1), make(2, tzinfo=datetime.UTC)] * 30, dtype=object)
    assert [entry["count"] for entry in Director(parts_of(ex)).picture().legend()] == [30, 30]
    assert ex.compare(times).shape[1] == 2 + 3
