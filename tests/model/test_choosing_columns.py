"""Choosing, excluding or filtering columns changes nothing about the others."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dqc_widget as dqc
from dqc_widget.model.preparation.prepared import prepare
from dqc_widget.model.settings import Settings
from dqc_widget.runtime.rows import dense
from dqc_widget.tables.feature_columns import with_features
from dqc_widget.tables.reading import read_table
from tests.samples import counts, survey

ROWS = 400


def named(values):
    return pd.DataFrame(values).add_prefix("c")


def customers(rng):
    """Whole numbers throughout, which rise together as counts do."""
    wealth = rng.lognormal(size=(ROWS, 1))
    spent = rng.poisson(wealth * rng.uniform(3, 300, 13))
    flags = rng.random((ROWS, 10)) < np.minimum(0.3 * wealth, 0.9)
    table = named(np.column_stack([(50_000 * wealth).round(), spent, flags]).astype(int))
    labels = {name: rng.choice([*"abc"], ROWS) for name in ("education", "status", "region")}
    return table.assign(**labels, revenue=11)


TABLES = {
    "mixed units": lambda rng: named(rng.normal(size=(ROWS, 5)) * [900, 1, 1, 2, 1]),
    "one unit": lambda rng: named(rng.normal(size=(ROWS, 9)) * [9, 3, 3, 3, 1.9, 3, 3, 3, 3]),
    "size": lambda rng: named(rng.lognormal(0, 0.5, (ROWS, 1)) * rng.lognormal(0, 0.03, (ROWS, 5))),
    "counts": lambda rng: named(counts()[0]),
    "normalised counts": lambda rng: named(counts()[0] / counts()[0].sum(axis=1)[:, None]),
    "channels": lambda rng: named(rng.lognormal(0, 2, (ROWS, 12))),
    "proteins": lambda rng: named(rng.lognormal(rng.normal(9, 2, 300), 1, (60, 300))),
    "answers": lambda rng: survey()[0],
    "customers": customers,
}


def columns_of(table, **settings):
    """The prepared values, by the name of the feature that they come from."""
    prepared = prepare(table, Settings().changed(table, **settings))
    values, names = dense(prepared.values()), np.array(prepared.names, object)
    return {name: values[:, names == name] for name in prepared.features}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("way", ["exclude", "columns", "untick", "filter"])
def test_the_others_are_prepared_as_before(kind, way, rng):
    frame = TABLES[kind](rng)
    whole = read_table(frame)
    first, *others = whole.features
    ways = {
        "exclude": lambda: columns_of(read_table(frame, exclude=[first])),
        "columns": lambda: columns_of(read_table(frame, columns=others[::2])),
        "untick": lambda: columns_of(with_features(whole, others)),
        "filter": lambda: columns_of(whole, filter_iterations=1),
    }
    before, after = columns_of(whole), ways[way]()
    assert way in ("filter", "columns") or list(after) == others
    for name, values in after.items():
        assert_allclose(values, before[name], rtol=1e-6, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("way", ["exclude", "columns", "untick", "untick second"])
@pytest.mark.parametrize("logged", [False, True])
@pytest.mark.parametrize("typical", [50, 1_000, 50_000])
def test_an_outcome_beside_genes_has_no_say_once_it_is_left_out(way, logged, typical, rng):
    genes = named(counts()[0])
    if logged:
        genes = np.log1p(1e4 * genes.div(genes.sum(axis=1), axis=0))
    frame = genes.assign(outcome=rng.lognormal(np.log(typical), 0.6, len(genes)).round())
    whole, kept = read_table(frame), [*genes.columns[1:]]
    ways = {
        "exclude": lambda: read_table(frame, exclude=["outcome", "c0"]),
        "columns": lambda: read_table(frame, columns=kept),
        "untick": lambda: with_features(whole, kept),
        "untick second": lambda: with_features(with_features(whole, [*kept, "outcome"]), kept),
    }
    before, after = columns_of(read_table(genes)), columns_of(ways[way]())
    assert_allclose(np.hstack([*after.values()]), np.hstack([*before.values()])[:, 1:], rtol=1e-6)


def test_a_column_that_is_ticked_in_weighs_as_a_gene_does_and_changes_no_gene(rng):
    frame = named(counts()[0]).assign(age=rng.normal(-40, 900, 300))
    genes = read_table(frame)
    before, after = columns_of(genes), columns_of(with_features(genes, [*genes.features, "age"]))
    assert_allclose(np.hstack([after[name] for name in before]), np.hstack([*before.values()]))
    assert after["age"].std() == pytest.approx(np.median([v.std() for v in before.values()]), 0.01)


def test_flags_and_labels_are_features_together_and_no_constant_is(rng):
    frame = customers(rng)
    assert set(read_table(frame).features) == set(frame) - {"revenue"}
    few = frame.drop(columns=["c14", "c15", "c16", "c17", "region"])
    assert read_table(few).features == tuple(frame.columns[:14])


def test_whole_numbers_with_ceilings_are_no_counts(rng):
    table = read_table(customers(rng), color="c0")
    assert table.judged.prepare != "counts" and "revenue" not in table.features


def test_the_filter_drops_numbers_and_keeps_labels(rng):
    ex = dqc.explore(customers(rng), filter_iterations=1, embedding="linear")
    assert {"education", "status", "region"} <= set(ex.features) and "c0" not in ex.features


def test_unticking_says_each_thing_once(rng):
    frame = customers(rng).assign(ID=np.arange(ROWS))
    notes = " ".join(dqc.explore(frame, exclude=["c0"], embedding="linear").notes)
    assert notes.count("'ID'") == notes.count("'c0'") == notes.count("'revenue'") == 1


@pytest.mark.parametrize("way", ["exclude", "columns"])
def test_the_others_are_compared_as_before(way, rng):
    """Twelve genes rise fivefold, which takes a share of the counts from all the rest."""
    sample, rates = np.arange(ROWS) % 8, rng.lognormal(1, 0.5, 300)
    rises = np.where((sample[:, None] >= 4) & (np.arange(300) < 12), 5, 1)
    depths = rng.lognormal(0, 0.5, (ROWS, 1))
    frame = named(rng.poisson(depths * rates * rises))

    def effects(**options):
        ex = dqc.explore(frame, **options)
        ex.assign("all", np.arange(ROWS))
        return ex.compare(sample >= 4, sample=sample, within="all")["effect"]

    risen = [*frame.columns[:12]]
    if way == "exclude":
        before, after = effects(), effects(exclude=["c0"])
        assert_allclose(after[frame.columns[1:]], before[frame.columns[1:]], atol=0.005)
    else:
        assert_allclose(effects(columns=risen)[risen], np.log2(5), atol=0.4)


def test_new_rows_are_scaled_as_the_first_with_or_without_the_other_genes():
    values, kind = counts()
    frame = named(values)
    ex = dqc.explore(frame, columns=[*frame.columns[:150]])
    ex.labels = kind.astype(str)
    whole, chosen = ex.predict(frame), ex.predict(frame.iloc[:, :150])
    for found in (whole, chosen):
        assert np.mean(found["cluster"] == ex.labels) > 0.95
    assert "estimated" in str(chosen.attrs["notes"]) and "estimated" not in str(whole.attrs)


def test_an_estimated_size_is_said_when_the_chosen_columns_are_the_larger():
    crabs = dqc.datasets.load_crabs()
    ex = dqc.explore(crabs, columns=["CL", "CW"])
    assert "estimated" in str(ex.predict(crabs[["CL", "CW"]]).attrs["notes"])
