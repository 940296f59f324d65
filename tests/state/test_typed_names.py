"""Names that the user typed stay with their rows, and what is shown of them is true."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.state.autosave import Keeping
from dqc_widget.traits import parts_of

from .test_sequences import table_of


@pytest.fixture
def ex():
    ex = dqc.explore(table_of("plain", 240)[0], autosave=False)
    ex.auto_cluster()
    assert ex.labels.nunique() == 4
    return ex


def test_finding_clusters_from_a_coarser_level_brings_the_names_back(ex):
    ex.rename({f"Cluster {n}": name for n, name in enumerate("ABCD", 1)})
    before = ex.labels
    for sigma in (None, 1.05 * ex.sigma):
        ex.auto_cluster(level=0)
        assert ex.labels.nunique() < 4
        ex.sigma = sigma
        ex.auto_cluster()
        assert ex.labels.equals(before)


def test_parts_of_an_isolated_cluster_take_its_new_name(ex):
    ex.rename("Cluster 1", "Mono")
    ex.isolate("Mono")
    ex.rename("Mono", "CD14")
    ex.auto_cluster(2)
    ex.restore()
    assert {"CD14 / 1", "CD14 / 2"} <= set(ex.labels) and "Mono" not in str(set(ex.labels))


def test_a_parent_is_not_named_after_rows_that_it_lacks(ex):
    ex.rename("Cluster 1", "T")
    ex.isolate("T")
    ex.auto_cluster(2)
    ex.restore()
    ex.auto_cluster(level=0)
    assert not [name for name in ex.labels.dropna() if name.startswith("T +")]


def test_a_merge_keeps_the_typed_name_and_a_merge_by_renaming_is_told(ex):
    ex.rename("Cluster 2", "B")
    parts_of(ex).editing.merge_under_typed_name(["Cluster 1", "B"])
    assert (ex.labels == "B").sum() == 120
    ex.rename("Cluster 3", "B")
    assert "Merged 'Cluster 3' into 'B'" in ex.notes[-1]


def test_names_of_another_level_count_as_unsaved():
    ex = dqc.explore(table_of("plain", 240)[0])
    keeping = Keeping.begun(parts_of(ex), None)
    ex.auto_cluster()
    ex.rename("Cluster 1", "T")
    ex.auto_cluster(level=0)
    assert "T" not in set(ex.labels) and keeping.has_unsaved_names


def test_the_legend_says_that_hidden_rows_are_counted(ex):
    ex.hide("Cluster 1")
    ex.color = "a"
    assert "60 rows of hidden clusters" in ex.viewer.legend["caveat"]


def test_a_trace_is_marked_old_when_the_features_change(ex):
    ex.trace(0)
    parts_of(ex).computation.edit(lambda plan: plan.with_features([*"abcde"]))
    assert "Trace again" in " ".join(ex.notes) and "ex.trace(" not in ex.to_code()
    assert "Trace again" in " ".join(pickle.loads(pickle.dumps(ex)).notes)
    assert "Not chosen as features: 'f'." in ex.notes
    ex.trace(0)
    assert "Trace again" not in " ".join(ex.notes)


def test_tooltips_and_ramps_have_the_digits_that_matter():
    table = table_of("plain")[0].assign(price=349539.09, lat=np.linspace(47.60012, 47.60407, 150))
    ex = dqc.explore(table, columns=[*"abcdef"], color="lat", autosave=False).wait()
    details = ex.viewer.details
    assert details["cells"][details["names"].index("price")][0] == "349,539.09"
    assert ex.viewer.legend["scale"] == ("47.60012", "47.60407")


def test_a_ticked_category_places_rows_that_had_no_numbers():
    table = table_of("categories")[0]
    table.loc[[3, 4], [*"abcdef"]] = np.nan
    ex = dqc.explore(table, autosave=False)
    assert np.isnan(ex.positions()[3]).all()
    ex.categories = ["kind"]
    direct = dqc.explore(table, categories=["kind"], autosave=False)
    np.testing.assert_allclose(ex.positions(), direct.positions(), atol=1e-4)
    assert np.isfinite(ex.positions()).all() and "Skipped" not in " ".join(ex.notes)


def test_a_rejected_row_is_no_part_of_the_rest(ex):
    before = ex.markers("Cluster 1")
    assert ex.add_points(table_of("plain", 1)[0].assign(a=900.0))["cluster"].isna().all()
    pd.testing.assert_frame_equal(ex.markers("Cluster 1"), before)


@pytest.mark.parametrize(
    "names",
    [
        pd.date_range("2020-01-01", periods=6),
        pd.date_range("2020-01-01", periods=6).date,
        pd.period_range("2020-01", periods=6, freq="M"),
        pd.timedelta_range("1h", periods=6),
        pd.interval_range(0, 6),
    ],
)
def test_columns_named_by_dates_can_colour_and_be_copied(names):
    data = table_of("plain", 60)[0].set_axis(names, axis=1)
    ex = dqc.explore(data, columns=list(names[:4]), color=names[5], autosave=False)
    exec(ex.to_code(), cell := {"data": data})
    assert (cell["ex"].features, cell["ex"].color) == (ex.features, names[5])
