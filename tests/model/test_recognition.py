"""A kind of table is known in its ordinary variations."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.preprocessing import normalize

import dqc_widget as dqc
from dqc_widget.tables.kinds import recognise

from ..samples import corners, counts

COUNTS = counts(200, 1_500, depth=500)[0]
PER_MILLION = 1e6 * normalize(COUNTS, "l1")
POINTS = corners(120, dimensions=64)[0]


@pytest.mark.parametrize(
    ("values", "prepare", "seen"),
    [
        (PER_MILLION, "counts", "normalised or scaled"),
        (PER_MILLION.round(2).astype(np.float32), "counts", "normalised or scaled"),
        (COUNTS * 0.37, "counts", "normalised or scaled"),
        (np.log1p(PER_MILLION / 100), "none", "logarithms of normalised counts"),
        (sparse.csr_matrix(COUNTS > 0, dtype=float), "counts", "marks of presence"),
        (TfidfTransformer().fit_transform(COUNTS), "directions", "TF-IDF"),
        (normalize(POINTS).astype(np.float16), "none", "vectors of one length"),
        (cdist(POINTS, POINTS), "none", "distances"),
        (
            np.kron(load_digits().images[:200] > 11, np.ones((2, 2))).reshape(200, -1),
            "none",
            "pixels",
        ),
    ],
)
def test_by_the_marks_of_how_it_was_made(values, prepare, seen):
    kind = recognise(values)
    assert kind.prepare == prepare
    assert seen in kind.seen


@pytest.mark.parametrize("kind", ["raw counts", "pixels", "spectra"])
def test_a_few_other_columns_do_not_switch_a_rule_off(kind, rng):
    peaks = np.exp(-np.square(np.linspace(0, 6, 120) - rng.uniform(1, 5, (200, 1))))
    values = {"raw counts": COUNTS, "pixels": load_digits().data[:200], "spectra": peaks}[kind]
    table = pd.DataFrame(values).add_prefix("c")
    table = table.assign(warmth=rng.normal(0, 9, 200), weight=rng.normal(900, 200, 200))
    notes = " ".join(dqc.AutoEmbedding(method="linear").fit(table).notes_)
    assert f"look like {kind}" in notes
    assert "'warmth' (unlike the many other columns), 'weight'" in notes


def test_few_columns_of_counts_are_counts_and_the_note_says_how_to_overrule_that():
    notes = " ".join(dqc.AutoEmbedding().fit(counts(200, 30, 1, 100)[0]).notes_)
    assert "look like raw counts" in notes and "prepare= overrides this" in notes
