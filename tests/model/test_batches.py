import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc

from ..samples import batched, counts


def score(ex, kind):
    ex.auto_cluster()
    return adjusted_rand_score(kind, ex.labels.fillna(""))


def framed(values, batch):
    return pd.DataFrame(values).add_prefix("x").assign(plate=[f"p{number}" for number in batch])


@pytest.mark.parametrize("shift", [8, 25])
def test_batches_are_suggested_and_aligned_only_when_asked(shift):
    values, kind, batch = batched(shift=shift)
    ex = dqc.explore(framed(values, batch))
    assert score(ex, kind) < 0.7
    assert "batch='plate'" in ex.notes[-1]
    ex.batch = "plate"
    assert score(ex, kind) == 1
    assert "Aligned 2 batches by 'plate'." in ex.notes
    ex.batch = None
    assert score(ex, kind) < 0.7


def test_a_kind_that_only_one_batch_has_stays_its_own():
    values, kind, batch = batched(900, shift=6)
    kept = (kind < 2) | (kind - 2 == batch)
    assert score(dqc.explore(values[kept], batch=batch[kept]), kind[kept]) == 1
    kept = kind == batch
    assert score(dqc.explore(values[kept], batch=batch[kept]), kind[kept]) == 1


def test_markers_are_not_the_batchs_doing():
    values, kind, batch = batched(1_200, shift=0)
    values[:, 19] += 7 * batch
    kept = (kind > 0) | (batch == 1) | (np.arange(1_200) < 200)
    ex = dqc.explore(values[kept], batch=batch[kept], prepare="none")
    ex.assign("first", kind[kept] == 0)
    effects = ex.markers("first", 20)["effect"]
    assert effects[0] == pytest.approx(9, abs=0.6)
    assert abs(effects[19]) < 0.3
    ex.batch = None
    assert ex.markers("first", 20)["effect"][19] > 0.6


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("shift", [6, 25])
def test_an_unseen_batch_can_be_added_also_after_loading(named, shift):
    values, kind, batch = batched(900, 3, shift)
    table = framed(values, batch)
    ex, new = dqc.explore(table[batch < 2], batch="plate"), table[batch == 2]
    ex.auto_cluster()
    ex, before = pickle.loads(pickle.dumps(ex)), ex.positions()
    added = ex.add_points(new if named else new.drop(columns="plate"))
    assert (added["cluster"] == ex.labels.iloc[kind[batch == 2]].to_numpy()).mean() > 0.95
    np.testing.assert_allclose(ex.positions()[:600], before)


def test_sparse_counts_in_an_anndata(rng, monkeypatch):
    monkeypatch.setattr("dqc_widget.tables.source.DENSE_UP_TO", 0)
    values, kind = counts(450)
    batch = np.arange(450) // 3 % 2
    values[batch == 1] = rng.binomial(values[batch == 1], rng.uniform(0.3, 1, 600))
    obs = pd.DataFrame({"donor": batch, "lane": "a"}).rename(index=str)
    ex = dqc.explore(anndata.AnnData(sparse.csr_matrix(values), obs), batch=["donor", "lane"])
    assert score(ex, kind) == 1
    assert "(log counts; effects within batches)" in ex.summary()["markers"].iloc[0]
    ex.color = "faithfulness"
    assert ex.viewer.legend["title"] == "Neighbours kept"


@pytest.mark.parametrize("embedding", [None, "linear", "passthrough"])
def test_code_gives_the_same_alignment(embedding):
    data, _, batch = batched(200)
    ex, names = dqc.explore(data, batch=batch, embedding=embedding), {"data": data, "batch": batch}
    exec(ex.to_code(), names)
    np.testing.assert_allclose(names["ex"].positions(0), ex.positions(0))


def test_a_batch_is_no_feature_and_a_bad_one_is_named():
    values, _, batch = batched(200)
    table = pd.DataFrame(values).add_prefix("x").assign(day=batch * 1.5)
    assert "day" not in dqc.explore(table, batch="day", columns=list(table)).features
    with pytest.raises(ValueError, match="batch: 'x0' makes 200 batches"):
        dqc.explore(table, batch="x0")
    with pytest.raises(ValueError, match=r"batch: .*no column 'plate'"):
        dqc.explore(table, batch="plate")


@pytest.mark.parametrize("by_name", [True, False])
def test_the_estimator_aligns(by_name):
    values, kind, batch = batched(900, 3, 8)
    table, old = framed(values, batch) if by_name else values, batch < 2
    embedding = dqc.AutoEmbedding(batch="plate" if by_name else batch[old])
    model = make_pipeline(embedding, dqc.DQC()).fit(table[old])
    found = np.append(model.predict(table[old]), model.predict(table[~old]))
    assert adjusted_rand_score(np.append(kind[old], kind[~old]), found) > 0.95


def test_a_shift_that_differs_by_kind_is_removed_whole(rng):
    kind, plate = np.arange(480) % 4, np.arange(480) // 4 % 2
    values = rng.normal(size=(480, 12)) + 30 * np.eye(12)[kind]
    values += 7 * plate[:, None] * np.eye(12)[4 + kind]
    assert score(dqc.explore(values, batch=plate, prepare="none"), kind) == 1


@pytest.mark.parametrize("seed", [11, 12])
def test_batches_that_do_not_differ_keep_their_own_kinds_and_the_note_says_so(seed):
    rng, kind = np.random.default_rng(seed), np.arange(500) % 4
    values = 6 * np.eye(25)[kind] + rng.normal(size=(500, 25))
    ex = dqc.explore(values, batch=np.where(kind < 2, kind, rng.integers(0, 2, 500)))
    assert score(ex, kind) > 0.97 and any("did not mix" in note for note in ex.notes)


def test_many_small_batches_break_no_groups():
    values, kind, batch = batched(800, 50, 6, seed=3)
    assert score(dqc.explore(values, batch=batch), kind) > 0.97


def test_a_new_batch_of_an_unseen_kind_is_not_pulled_onto_a_cluster(rng):
    values, _, batch = batched(600, shift=2)
    new = 9 * np.eye(20)[7] + rng.normal(size=(80, 20))
    assert dqc.explore(values, batch=batch).predict(new)["cluster"].notna().mean() < 0.05


def test_the_means_of_markers_are_those_of_the_rows():
    values, kind, batch = batched(400, shift=8)
    ex = dqc.explore(values, batch=batch, prepare="none")
    ex.assign("some", rows := (kind == 0) & (batch == 1))
    found = ex.markers("some", 20)["inside"]
    assert np.allclose(found, values[rows].mean(axis=0)[found.index])


def test_too_many_batches_names_the_limit_that_was_passed(rng):
    with pytest.raises(ValueError, match=r"51 batches of 100 rows.*at most 50, half as many"):
        dqc.explore(rng.normal(size=(100, 4)), batch=np.arange(100) % 51)
