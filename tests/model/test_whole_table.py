"""What the values are is judged before columns or rows are chosen."""

import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.traits import parts_of
from tests.samples import corners, counts

VALUES, KIND = counts(120, 400, 2)
TABLE = pd.DataFrame(VALUES).add_prefix("g").rename(index=str)
RAISED = list(TABLE.columns[:40])


def score(ex, kind):
    ex.auto_cluster()
    return adjusted_rand_score(kind, ex.labels.fillna(""))


@pytest.mark.parametrize("container", [pd.DataFrame, anndata.AnnData])
def test_chosen_genes_are_scaled_by_the_total_of_all(container):
    ex = dqc.explore(container(TABLE), columns=RAISED)
    assert score(ex, KIND) == 1 and ex.features == RAISED
    totals = VALUES.sum(axis=1)
    logs = np.log1p(TABLE[RAISED].mul(np.median(totals) / totals, axis=0))
    top = ex.markers(ex.labels.iloc[0], 1)
    assert top["inside"].iloc[0] == pytest.approx(logs[top.index[0]][KIND == 0].mean())
    for explorer in (ex, pickle.loads(pickle.dumps(ex))):
        assert explorer.predict(container(TABLE[:8]))["cluster"].tolist() == ex.labels[:8].tolist()


def test_ticking_columns_gives_what_the_code_gives():
    ex = dqc.explore(TABLE)
    parts_of(ex).computation.edit(lambda plan: plan.with_features(RAISED))
    exec(ex.to_code(), names := {"data": TABLE})
    assert np.allclose(names["ex"].positions(0), ex.positions(0)) and score(ex, KIND) == 1


def test_declared_feature_types_are_kept_apart(rng):
    cells = anndata.AnnData(TABLE.assign(CD3=rng.poisson(5_000, 120), CD4=rng.poisson(9_000, 120)))
    cells.var["feature_types"] = ["Gene Expression"] * 400 + ["Antibody Capture"] * 2
    ex = dqc.explore(cells, color="CD3")
    assert ex.features == list(TABLE) and "'Antibody Capture'" in ex.notes[0]


def test_rows_with_no_counts_are_in_no_cluster():
    ex = dqc.explore(np.vstack([VALUES, 0 * VALUES[:9]]))
    assert score(ex, [*KIND, *[2] * 9]) == 1 and ex.labels[120:].isna().all()
    assert any(note.startswith("9 rows with no count") for note in ex.notes)
    assert ex.predict(0 * VALUES[:1])["cluster"].isna().all()


def test_excluded_columns_stay_for_colour_and_out_of_the_features(rng):
    data = pd.DataFrame(corners(90, 3, 4)[0], columns=[*"abcd"]).assign(paid=rng.random(90) * 1e4)
    data.loc[3, "paid"] = np.nan
    ex = dqc.explore(data, exclude="paid", missing="raise")
    assert (
        ex.features == [*"abcd"] and "paid" in ex.profile() and "exclude=['paid']" in ex.to_code()
    )
    assert dqc.explore(data.to_numpy(), exclude=[0, 4]).features == [1, 2, 3]
    with pytest.raises(ValueError, match="exclude: the table has no column 'payed'"):
        dqc.explore(data, exclude=["payed"])


def test_keys_without_a_separator_are_left_out_and_words_that_end_alike_are_not(rng):
    names = ["objid", "plateid", "lipid", "thyroid", "amount paid", "uric acid"]
    data = pd.DataFrame(rng.integers(1, 900, (80, 6)), columns=names)
    assert dqc.explore(data).features == names[2:]


def test_columns_that_whole_runs_lack_make_no_clusters(rng):
    kind, run, level = np.arange(96) % 3, np.arange(96) // 16, rng.normal(20, 2, 200)
    values = level + (rng.normal(size=(3, 200)) * (rng.random((3, 200)) < 0.3))[kind]
    lacking = (rng.random((6, 200)) < 0.8 / (1 + np.exp(level - 18)))[run] | (
        rng.random((96, 200)) < 0.02
    )
    assert (
        score(dqc.explore(np.where(lacking, np.nan, values + rng.normal(0, 0.5, (96, 200)))), kind)
        == 1
    )


def test_compensated_channels_are_intensities_beside_scatter_and_time(rng):
    bright = np.eye(6)[np.arange(600) % 3] + np.eye(6)[3 + np.arange(600) % 3]
    channels = bright * rng.lognormal(9, 0.6, (600, 6)) + rng.normal(0, 150, (600, 6))
    others = rng.normal(9e4, 1e4, (600, 6))
    assert dqc.AutoEmbedding(method="linear").fit(np.hstack([channels, others])).prepare_ == "log"
