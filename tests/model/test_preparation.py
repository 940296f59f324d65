import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.datasets import load_digits, load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.model.preparation.steps import fit_preparation
from dqc_widget.tables.kinds import recognise
from dqc_widget.tables.spreads import modes
from tests.samples import blobs, corners, counts


def score(data, truth, **options):
    ex = dqc.explore(data, **options)
    ex.auto_cluster()
    return adjusted_rand_score(truth, pd.factorize(ex.labels)[0])


def intensities(rng):
    return np.exp(rng.normal(5, 1.5, 800) + rng.normal(0, 0.4, (40, 800)))


def spectra(rng):
    peaks = np.exp(-(((np.arange(600)[:, None] - [80, 300, 480]) / 12) ** 2))
    return rng.lognormal(size=(40, 3)) @ peaks.T + 0.002 * rng.random((40, 600))


def bodies(rng, size=None):
    size = rng.normal(0, 0.3, 200) if size is None else size
    return np.exp(size[:, None] + rng.normal(0, 0.03, (200, 5))) * [3, 5, 8, 9, 4]


KINDS = {
    "counts": (lambda rng: counts()[0], "counts"),
    "sparse counts": (lambda rng: sparse.csr_matrix(counts(depth=100)[0]), "counts"),
    "counts of a few taxa": (lambda rng: counts(genes=40, groups=1)[0], "counts"),
    "counts already logged": (lambda rng: np.log1p(counts()[0]), "none"),
    "proportions": (lambda rng: (c := counts()[0]) / c.sum(axis=1, keepdims=True), "counts"),
    "intensities": (intensities, "log"),
    "less a background": (lambda rng: intensities(rng) - 60, "log"),
    "logged intensities": (lambda rng: np.log2(intensities(rng)), "none"),
    "raw cytometry": (
        lambda rng: rng.lognormal(4, 2, (500, 8)) + rng.normal(0, 9, (500, 8)),
        "log",
    ),
    "pixels": (lambda rng: load_digits().data, "none"),
    "a questionnaire": (lambda rng: rng.integers(1, 6, (200, 30)), "none"),
    "spectra": (spectra, "none"),
    "mixed units": (lambda rng: load_wine().data, "standardise"),
    "one wild column of many": (
        lambda rng: rng.random((50, 300)) * np.r_[1e5, [1] * 299],
        "standardise",
    ),
    "components": (lambda rng: PCA(8).fit_transform(load_wine().data), "none"),
    "ruled by size": (bodies, "shape"),
    "size is the class": (lambda rng: bodies(rng, np.arange(200) % 2), "none"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unit", [1, 2**10])
def test_values_are_recognised(kind, unit, rng):
    make, expected = KINDS[kind]
    assert recognise(make(rng) * float(unit)).prepare == expected


def test_counts_are_scaled_to_the_median_total_and_logged():
    raw = counts(genes=2_500)[0].astype(float)
    totals = raw.sum(axis=1, keepdims=True)
    expected = np.log1p(raw / totals * np.median(totals))
    expected = expected[:, np.sort(np.argsort(-expected.var(axis=0))[:2_000])]
    assert_allclose(fit_preparation(raw, "counts").apply(raw), expected)
    thin = sparse.csr_matrix(raw)
    prepared = fit_preparation(thin, "counts").apply(thin)
    assert sparse.issparse(prepared)
    assert_allclose(prepared.toarray(), expected)
    assert_allclose(thin.toarray(), raw)


def test_shape_does_not_see_size(rng):
    values = bodies(rng)
    shape = fit_preparation(values, "shape")
    assert_allclose(
        shape.apply(values * rng.uniform(0.5, 2, (200, 1))), shape.apply(values), atol=1e-12
    )


def test_a_named_preparation_comes_before_any_embedding(rng):
    values = rng.normal(size=(100, 4)) * [1, 10, 100, 1000]
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    ex = dqc.explore(values, embedding="passthrough")
    assert_allclose(ex.positions(0), values)
    ex.prepare = "standardise"
    assert_allclose(ex.positions(0), standard)
    ex.embedding = PCA(2)
    assert_allclose(ex.positions(0), PCA(2).fit_transform(standard), atol=1e-9)
    assert ex.notes[:-1] == ["Columns were standardised.", "Embedded by PCA."]


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_raw_counts_fall_into_their_groups_and_the_note_says_why(container):
    raw, labels = counts(genes=2_100, depth=6_000)
    assert score(container(raw), labels) == 1
    notes = " ".join(dqc.explore(container(raw)).notes)
    assert "look like raw counts" in notes and "2,000 most variable of 2,100" in notes


def test_a_large_sparse_table_of_counts_is_never_made_dense(monkeypatch):
    raw, labels = counts(450, genes=12_000, depth=8_000)
    table, to_array = sparse.csr_matrix(raw), sparse.csr_matrix.toarray

    def guarded(matrix, *arguments, **options):
        assert matrix.shape[1] < raw.shape[1]
        return to_array(matrix, *arguments, **options)

    monkeypatch.setattr(sparse.csr_matrix, "toarray", guarded)
    assert score(table, labels) > 0.9


def test_the_crabs_need_no_arguments(crabs):
    assert score(crabs, crabs["group"]) > 0.55


@pytest.mark.parametrize("gap", [10, 30, 1e4])
@pytest.mark.parametrize("units", [1, 3.0 ** (np.arange(20) % 7)])
@pytest.mark.parametrize("share", [2, 10])
def test_a_column_that_separates_groups_is_not_scaled_away(gap, units, share, rng):
    values, labels = rng.normal(size=(300, 20)), np.arange(300) % share == 0
    values[:, 0] += gap * labels
    assert score(values * units, labels) > 0.97


def test_a_column_with_a_vast_gap_does_not_hide_the_others():
    points, labels = blobs(400, 2)
    far = np.arange(400) % 2
    points[:, 1] += 1e5 * far
    assert score(points, 2 * labels + far) == 1


def test_modes_are_found_only_where_they_are(rng):
    for draw in (rng.normal, rng.uniform, rng.exponential, rng.lognormal, rng.poisson):
        assert sum(len(modes(draw(size=rows))) > 1 for rows in [30, 300, 3_000] * 10) <= 1
    column = rng.normal(size=300) + 12 * (np.arange(300) % 3)
    assert [len(mode) for mode in modes(column)] == [100] * 3


@pytest.mark.parametrize(
    ("prepare", "message"),
    [("counts", "at least 0"), ("shape", "above 0"), ("scale", "prepare must be 'none'")],
)
def test_a_preparation_that_cannot_be_made_says_why(prepare, message):
    with pytest.raises(ValueError, match=message):
        dqc.explore(corners()[0], prepare=prepare).wait()


def test_the_entropy_filter_sees_the_raw_values(golub):
    ex = dqc.explore(golub.select_dtypes("number"), filter_iterations=5)
    assert len(ex.features) == 2_766
