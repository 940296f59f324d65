"""`fit`, the `Model` that it gives, and the estimators as faces on it."""

import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.model.fitting import fit
from dqc_widget.model.settings import Settings
from dqc_widget.tables.reading import read_table
from tests.samples import batched, corners, counts, survey


def with_gaps():
    table = pd.DataFrame(corners()[0]).add_prefix("c").assign(CustomerID=np.arange(240)[::-1] + 7)
    table.iloc[::9, 2], table.iloc[5, :12] = np.nan, np.nan
    return table


def plates():
    values, _, plate = batched(240)
    return pd.DataFrame(values).add_prefix("c").assign(plate=np.array([*"ab"])[plate])


RAW = {
    "keys and gaps": (with_gaps, {}),
    "answers": (lambda: survey()[0], {}),
    "named categories": (lambda: survey(labels=2, numbers=5)[0], {"categories": True}),
    "sparse counts": (lambda: sparse.csr_matrix(counts()[0]), {}),
    "cells": (lambda: anndata.AnnData(counts()[0]), {}),
    "batches": (plates, {"batch": "plate"}),
    "batches by row": (lambda: batched(240)[0], {"batch": batched(240)[2]}),
}


def test_a_model_places_and_labels_new_rows():
    points, group = corners(300)
    model = fit(read_table(points[:240]), Settings())
    tree = model.tree()
    labels = tree.labels(tree.automatic)
    found = model.predict(np.vstack([points[240:], np.full(12, 500.0)]), labels)
    known = np.append(labels, found[:-1]) >= 0  # A few usual rows are taken for a new kind.
    assert adjusted_rand_score(group[known], np.append(labels, found[:-1])[known]) == 1
    assert known.mean() > 0.98 and found[-1] == -1
    assert_allclose(model.place(points[:9]), model.points(0)[:9])


def test_a_fit_reuses_just_what_still_holds():
    table = read_table(corners()[0])
    first = fit(table, Settings())
    lighter = fit(table, Settings(mass=first.motion.mass / 2), [first])
    assert lighter.space is first.space and lighter.stages[0] is not first.stages[0]
    assert fit(table, Settings(), [lighter, first]).stages == first.stages
    assert fit(table, Settings(embedding="flat"), [first]).space is not first.space
    assert_allclose(lighter.points(90), fit(table, lighter.settings).points(90), atol=1e-4)


@pytest.mark.parametrize("name", RAW)
def test_the_estimators_give_what_explore_gives(name):
    table, options = RAW[name][0](), RAW[name][1]
    ex, model = dqc.explore(table, **options), dqc.DQC(prepare=None, **options).fit(table)
    assert_array_equal(model.levels_, ex.levels())
    assert (model.sigma_, model.mass_) == (ex.sigma, ex.mass)
    assert_array_equal(dqc.AutoEmbedding(**options).fit_transform(table), ex.positions(0))
    again = pickle.loads(pickle.dumps(model))
    assert_array_equal(again.predict(table), model.predict(table))
    assert np.mean(again.predict(table) == model.labels_) > 0.95


def test_transform_is_in_the_prepared_columns_and_an_empty_row_stays_empty():
    model = dqc.DQC(prepare=None).set_output(transform="pandas")
    places = model.fit_transform(with_gaps())
    assert list(places) == [f"c{number}" for number in range(12)]
    assert places.isna().any(axis=1).tolist() == [row == 5 for row in range(240)]
    assert model.labels_[5] == model.predict(with_gaps())[5] == -1


def test_with_no_arguments_every_column_counts_as_given(rng):
    flag = np.arange(200) % 2
    table = pd.DataFrame({"a": rng.normal(size=200), "b": rng.normal(size=200), "flag": 20 * flag})
    assert adjusted_rand_score(flag, dqc.DQC().fit_predict(table)) == 1
    assert dqc.DQC(prepare=None).fit(table).n_clusters_ == 1
    with pytest.raises(ValueError, match="NaN"):
        dqc.DQC().fit(table.mask(table > 19))


def test_a_pickle_holds_no_column_that_was_no_feature():
    table = with_gaps().assign(patient=[f"secret {row}" for row in range(240)])
    for estimator in dqc.DQC(prepare=None), dqc.AutoEmbedding():
        assert b"secret" not in pickle.dumps(estimator.fit(table))
