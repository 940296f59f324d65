import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from dqc_widget import SVDEntropyFilter
from dqc_widget.model.preparation.entropy_filter import entropy_contributions
from tests import truth


@given(st.integers(0, 999), st.integers(2, 25), st.integers(2, 25), st.integers(1, 25))
def test_any_shape_and_rank_matches_leave_one_out(seed, rows, features, rank):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, features))
    assert_allclose(entropy_contributions(matrix), truth.entropy_contributions(matrix), atol=1e-9)


AWKWARD = {
    "repeated column": lambda m: np.c_[m, m[:, 0]],
    "zero column": lambda m: np.c_[m, 0 * m[:, 0]],
    "column that alone holds a row": lambda m: np.c_[np.r_[m, 0 * m[:1]], np.eye(len(m) + 1)[-1]],
    "dominant column": lambda m: np.c_[m, 1e6 * m[::-1, 0]],
    "tiny column": lambda m: np.c_[m, 1e-7 * m[::-1, 0]],
    "large offset": lambda m: m + 1e4,
    "tiny units": lambda m: m * 1e-30,
}


@pytest.mark.parametrize("shape", [(8, 30), (30, 8), (9, 9)])
@pytest.mark.parametrize("change", AWKWARD)
def test_awkward_matrices_match_leave_one_out(rng, shape, change):
    matrix = AWKWARD[change](rng.normal(size=shape))
    expected = truth.entropy_contributions(matrix)
    assert_allclose(entropy_contributions(matrix), expected, atol=1e-9)
    assert_allclose(entropy_contributions(sparse.csr_matrix(matrix)), expected, atol=1e-9)


def test_passes_repeat_the_definition(rng):
    matrix, kept = rng.normal(size=(10, 60)) + np.arange(60) / 10, np.arange(60)
    for _ in range(2):
        kept = kept[truth.entropy_contributions(matrix[:, kept]) > 0]
    assert SVDEntropyFilter(2).fit(matrix).get_support(indices=True).tolist() == kept.tolist()


def test_golub_counts(golub):
    counts = SVDEntropyFilter(7).fit(golub.drop(columns="group")).n_features_per_iteration_
    assert counts == [6750, 4722, 3512, 2985, 2766, 2488, 1996]


def test_stops_and_says_why(crabs):
    with pytest.warns(UserWarning, match="would leave .* at least 5"):
        fitted = SVDEntropyFilter(3, min_features=5).fit(crabs.select_dtypes("number"))
    assert fitted.get_support().all()
