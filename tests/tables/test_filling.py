import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.tables.new_rows import read_new_rows
from dqc_widget.tables.reading import read_table
from dqc_widget.traits import parts_of


def three_groups(rng, columns=6):
    kind = np.arange(450) % 3
    middles = np.array([rng.permutation([0, 8, 16]) for _ in range(columns)]).T
    return pd.DataFrame(middles[kind] + rng.normal(size=(450, columns))).add_prefix("c"), kind


@pytest.mark.parametrize("missing", [None, "impute"])
def test_gaps_are_filled_from_their_own_group(missing, rng):
    whole, kind = three_groups(rng)
    table = whole.mask(rng.random(whole.shape) < 0.15)
    ex = dqc.explore(table, missing=missing)
    ex.auto_cluster()
    assert adjusted_rand_score(kind, ex.labels) == 1
    assert np.abs(parts_of(ex).computation.plan.table.values - whole).max(axis=None) < 6
    assert f"Filled {table.isna().sum().sum()} missing" in ex.notes[0]
    assert parts_of(ex).computation.plan.table.column("c0").isna().equals(table["c0"].isna())


def test_gaps_make_no_clusters_in_noise(rng):
    table = pd.DataFrame(rng.normal(size=(500, 5)))
    ex = dqc.explore(table.mask(rng.random(table.shape) < [0.5, 0.3, 0.1, 0, 0]))
    ex.auto_cluster()
    assert ex.labels.nunique() == 1


def test_a_row_that_is_mostly_gaps_is_doubtful_and_an_empty_one_is_skipped(rng):
    table = three_groups(rng)[0].assign(note="seen")
    table.iloc[0, :4] = table.iloc[1, :6] = np.nan
    ex = dqc.explore(table)
    assert ex.confidence[0] < 0.5 < ex.confidence[2:].min()
    assert np.isnan(ex.confidence[1])
    assert "every feature is missing: 1" in ex.notes[0]


def test_gaps_among_faint_intensities_are_filled_low(rng):
    values = np.exp(rng.normal(15, 2, 400) + rng.normal(0, 0.5, (12, 400)))
    seen = np.where(values > np.exp(14), values, np.nan)
    table = read_table(seen)
    assert "too faint" in " ".join(table.notes)
    assert table.values.min() > np.exp(14)
    assert set(table.fill) == {np.nanquantile(seen, 0.01)}
    at_random = np.where(rng.random(values.shape) < 0.3, np.nan, values)
    assert read_table(at_random).fill is None


@pytest.mark.parametrize("code", [99, 9999, -999])
def test_codes_for_no_answer_are_gaps_unless_missing_is_given(code, rng):
    table = three_groups(rng)[0]
    table.iloc[::20, 1] = code
    read = read_table(table)
    assert np.abs(read.values).max() < 25
    assert f"Took {code} for a missing value in 'c1'" in read.all_notes()[0]
    assert np.abs(read_new_rows(table[:1], read).values).max() < 25
    kept = read_table(table, missing="raise")
    assert kept.values[0, 1] == code


def test_99_among_percentages_is_a_number(rng):
    table = pd.DataFrame(rng.integers(30, 100, (200, 4)))
    assert not read_table(table).notes


@pytest.mark.parametrize(
    ("low", "high", "code", "is_gap"),
    [(18, 90, -1, True), (0, 60, -1, True), (1, 6, 9, True), (1, 8, 98, True), (0, 6, -1, False)],
)
def test_a_small_code_is_a_gap_unless_it_is_on_the_scale(low, high, code, is_gap, rng):
    table = pd.DataFrame(rng.normal(size=(300, 3))).assign(own=rng.integers(low, high, 300))
    table.loc[::8, "own"] = code
    read = read_table(table, columns=[0, 1, 2, "own"])
    assert (code not in read.values[:, 3]) == is_gap
    assert read.column("own").isna().sum() == 38 * is_gap
