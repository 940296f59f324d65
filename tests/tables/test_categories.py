import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table
from dqc_widget.traits import parts_of

from ..samples import independent_answers, survey


def found(table, **options):
    ex = dqc.explore(table, **options)
    ex.auto_cluster()
    return ex


def features(table, **options):
    return list(read_table(table, missing=None, **options).features)


@pytest.mark.parametrize("form", ["category", "text", "booleans", "codes"])
def test_categories_give_their_classes_in_any_form(form):
    table, kind = survey(labels=9, numbers=0)
    table = {
        "category": table,
        "text": table.astype(str),
        "booleans": pd.get_dummies(table),
        "codes": table.apply(lambda column: column.cat.codes).add_suffix(" code"),
    }[form]
    ex = found(table)
    assert ex.features == list(table.loc[:, table.nunique() > 1])
    assert adjusted_rand_score(kind, ex.labels) > 0.85


@pytest.mark.parametrize(("columns", "gaps"), [(2, 0), (3, 0.2), (10, 0), (10, 0.3)])
def test_ties_and_single_columns_make_no_clusters(columns, gaps, rng):
    table = independent_answers(400, columns, gaps)
    assert found(table).labels.nunique() == 1
    assert found(table.assign(size=rng.lognormal(size=400)), categories=True).labels.nunique() == 1


def test_which_columns_are_taken(rng):
    table, kind = survey(labels=4, numbers=3)
    rows = np.arange(len(table))
    table = table.assign(
        name=[f"person {row}" for row in rows],
        patient_id=[f"p{row % 40}" for row in rows],
        remark=[f"{'a long remark, ' * 6}{row % 5}" for row in rows],
        answer=kind.astype(str).astype(object) + "x",
    )
    labels, numbers = ["q0", "q1", "q2", "q3"], ["x0", "x1", "x2"]
    assert features(table, color="answer") == labels + numbers
    assert features(table, color="answer", categories=False) == numbers
    assert features(table, categories=["q1"]) == ["q1", *numbers]
    assert features(table, columns=["x0", "q2"]) == ["x0", "q2"]
    few = table.drop(columns=labels[1:])
    assert features(few) == numbers
    assert features(few, categories=True) == ["q0", *numbers, "answer"]
    with pytest.raises(ValueError, match=r"categories: .*no column 'q9'"):
        features(table, categories=["q9"])


def test_words_among_few_numbers_are_a_category_and_a_slip_is_named(rng):
    table = pd.DataFrame(rng.normal(size=(60, 2)), columns=["a", "b"])
    engines = ["4", "6", "8"] * 19 + ["4", "6"]
    assert "engine" in features(table.assign(engine=[*engines, "rotary"]), categories=True)
    with pytest.raises(ValueError, match="'6o', which is not a number"):
        features(table.assign(engine=[*engines, "6o"]))
    with pytest.raises(ValueError, match="'six', which is not a number"):
        features(table.assign(c=[*map(str, range(59)), "six"]))


def test_real_counts_are_not_codes(rng):
    table = pd.DataFrame(rng.normal(size=(500, 6))).add_prefix("x")
    table = table.assign(faults=rng.poisson(1.3, 500), n_calls=rng.integers(1, 5, 500))
    assert features(table.assign(shelf=rng.integers(5, size=500)))[6:] == ["faults", "n_calls"]


def test_ordered_answers_are_amounts():
    order = ["never", "sometimes", "often"]
    column = pd.Categorical(order[::-1] * 10, order, ordered=True)
    table = read_table(pd.DataFrame({"a": column, "b": np.arange(30.0) ** 2}), categories=True)
    assert table.values[:3, 0].tolist() == [2, 1, 0]
    assert not table.label_counts().any()


def test_markers_are_shares_of_labels():
    table, kind = survey(numbers=0)
    ex = dqc.explore(table)
    ex.assign("first", kind == 0)
    name, marker = next(ex.markers("first").iterrows())
    column, label = name.split(" = ")
    assert marker["inside"] == pytest.approx((table[column][kind == 0] == label).mean())
    assert marker["outside"] == pytest.approx((table[column][kind > 0] == label).mean())
    assert f"{name} {marker['inside']:.0%} vs" in ex.summary().loc["first", "markers"]


def test_added_rows_may_have_unseen_labels_and_lack_a_column():
    table, kind = survey(500, 9, gaps=0.03)
    ex, new = found(table[:400]), table[400:].drop(columns="q1").astype({"q0": object})
    new.loc[400:409, "q0"] = "unheard of"
    loaded = pickle.loads(pickle.dumps(ex))
    added = ex.add_points(new)
    assert adjusted_rand_score(kind[400:], added["cluster"].fillna("")) > 0.85
    assert "Labels not seen before, in 'q0'" in " ".join(ex.notes)
    pd.testing.assert_frame_equal(loaded.add_points(new), added)


def test_the_trait_ticks_and_code_agree():
    data = survey(120)[0]
    ex = dqc.explore(data, color="q5")
    ex.categories = False
    assert ex.features == ["x0", "x1", "x2"]
    ex.categories = None
    assert ex.features == [name for name in data if name != "q5"]
    parts_of(ex).computation.edit(lambda plan: plan.with_features(["q0", "q5", "x1"]))
    names = {"data": data}
    exec(ex.to_code(), names)
    np.testing.assert_allclose(names["ex"].positions(), ex.positions())


def test_the_estimators_take_categories():
    table, kind = survey(500, 9)
    model = pickle.loads(pickle.dumps(dqc.DQC(prepare=None).fit(table[:400])))
    assert adjusted_rand_score(kind[400:], model.predict(table[400:])) > 0.85
