"""Recognises what a table's values are, by signs that someone who works with them would use."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.stats import poisson, rankdata

from ..runtime.checks import Array, Matrix
from ..runtime.rows import dense, sample_indices
from .spreads import fences, modes, spread_within_modes

# More columns than this are taken to be one kind of measurement, such as genes.
MIXED_COLUMNS_UP_TO = 200
# Fewer columns than this can look like pixels or counts by chance.
MANY_COLUMNS = 16
LOOKED_AT_CELLS = 1_000_000
# Logged values reach about four times their median, and unlogged ones hundreds of times.
LONG_TAIL = 10.0
# Two or three columns are a drawing in their own right, so those are left alone for longer.
UNLIKE_SPREADS, UNLIKE_SPREADS_IF_FEW = 5.0, 10.0
SIZE_SHARE = 0.9
WITH_DEPTH = 0.15  # Depth lifts all of a row's counts together, with at least this correlation.
BEYOND_CHANCE, CAPPED_SHARE = 10, 0.1  # Rows that should exceed a column's top; such columns
# Of the columns. Labels are features only by choice or when they are many, so fewer will do.
LABELLED, TIED, FEWEST_CATEGORY_ROWS = 0.25, 0.5, 24
SAME_LENGTH = 0.01  # Half precision, or three decimals, leaves vectors this near to one length.


class Kind(NamedTuple):
    prepare: str
    seen: str  # For the note: "The values look like ..."


def are_categories(values: Array, nominal: Array) -> bool:
    """Whether much of the table is labels, or numbers of two or three values."""
    if not 1 < values.shape[1] <= MIXED_COLUMNS_UP_TO or len(values) < FEWEST_CATEGORY_ROWS:
        return False
    counts = np.array([len(np.unique(column)) for column in values.T])
    tied = nominal | np.isin(counts, (2, 3))
    return bool(tied.sum() >= (LABELLED if nominal.any() else TIED) * (counts > 1).sum() > 0)


def recognise(matrix: Matrix) -> Kind:
    """What `matrix` holds, and the preparation that suits it."""
    values = _some_cells(matrix)
    values = values[:, np.ptp(values, axis=0) > 0]
    columns, wide = values.shape[1], matrix.shape[1] > MIXED_COLUMNS_UP_TO
    if columns < 2:
        return Kind("none", "")
    if columns >= MANY_COLUMNS:
        if _are_curves(values) and not _are_distances(matrix):
            return Kind("none", "spectra or curves on one scale")
        if kind := _by_construction(matrix, values, wide):
            return kind
        if _fill_one_range(values):
            return Kind("none", "pixels or scores, which fill one range")
        if _are_counts(values, wide):
            return Kind("counts", "raw counts")
    if _are_intensities(values, wide):
        return Kind("log", "unlogged intensities")
    if wide:
        variances = values.var(axis=0)
        few_rule = np.sort(variances)[-3:].sum() > 0.5 * variances.sum()
        return Kind("standardise", "mixed units") if few_rule else Kind("none", "")
    if _are_components(values):
        return Kind("none", "principal components")
    if _are_ruled_by_size(values):
        return Kind("shape", "measurements ruled by overall size")
    spreads = np.array([spread_within_modes(c) for c in np.clip(values, *fences(values)).T])
    spreads = spreads[spreads > 1e-12 * np.abs(values).mean(axis=0)]
    if not _are_unlike(spreads):
        return Kind("none", "")
    if _have_a_noise_floor(values):
        return Kind("none", "one unit, with some columns of mere noise")
    return Kind("standardise", "mixed units")


def _have_a_noise_floor(values: Array) -> bool:
    """Half of the columns or more are equally quiet about one level, and the others far louder."""
    spreads, means = values.std(axis=0), values.mean(axis=0)
    quiet = spreads < 1.3 * spreads.min()
    enough = (
        quiet.sum() >= max(3, len(quiet) / 2) and spreads.max() > UNLIKE_SPREADS * spreads.min()
    )
    level = np.abs(means - np.median(means[quiet])) < spreads * np.where(quiet, 0.5, 2)
    return bool(enough and level.all() and all(len(modes(c)) == 1 for c in values[:, quiet].T))


def _by_construction(matrix: Matrix, values: Array, wide: bool) -> Kind | None:
    """Kinds that leave an exact mark, which no ordinary variation removes."""
    some = sparse.csr_matrix(matrix[sample_indices(matrix.shape[0], 100)], dtype=np.float64)
    some.eliminate_zeros()
    rows = [row for row in np.split(some.data, some.indptr[1:-1]) if len(row)]
    mostly_empty = wide and values.min() == 0 and (values == 0).mean() > 0.5
    if not len(rows):
        return None
    if _are_distances(matrix):
        return Kind("none", "distances or similarities between the rows")
    if mostly_empty and len(np.unique(values)) == 2 and not _are_neighbours_alike(values):
        return Kind("counts", "marks of presence, such as peaks or words")
    lengths = np.array([np.linalg.norm(row) for row in rows])
    if np.quantile(np.abs(lengths / np.median(lengths) - 1), 0.9) < SAME_LENGTH:
        if mostly_empty:
            return Kind("directions", "weights of words, such as TF-IDF")
        if abs(values.mean()) < values.std() and len(np.unique(values)) > MANY_COLUMNS:
            return Kind("none", "embeddings, or other vectors of one length")
    return _of_fractions(rows) if values.min() == 0 and (values != np.round(values)).any() else None


def _of_fractions(rows: list[Array]) -> Kind | None:
    if _are_multiples(rows):
        return Kind("counts", "counts that were normalised or scaled")
    undone = ([base**row - 1 for row in rows] for base in (math.e, 2, 10))
    if max(map(np.max, rows)) < 30 and any(map(_are_multiples, undone)):
        return Kind("none", "logarithms of normalised counts")
    return None


def _are_distances(matrix: Matrix) -> bool:
    if matrix.shape[0] != matrix.shape[1] or sparse.issparse(matrix):
        return False
    corner = matrix[:200, :200]
    return bool(np.allclose(corner, corner.T, rtol=1e-3) and np.ptp(corner.diagonal()) < 1e-6)


def _are_neighbours_alike(values: Array) -> bool:
    """As in images of black and white."""
    centred = values - values.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    return bool((centred[:, 1:] * centred[:, :-1]).mean() > 0.25 * centred.var())


def _are_multiples(rows: list[Array]) -> bool:
    """In most of these rows without their zeros, the small values are multiples of the least."""
    fits = []
    for row in rows:
        ratios = row / (row.min() or 1)
        small = ratios[(ratios > 1.02) & (ratios < 10.5)]
        fits.append((np.abs(small - np.round(small)) < 0.02).sum() > 0.9 * len(small))
    return bool(np.mean(fits) > 0.5)


def _are_unlike(spreads: Array) -> bool:
    if len(spreads) >= MANY_COLUMNS:
        # The extremes of many columns lie far apart by chance, so each is held to the middle.
        middle = np.median(spreads)
        return bool(max(spreads.max() / middle, middle / spreads.min()) > UNLIKE_SPREADS)
    most = UNLIKE_SPREADS if len(spreads) > 3 else UNLIKE_SPREADS_IF_FEW
    return bool(len(spreads) and spreads.max() > most * spreads.min())


def _some_cells(matrix: Matrix) -> Array:
    """Some rows, and of a very wide table some runs of neighbouring columns."""
    rows, columns = matrix.shape
    most = 5_000 if columns <= MIXED_COLUMNS_UP_TO else max(250, LOOKED_AT_CELLS // columns)
    matrix = matrix[sample_indices(rows, most)]
    runs = sample_indices(-(-columns // 100), LOOKED_AT_CELLS // matrix.shape[0] // 100)
    matrix = matrix[:, np.flatnonzero(np.isin(np.arange(columns) // 100, runs))]
    return np.asarray(dense(matrix), np.float64)


def _fill_one_range(values: Array) -> bool:
    """Most columns reach the same ceiling, and most rows come near it."""
    above = (values - values.min()) / np.ptp(values)
    return bool(np.median(above.max(axis=0)) > 0.75 and np.median(above.max(axis=1)) > 0.6)


def _are_curves(values: Array) -> bool:
    """Neighbouring columns are far more alike than distant ones."""
    near, far = (np.abs(values - np.roll(values, by, axis=1)) for by in (1, values.shape[1] // 3))
    centred = values - values.mean(axis=0)
    moves_together = np.diff(centred, axis=1).var() < 0.25 * centred.var()
    return bool(moves_together and near.mean() < 0.25 * far.mean())


def _are_counts(values: Array, wide: bool) -> bool:
    if values.min() < 0 or (values != np.round(values)).any():
        return False
    if wide and ((values == 0).mean() > 0.05 or _has_long_tail(values)):
        return True
    totals = values.sum(axis=1, keepdims=True)
    if values.sum(axis=0).max() > 0.6 * totals.sum():
        return False  # One column in far larger units
    # A count has no ceiling, as flags, ratings and numbers of children have.
    beyond = len(values) * poisson.sf(values.max(axis=0), values.mean(axis=0))
    if not wide and np.mean(beyond > BEYOND_CHANCE) > CAPPED_SHARE:
        return False
    if np.ptp(totals) == 0:
        return _has_long_tail(values)
    rise = np.median(rank_correlations(values, totals - values)) > WITH_DEPTH
    depth_varies = np.quantile(totals, 0.9) > 1.5 * np.quantile(totals, 0.1)
    return bool(depth_varies and rise and values.min() < 0.1 * values.mean())


def rank_correlations(first: Array, second: Array) -> Array:
    """Spearman's, column by column."""
    a, b = (rankdata(part, axis=0) - (len(first) + 1) / 2 for part in (first, second))
    return (a * b).sum(axis=0) / (1e-9 + np.sqrt((a**2).sum(axis=0) * (b**2).sum(axis=0)))


def _has_long_tail(values: Array) -> bool:
    middle, top = np.quantile(values[values > 0], [0.5, 0.999])
    return bool(top > LONG_TAIL * middle)


def _are_intensities(values: Array, wide: bool) -> bool:
    """Long-tailed, and positive but for what subtracting a background leaves."""
    if np.maximum(-values, 0).sum() > 0.2 * np.maximum(values, 0).sum():
        return False
    if wide:
        # One column in large units makes a long tail too, but leaves the others' peaks alike.
        return _has_long_tail(values) and _has_long_tail(np.minimum(values, _common_peak(values)))
    # Among few columns, unlike units give the table a long tail, so each column must have its own.
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    skewed = (high > LONG_TAIL * low) & (high - middle > 4 * (middle - low)) & (middle > 0)
    # Compensated channels have noise about 0 and a far brighter top, whatever stands beside them.
    least, top = values.min(axis=0), np.quantile(values, 0.99, axis=0)
    channels = (low < 0) & (top > -LONG_TAIL * least) & (top - high > -3 * least)
    return bool(
        values.shape[1] > 3 and (skewed.mean() > 0.5 or channels.sum() > max(3, len(low) / 3))
    )


def _common_peak(values: Array) -> float:
    return float(np.quantile(values.max(axis=0), 0.98))


def _are_components(values: Array) -> bool:
    """Centred, uncorrelated, and in falling order of spread."""
    spreads = values.std(axis=0)
    if values.shape[1] < 5 or (np.abs(values.mean(axis=0)) > 0.1 * spreads).any():
        return False
    correlations = np.corrcoef(values.T) - np.eye(values.shape[1])
    return bool((spreads[1:] < 1.1 * spreads[:-1]).all() and np.abs(correlations).max() < 0.15)


def _are_ruled_by_size(values: Array) -> bool:
    """One factor scales every column alike, and holds no groups of its own."""
    if values.shape[1] < 4 or len(values) < 30 or values.min() <= 0:
        return False
    logs = np.log(values)
    logs -= logs.mean(axis=0)
    size = logs.mean(axis=1)
    return bool(size.var() > SIZE_SHARE * logs.var() and len(modes(size)) == 1)
