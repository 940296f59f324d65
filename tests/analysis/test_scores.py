from itertools import combinations

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dqc_widget import pair_jaccard


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from(["a", "b", None])), min_size=2))
def test_matches_counting_pairs(rows):
    pairs = [(a[0] == b[0], a[1] == b[1] is not None) for a, b in combinations(rows, 2)]
    either = sum(map(any, pairs))
    expected = sum(map(all, pairs)) / either if either else 1
    assert pair_jaccard(*zip(*rows, strict=True)) == pytest.approx(expected)


def test_series_are_matched_by_index():
    known = pd.Series(list("aabb"), index=[1, 2, 3, 4])
    assert pair_jaccard(known, known.iloc[[0, 2, 1, 3]]) == 1


def test_lengths_must_agree():
    with pytest.raises(ValueError, match="equally long"):
        pair_jaccard([1, 2], [1])
