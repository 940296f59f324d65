"""The paper's feature filter: keep the features whose removal lowers the SVD entropy."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import xlogy
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ...quantum.overlaps import row_blocks
from ...runtime.checks import Array, Matrix, counted, whole, within_limit, within_memory
from ...runtime.progress import report, track
from ...runtime.rows import dense

MAX_GRAM_SIDE = 10_000
# Contributions this small are rounding error, and count as zero.
ROUNDING = 1e-14
# The trapezoid rule in log t, which converges geometrically for this integrand.
LOG_STEP, SMOOTH_STEP = 0.5, 0.45
GRID = np.exp(np.arange(-36, 30 + LOG_STEP, LOG_STEP))


def entropy_contributions(matrix: Matrix) -> Array:
    """CE of every feature: the entropy of `matrix` less its entropy without that feature.

    Removing a feature changes the Gram matrix by rank one, so one eigendecomposition and one
    integral serve them all.
    """
    rows, features = matrix.shape
    way_out = "Filter a sample of the rows, or set filter_iterations=0."
    within_limit(min(rows, features), MAX_GRAM_SIDE, "rows and features at once", way_out)
    within_memory(40 * min(rows, features) ** 2, "The feature filter", way_out)
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.tocsc()
    eigenvalues, vectors, total = _gram_spectrum(matrix)
    rank = len(eigenvalues)
    if rank < 2:
        return np.zeros(features)
    sum_of_logs = xlogy(eigenvalues, eigenvalues).sum()
    without = np.empty(features)
    for block in track(list(row_blocks(features, max(rank, len(GRID)))), "Filtering features"):
        # Each feature's squared coordinates in the eigenbasis, on the eigenvalues' scale.
        if rows > features:
            shares = vectors[block] ** 2 * eigenvalues
        else:
            shares = matrix[:, block].T @ (vectors / np.sqrt(total))
            shares *= shares
        weight, leverage = shares.sum(axis=1), shares @ (1 / eigenvalues)
        # A feature that no others can stand in for takes a dimension with it.
        noise = 1e-10 + np.finfo(float).eps * (shares @ eigenvalues**-2.0) * 10
        alone = (1 - leverage < noise) | (rank == features)
        integral = _smooth_integral(shares, weight, eigenvalues)
        if len(sharp := np.flatnonzero(alone | (leverage > 0.5))):
            slack = np.where(alone, 0, 1 - leverage)[sharp]
            integral[sharp] = _sharp_integral(shares[sharp], slack, eigenvalues)
        left, new_rank = np.maximum(1 - weight, 0.25), rank - alone
        entropy = np.log(left) - (sum_of_logs - weight - integral) / left
        without[block] = np.where(new_rank > 1, entropy / np.log(np.maximum(new_rank, 2)), 0)
        # One feature can outweigh all the others, and then 1 - weight has no digits to spare.
        doubtful = weight > 0.6
        # Rounding also blurs "alone" and "very nearly so". Look, where that is cheap.
        if rank < features and alone.sum() * rows * features * rank < 1e9:
            doubtful |= alone
        for feature in block.start + np.flatnonzero(doubtful):
            others = np.delete(np.arange(features), feature)
            without[feature] = _entropy(_gram_spectrum(matrix[:, others])[0])
    contributions = _entropy(eigenvalues) - without
    return np.where(np.abs(contributions) < ROUNDING, 0, contributions)


def _smooth_integral(shares: Array, weight: Array, eigenvalues: Array) -> Array:
    """For features of low leverage, whose integrand only changes across the spectrum.

    Steps that grow on either side of the spectrum then need a third of the nodes.
    """
    low, high = np.log(eigenvalues.min()) - 2.5, 1.5
    steps = np.arange(low - 3.5, high + 3.75, SMOOTH_STEP)
    below, above = np.exp(low - steps), np.exp(steps - high)
    grid = np.exp(steps - below + above)
    widths = SMOOTH_STEP * grid * (1 + below + above)
    logs = shares @ (-1 / (eigenvalues[:, None] + grid))
    np.log1p(np.maximum(logs, -0.5, out=logs), out=logs)
    return logs @ widths + weight * (widths / (1 + grid)).sum()


def _sharp_integral(shares: Array, slack: Array, eigenvalues: Array) -> Array:
    """For any feature. `slack` is 1 less its leverage."""
    resolvent = 1 / (eigenvalues[:, None] + GRID)
    removed = shares @ resolvent
    # Near t = 0, 1 - removed cancels, so it is summed from its positive parts instead.
    rest = slack[:, None] + (shares / eigenvalues) @ resolvent * GRID
    logs = np.where(removed < 0.5, np.log1p(-np.minimum(removed, 0.5)), np.log(rest))
    return (logs + shares.sum(axis=1)[:, None] / (1 + GRID)) @ (GRID * LOG_STEP)


def _gram_spectrum(matrix: Matrix) -> tuple[Array, Array, float]:
    """The smaller Gram matrix's non-zero eigenvalues over their sum, its vectors, and that sum."""
    matrix = matrix.astype(np.float64, copy=False)
    tall = matrix.shape[0] > matrix.shape[1]
    gram = matrix.T @ matrix if tall else matrix @ matrix.T
    report()
    eigenvalues, vectors = np.linalg.eigh(dense(gram))
    resolved = len(eigenvalues) * np.finfo(float).eps * 4
    if eigenvalues[0] < 1e-9 * eigenvalues[-1] and matrix.shape[0] * matrix.shape[1] <= 2e7:
        # Squaring hid the small values, and the rank with them, so decompose the matrix itself.
        left, values, right = np.linalg.svd(dense(matrix), full_matrices=False)
        eigenvalues, vectors = values**2, right.T if tall else left
        resolved = (max(matrix.shape) * np.finfo(float).eps) ** 2
    kept = eigenvalues > resolved * eigenvalues.max()
    total = float(eigenvalues[kept].sum())
    return eigenvalues[kept] / total, vectors[:, kept], total


def _entropy(shares: Array) -> float:
    return float(-xlogy(shares, shares).sum() / np.log(len(shares))) if len(shares) > 1 else 0.0


@dataclass(frozen=True, eq=False)
class Passes:
    """The column numbers kept by each pass; `kept[0]` is all of them."""

    kept: tuple[Array, ...]
    exhausted: bool = False  # The last pass drops nothing, so later ones would not either.

    def extended(
        self, matrix: Matrix, iterations: int, fewest: int, labels: Sequence[int] = ()
    ) -> "Passes":
        """These passes and more, up to `iterations` or the first that leaves under `fewest`.

        The columns of `labels` are no amounts, so they have no say and always stay.
        """
        kept, exhausted = list(self.kept), self.exhausted
        while len(kept) <= iterations and not exhausted and len(kept[-1]) >= fewest:
            keep = np.isin(kept[-1], labels)
            numbers = matrix if (~keep).sum() == matrix.shape[1] else matrix[:, kept[-1][~keep]]
            keep[~keep] = entropy_contributions(numbers) > 0 if numbers.shape[1] > 1 else True
            exhausted = bool(keep.all())
            kept.append(kept[-1][keep])
        return Passes(tuple(kept), exhausted)

    def reachable(self, iterations: int, fewest: int) -> tuple[int, str | None]:
        """The last usable pass up to `iterations`, and why filtering stopped short, if it did."""
        for number, kept in enumerate(self.kept[1 : iterations + 1], 1):
            if len(kept) < fewest:
                return number - 1, (
                    f"Filtering stopped after {number - 1} of {iterations} passes: the next would "
                    f"leave {counted(len(kept), 'feature')}, and at least {fewest} are needed."
                )
        if iterations and len(self.kept[0]) < fewest:
            return 0, f"Filtering needs at least {fewest} features, so none was dropped."
        return min(iterations, len(self.kept) - 1), None


class SVDEntropyFilter(SelectorMixin, BaseEstimator):
    """Drops the features that do not raise the SVD entropy of the raw, uncentred matrix.

    Parameters
    ----------
    iterations : int
        How many passes to make, each over what the last one kept.
    min_features : int
        A pass that would leave fewer is not made, and a warning says so.

    Attributes
    ----------
    n_features_per_iteration_ : list of int
        The count kept after each pass that was made.

    A pass over n rows and p features costs O(n p min(n, p)).

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(10, 40)) + np.arange(40) / 8
    >>> SVDEntropyFilter(iterations=2).fit(X).n_features_per_iteration_
    [23, 14]
    """

    def __init__(self, iterations: int = 1, *, min_features: int = 2) -> None:
        self.iterations = iterations
        self.min_features = min_features

    def fit(self, X: Any, y: object = None) -> Self:
        """Choose features of `X`, of shape (rows, features), dense or sparse."""
        iterations = whole("iterations", self.iterations)
        fewest = whole("min_features", self.min_features, 1)
        X = validate_data(self, X, accept_sparse=("csr", "csc"), dtype=np.float64)
        passes = Passes((np.arange(X.shape[1]),)).extended(X, iterations, fewest)
        last, reason = passes.reachable(iterations, fewest)
        counts = [len(kept) for kept in passes.kept[1 : last + 1]]
        if reason:
            warnings.warn(reason, stacklevel=2)
        else:
            counts += counts[-1:] * (iterations - last)
        self.n_features_per_iteration_ = counts
        self.support_ = np.isin(np.arange(X.shape[1]), passes.kept[last])
        return self

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
