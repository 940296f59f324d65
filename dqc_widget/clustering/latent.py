"""The clusters of a table of categories, where ties and single columns make false gaps.

A class is a group within which the columns are independent. Splitting on one column explains
nothing of the others, so it gains nothing.
"""

import numpy as np

from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.rows import sample_indices
from .landmarks import Landmarks
from .linkage import Linkage

FITTED_ROWS, MOST_CLASSES, ROUNDS = 5_000, 14, 25
QUANTILES = (0.25, 0.5, 0.75)  # Numbers are cut there, as skew alone would otherwise make classes.
PRIOR_ROWS = 2
COST = 1.5  # Of a parameter, in log likelihood: AIC3, which suits latent classes best.
# A large table repays ever more classes. Equal classes still gain faster than this power of their
# number, up to about twenty.
THRIFT = 1 / 3


def latent_classes(linkage: Linkage, landmarks: Landmarks) -> Array:
    """A label for each landmark. Each of the first cuts of the `linkage` is one start."""
    rows = sample_indices(len(landmarks.nearest), FITTED_ROWS)
    rows = rows[landmarks.nearest[rows] >= 0]
    answers, source = _answers(landmarks, np.append(landmarks.row, rows))
    own, answers = np.split(answers, [len(landmarks.row)])
    alone = _fit(answers, source, np.ones((len(rows), 1)), 1)[1]
    best, labels = 0.0, np.zeros(len(own), int)
    parameters = answers.any(axis=0).sum() - source.max()
    for count in range(2, min(MOST_CLASSES, linkage.leaves) + 1):
        report()
        start = np.eye(count)[linkage.cut(count - 1)[landmarks.nearest[rows]]]
        model, likelihood = _fit(answers, source, start, ROUNDS)
        if (gain := (likelihood - alone - COST * parameters * (count - 1)) / count**THRIFT) > best:
            best, labels = gain, (own @ model[:-1] + model[-1]).argmax(axis=1)
    return np.unique(labels, return_inverse=True)[1]


def _answers(landmarks: Landmarks, rows: Array) -> tuple[Array, Array]:
    """A column for each answer, all 0 where a value was filled in, and the column it is from."""
    distinct, back = np.unique(rows, return_inverse=True)
    values, levels, blocks = landmarks.matrix_of(distinct), landmarks.preparation.levels, []
    assert levels is not None
    for column, count in zip(values.T, levels, strict=True):
        marks = np.unique(column)
        if not count and len(marks) > len(QUANTILES) + 2:
            cuts = np.unique(np.quantile(column, QUANTILES, method="lower"))
            column = np.searchsorted(cuts, column)
        codes = np.unique(np.minimum(column, count) if count else column, return_inverse=True)[1]
        blocks.append(np.eye(codes.max() + 1, dtype=np.float32)[codes])
    source = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    known = (
        True
        if landmarks.missing_mask is None
        else ~landmarks.missing_mask[distinct].toarray()[:, source]
    )
    return (np.hstack(blocks) * known)[back], source


def _fit(answers: Array, source: Array, shares: Array, rounds: int) -> tuple[Array, float]:
    """The log chance of each answer in each class, then of the class; and the log likelihood."""
    firsts = np.flatnonzero(np.diff(source, prepend=-1))
    usual = answers.sum(axis=0, dtype=float)[:, None] + 1e-9
    prior = PRIOR_ROWS * usual / np.add.reduceat(usual, firsts)[source]
    shares = shares.T.astype(np.float32)  # By class and row, as sums over few classes are slow.
    for _ in range(rounds):
        counts = (shares @ answers).T + prior
        model = np.log(
            np.vstack(
                [counts / np.add.reduceat(counts, firsts)[source], shares.mean(axis=1) + 1e-12]
            )
        )
        joint = model[:-1].T.astype(np.float32) @ answers.T + model[-1, :, None].astype(np.float32)
        best = joint.max(axis=0)
        shares = np.exp(np.maximum(joint - best, -40))  # Any less would be slow denormal numbers.
        shares /= (totals := shares.sum(axis=0))
    return model, float((best + np.log(totals)).sum(dtype=float))
