"""Columns of labels as features: which ones qualify, and a number for each label."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..runtime.checks import Array
from ..runtime.rows import sample_indices
from .codes import is_key_name
from .names import name_text

COMMONEST = 50  # Only so many labels of a column count in distances.
COVERED = 0.8  # They must hold this share of its rows, or it names rows and does not sort them.
ROWS_PER_LABEL, LONGEST_LABEL = 4, 60
NO_LABEL = ("", "?")  # "NA" and "none" are often answers.


class Levels(NamedTuple):
    labels: tuple[str, ...]  # A feature holds positions among these.
    ordered: bool = False  # Whether those positions are amounts


class Batches(NamedTuple):
    codes: Array  # Of each row, in order of appearance
    labels: tuple[tuple[str, ...], ...]  # Of each batch, in each column that says which it is

    @classmethod
    def of(cls, columns: list[pd.Series]) -> "Batches":
        """Rows with no label are one batch."""
        codes, texts = np.zeros(len(columns[0]), np.int64), []
        for own, levels in map(label_codes, columns):
            texts.append(np.array(["", *levels.labels], object)[np.nan_to_num(own + 1).astype(int)])
            codes = pd.factorize(codes * (len(levels.labels) + 1) + np.nan_to_num(own + 1))[0]
        first = np.unique(codes, return_index=True)[1]
        return cls(codes, tuple(zip(*(text[first] for text in texts), strict=True)))


def label_codes(column: pd.Series, known: Levels | None = None) -> tuple[Array, Levels]:
    """NaN where there is no label. The commonest come first, after any that are `known`."""
    codes, distinct = pd.factorize(column)
    texts = [_text(label) for label in distinct]
    if known is not None:
        meant = {_meaning(label): label for label in known.labels}
        texts = [t if t in known.labels else meant.get(_meaning(t), t) for t in texts]
    counts = pd.Series(np.bincount(codes + 1, minlength=len(texts) + 1)[1:]).groupby(texts).sum()
    found = counts.sort_values(ascending=False, kind="stable").index
    if known is None and getattr(column.dtype, "ordered", False):
        known = Levels(tuple(map(_text, column.cat.categories)), True)
    known = known or Levels(())
    labels = (*known.labels, *(() if known.ordered else found))
    levels = known._replace(labels=tuple(t for t in dict.fromkeys(labels) if t not in NO_LABEL))
    place = {label: number for number, label in enumerate(levels.labels)}
    return np.array([*(place.get(text, np.nan) for text in texts), np.nan])[codes], levels


def _text(label: Any) -> str:
    """A file may give 3 as 3.0, or with padding."""
    whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if whole else label).strip()


def _meaning(text: str) -> str:
    """One file writes True as 1, and another as TRUE."""
    return {"1": "true", "0": "false"}.get(text, text.casefold())


def sortable(column: pd.Series) -> pd.Series:
    """As text, if its labels are of several types, are no plain values, or have no order."""
    if column.dtype != object:
        return column
    if infer_dtype(column) not in ("mixed", "mixed-integer"):
        with suppress(TypeError):  # Times with a zone and without
            column.dropna().min()
            return column
    return column.map(name_text, na_action="ignore")


def label_columns(details: pd.DataFrame) -> list[Hashable]:
    """Text, booleans and categories that sort the rows. Identifiers and free text do not."""
    some = details.iloc[sample_indices(len(details), 5_000)]
    return [
        name
        for name, column in some.items()
        if column.dtype.kind in "bOU" and not is_key_name(name) and sorts_rows(column)
    ]


def sorts_rows(column: pd.Series) -> bool:
    try:
        counts = column.value_counts()
    except (TypeError, NotImplementedError):  # Lists and the like
        return False
    counts = counts[counts > 0]
    return bool(
        1 < len(counts) <= max(counts.sum() / ROWS_PER_LABEL, min(3, counts.sum() - 1))
        and counts.iloc[:COMMONEST].sum() >= COVERED * counts.sum()
        and np.median([len(str(label)) for label in counts.index[:COMMONEST]]) <= LONGEST_LABEL
    )
