import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits

import dqc_widget as dqc
from dqc_widget.tables.codes import doubtful_columns
from dqc_widget.tables.reading import read_table
from tests.samples import blobs
from tests.view.helpers import send

ROWS = 150
NO_MEASUREMENTS = {
    "CustomerID": lambda rng: rng.choice(10**6, ROWS, replace=False),
    "userid": lambda rng: rng.integers(1, 60, ROWS),
    "Order No.": lambda rng: rng.integers(1, 9_000, ROWS),
    "shop number": lambda rng: rng.integers(1, 40, ROWS),
    "Postal Code": lambda rng: np.r_[np.nan, rng.integers(10_000, 99_999, ROWS - 1)],
    "year_built": lambda rng: rng.integers(1850, 2024, ROWS),
    "depot": lambda rng: rng.choice(rng.integers(10_000, 99_999, 25), ROWS),
    "ref": lambda rng: rng.integers(10**7, 10**8, ROWS),
    "shuffled": lambda rng: 1_001 + rng.permutation(ROWS),
    "when": lambda rng: rng.integers(1990, 2024, ROWS),
    "outlet": lambda rng: rng.choice([101, 205, 309, 412], ROWS),
    "rare": lambda rng: (np.arange(ROWS) % 30 == 0) * 1,
    "percentages": lambda rng: rng.choice([99.9, 100, 100.1], ROWS),
    "sum": lambda rng: 0.3 + rng.integers(-2, 3, ROWS) * 5.6e-17,
    "single precision": lambda rng: 5 + rng.normal(0, 1e-7, ROWS),
    "residue": lambda rng: rng.normal(0, 1e-16, ROWS),
}
MEASUREMENTS = {
    "lipid": lambda rng: rng.integers(50, 300, ROWS),
    "years_employed": lambda rng: rng.integers(0, 40, ROWS),
    "number_of_cells": lambda rng: rng.integers(0, 900, ROWS),
    "cell number": lambda rng: rng.integers(0, 900, ROWS),
    "pipe ID": lambda rng: rng.uniform(1, 2, ROWS),
    "farads": lambda rng: rng.uniform(1e-10, 1e-9, ROWS),
    "far origin": lambda rng: 1e9 + rng.normal(size=ROWS),
}


@pytest.fixture
def table():
    return pd.DataFrame(blobs(ROWS)[0], columns=["a", "b"])


@pytest.mark.parametrize("name", NO_MEASUREMENTS)
def test_it_is_left_out_and_named(name, table, rng):
    ex = dqc.explore(table.assign(**{name: NO_MEASUREMENTS[name](rng)}))
    assert_array_equal(ex.positions(0), table)
    assert repr(name) in ex.notes[0]
    ex.color = name


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_a_measurement_stays(name, table, rng):
    assert not doubtful_columns(["a", "b", name], np.c_[table, MEASUREMENTS[name](rng)])


def test_where_most_columns_have_few_values_they_are_the_data(rng):
    answers = np.c_[rng.integers(1, 6, (ROWS, 9)), rng.normal(size=(ROWS, 2))]
    for values in (answers, load_digits().data, rng.integers(2, size=(ROWS, 3))):
        assert len(read_table(values).features) == values.shape[1]
    codes = pd.DataFrame(rng.integers(99, size=(ROWS, 2)), columns=["shop", "zip"])
    assert read_table(codes).features == ("shop", "zip")


@pytest.mark.parametrize("options", [{"columns": ["a", "b", "zip"]}, {"embedding": "passthrough"}])
def test_what_is_asked_for_is_used(options, table):
    ex = dqc.explore(table.assign(zip=np.arange(ROWS) * 7), **options)
    assert ex.features == ["a", "b", "zip"]
    assert "Left out" not in " ".join(ex.notes)


def tick(ex, name, used):
    panel = ex.controls.features.columns.widget
    index = next(entry["index"] for entry in panel.content["entries"] if entry["name"] == name)
    send(panel, index=index, used=used)
    return {entry["name"]: entry["used"] for entry in panel.content["entries"]}


def test_ticks_move_columns_in_and_out_and_nothing_is_lost(table, rng, tmp_path):
    table = table.assign(year=rng.integers(2000, 2020, ROWS), c=rng.integers(99, size=ROWS))
    ex = dqc.explore(table).wait()
    ex.assign("mine", [1, 2])
    assert tick(ex, "year", True) == {"a": True, "b": True, "year": True, "c": True}
    tick(ex, "c", False)
    assert ex.features == ["a", "b", "year"] and "Left out" not in " ".join(ex.notes)
    names = {"data": table}
    exec(ex.to_code(), names)
    assert_array_equal(names["ex"].positions(0), ex.positions(0))

    ex.add_points(table.iloc[:2].set_axis([900, 901]))
    ex.selection = [1, ROWS]
    ex.save(tmp_path / "ticked.dqc")
    loaded = dqc.load(tmp_path / "ticked.dqc")
    pd.testing.assert_frame_equal(loaded.selected, ex.selected)
    tick(loaded, "c", True)
    tick(loaded, "year", False)
    assert_array_equal(loaded.positions(0)[:ROWS], dqc.explore(table).positions(0))
    assert_array_equal(loaded.positions(0)[ROWS:], loaded.positions(0)[:2])
    assert loaded.labels.iloc[1] == "mine"


def test_a_tick_that_cannot_be_obeyed_says_why(table):
    ex = dqc.explore(
        table.assign(zip=np.r_[np.nan, np.arange(1, ROWS) * 7]), missing="raise"
    ).wait()
    assert not tick(ex, "zip", True)["zip"]
    assert "missing" in ex.controls.status.problem.value
    tick(ex, "a", False)
    assert tick(ex, "b", False)["b"]
    assert "At least one" in ex.controls.status.problem.value


def test_a_wide_tables_columns_are_searched_and_say_why_they_are_unused(rng):
    values = rng.normal(size=(12, 2_100)) * np.r_[0.1, np.ones(2_099)]
    ex = dqc.explore(pd.DataFrame(values).add_prefix("G")).wait()
    panel = ex.controls.features.columns.widget
    assert panel.content["more"] == 2_000
    send(panel, search="g0")
    assert [(e["name"], e["why"]) for e in panel.content["entries"]] == [
        ("G0", "varies too little")
    ]


def test_amounts_of_one_length_are_no_codes(table, rng):
    amounts = {
        "salary": rng.normal(500_000, 60_000, ROWS).round(),
        "price": rng.choice(rng.integers(10, 99, 25), ROWS) * 100 + 99,
        "metres": rng.integers(1_000, 1_200, ROWS),
    }
    assert set(amounts) <= set(read_table(table.assign(**amounts)).features)
