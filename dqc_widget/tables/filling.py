"""Values for the gaps in a table, which make no clusters of their own."""

import numpy as np
from scipy.stats import rankdata

from ..runtime.checks import Array
from ..runtime.progress import track
from ..runtime.rows import sample_by_value
from .categories import COMMONEST

MOST_DONORS, FEWEST_DONORS, PAIRS = 2_000, 200, 100_000_000
NEAREST = 8
# Each column takes from another of this many nearest rows, so that no row becomes a copy of one.
TAKING_TURNS = 3
FAINT_COLUMNS, FAINT_CORRELATION, FAINT_QUANTILE = 50, -0.2, 0.01
# In runs, most of a row's gaps are shared by all of the few rows whose gaps are most like its own.
RUN_ROWS, SHARED_GAPS, USUALLY_MISSING = 6, 0.7, 0.8


def faint_level(values: Array) -> float | None:
    """Where an instrument stops seeing, if the fainter of many like columns have the gaps."""
    values = values[:: 1 + len(values) // 2_000]
    known = np.isfinite(values)
    shares, some = 1 - known.mean(axis=0), known.any(axis=0)
    if some.sum() < FAINT_COLUMNS or shares[some].std() == 0 or values[known].min() <= 0:
        return None
    means = values.sum(axis=0, where=known)[some] / known.sum(axis=0)[some]
    correlation = np.corrcoef(rankdata(means), rankdata(shares[some]))[0, 1]
    beyond_chance = correlation < min(FAINT_CORRELATION, -4 / np.sqrt(some.sum()))
    return float(np.quantile(values[known], FAINT_QUANTILE)) if beyond_chance else None


def lacks_by_run(values: Array) -> bool:
    """Whether sets of rows lack the same whole columns, as the runs of an instrument do."""
    missing = np.isnan(values[:: 1 + len(values) // 1_000])
    missing = missing[:, missing.mean(axis=0) < USUALLY_MISSING].astype(np.float32)
    if values.shape[1] < FAINT_COLUMNS or len(missing) < 4 * RUN_ROWS or not missing.any():
        return False
    counts = missing.sum(axis=1)
    unlike = counts[:, None] + counts - 2 * missing @ missing.T
    alike = np.argsort(unlike, axis=1, kind="stable")[:, :RUN_ROWS]
    shared = np.prod([missing[rows] for rows in alike.T], axis=0)
    return bool((shared * missing).sum() > SHARED_GAPS * missing.sum())


def fill_from_similar(values: Array, donors: Array, nominal: Array) -> None:
    """In place, with real values of rows that are alike in the other columns: a hot deck.

    A mean of several would put rows between the groups, and one value for all would make a spike.
    """
    rows = np.flatnonzero(np.isnan(values).any(axis=1))
    count = int(np.clip(PAIRS // max(len(rows), 1), FEWEST_DONORS, MOST_DONORS))
    donors = donors[sample_by_value(donors, count)]
    # A column that the sample lacks has nothing better.
    donors[:, np.isnan(donors).all(axis=0)] = 0
    low, middle, high = np.nanquantile(donors, [0.02, 0.5, 0.98], axis=0)
    spread = np.nanstd(np.clip(donors, low, high), axis=0)
    widths = np.where(nominal, np.minimum(np.nanmax(donors, axis=0) + 1, COMMONEST), 1).astype(int)
    source = np.repeat(np.arange(len(widths)), widths)
    label = np.arange(len(source)) - np.searchsorted(source, source)

    def compared(some: Array) -> tuple[Array, Array]:
        scaled = np.nan_to_num((np.clip(some, low, high) - middle) / np.where(spread, spread, 1))
        cells = np.where(nominal[source], some[:, source] == label, scaled[:, source])
        return cells.astype(np.float32), np.isfinite(some)[:, source].astype(np.float32)

    theirs, seen = compared(donors)
    # A donor's own gap is as far from any value as two rows usually are.
    usual = (theirs * seen).sum(axis=0) / seen.sum(axis=0)
    squares = np.where(seen, theirs**2, np.square(theirs).sum(axis=0) / seen.sum(axis=0))
    right = np.vstack([-2 * np.where(seen, theirs, usual).T, squares.T])
    step = max(1, 4_000_000 // max(len(donors), len(right)))
    for start in track(range(0, len(rows), step), "Filling gaps"):
        own = rows[start : start + step]
        squared, count = np.hstack(compared(values[own])) @ right, min(NEAREST, len(donors))
        near = np.empty((len(own), count), int)
        for rank in range(count):
            near[:, rank] = squared.argmin(axis=1)
            squared[np.arange(len(own)), near[:, rank]] = np.inf
        _take(values, own, donors, near)


def _take(values: Array, own: Array, donors: Array, near: Array) -> None:
    rows, columns = np.nonzero(np.isnan(values[own]))
    turns = (np.arange(near.shape[1]) + (columns % TAKING_TURNS)[:, None]) % near.shape[1]
    offered = donors[near[rows[:, None], turns], columns[:, None]]
    taken = offered[np.arange(len(rows)), np.isfinite(offered).argmax(axis=1)]
    for column in np.unique(columns[np.isnan(taken)]):
        left, known = np.isnan(taken) & (columns == column), donors[:, column]
        known = known[np.isfinite(known)]
        taken[left] = known[near[rows[left]].sum(axis=1) % len(known)]
    values[own[rows], columns] = taken
