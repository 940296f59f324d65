import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dqc_widget as dqc
from dqc_widget.model.preparation.jitter import jittered
from dqc_widget.tables.spreads import heap_step


def test_the_step_is_that_of_the_heaps_among_stray_values(rng):
    values = rng.normal(60, 25, 2_000)
    assert heap_step(np.where(rng.random(2_000) < 0.9, 15 * (values / 15).round(), values)) == 15
    assert heap_step(values) == heap_step(values.round(1)) == 0
    assert heap_step(rng.integers(3, size=500)) == 0


def test_a_heap_is_spread_evenly_and_a_row_goes_to_one_place(rng):
    values, steps = np.c_[np.zeros(2_000), rng.normal(size=2_000)], np.array([4.0, 0])
    spread = jittered(values, steps)
    assert stats.kstest(spread[:, 0], stats.uniform(-2, 4).cdf).pvalue > 0.01
    assert np.array_equal(spread[:, 1], values[:, 1])
    assert np.allclose(jittered(values[5:9], steps), spread[5:9])


@pytest.mark.parametrize("columns", [2, 6])
def test_round_numbers_make_no_clusters_and_hide_none(columns, rng):
    table = pd.DataFrame(rng.normal(size=(900, columns))).add_prefix("x")
    table["x0"] = 20 * table["x0"] + 80
    table.loc[80:, "x0"] = 15 * (table["x0"] / 15).round()
    ex = dqc.explore(table)
    assert len(ex.summary()) == 1 and any("heap" in note and "x0" in note for note in ex.notes)
    table.loc[:299, "x1"] += 12
    assert dqc.explore(table).summary()["size"].tolist() == pytest.approx([600, 300], abs=3)
