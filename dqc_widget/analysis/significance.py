"""Tests of many outcomes at once, between conditions."""

import numpy as np
from scipy import optimize, special, stats

from ..runtime.checks import Array

FEWEST_TO_POOL = 3  # outcomes
# Degrees of freedom. Few samples cannot show that variances differ, and real ones always do.
MOST_BORROWED = 20
TREND_FROM, TREND_DEGREE = 50, 3  # With so many genes, variance is a cubic in their level.


def moderated_test(
    values: Array, condition: Array, pair: Array | None, scales: Array, levels: Array | None = None
) -> tuple[Array, Array]:
    """Each condition's offset from the first, and the p of limma's moderated F (Smyth 2004).

    `values` has a row for each sample. A column's variance is expected to follow its scale, or its
    level. With no sample to spare for that variance, p is NaN.
    """
    block = np.ones((len(values), 1)) if pair is None else pair[:, None] == np.unique(pair)
    shifts = condition[:, None] == np.arange(1, condition.max() + 1)
    full = np.hstack([block, shifts]).astype(float)
    values = values - values[0]
    fitted, _, rank, _ = np.linalg.lstsq(full, values, rcond=None)
    offsets = np.vstack([np.zeros(values.shape[1]), fitted[block.shape[1] :]])
    left, tested = len(values) - rank, rank - block.shape[1]
    if not left or not tested:
        return offsets, np.full(values.shape[1], np.nan)
    residual = np.square(values - full @ fitted).sum(axis=0)
    without = np.square(values - block @ np.linalg.lstsq(1.0 * block, values, rcond=None)[0])
    explained = np.maximum(without.sum(axis=0) - residual, 0) / tested
    variances, freedom = _moderated(residual / left / scales, left, levels)
    with np.errstate(divide="ignore", invalid="ignore"):
        p = stats.f.sf(explained / scales / variances, tested, freedom)
    return offsets, np.where(values.any(axis=0), p, np.nan)


def _moderated(variances: Array, freedom: int, levels: Array | None) -> tuple[Array, float]:
    """Drawn towards their common value, as far as they agree with each other."""
    known = variances > 1e-12 * variances.max()
    if known.sum() < FEWEST_TO_POOL:
        return variances, freedom
    logs = np.log(variances[known]) - special.digamma(freedom / 2) + np.log(freedom / 2)
    usual, terms = np.full(len(variances), logs.mean()), 1
    if levels is not None and len(np.unique(levels[known])) >= TREND_FROM:
        trend = np.polynomial.Polynomial.fit(levels[known], logs, TREND_DEGREE)
        usual, terms = trend(np.clip(levels, *trend.domain)), TREND_DEGREE + 1
    excess = np.square(logs - usual[known]).sum() / (len(logs) - terms) - _trigamma(freedom / 2)
    prior = float(min(freedom * (len(logs) - 1), MOST_BORROWED))
    if excess > _trigamma(prior / 2):
        prior = 2 * optimize.brentq(lambda half: _trigamma(half) - excess, 1e-6, prior / 2)
    common = np.exp(usual + special.digamma(prior / 2) - np.log(prior / 2))
    return (prior * common + freedom * variances) / (prior + freedom), prior + freedom


def _trigamma(value: float) -> float:
    return float(special.polygamma(1, value))


def welch_test(sizes: Array, means: Array, variances: Array) -> Array:
    """Welch's analysis of variance, with rows as units. For two conditions it is his t-test."""
    count, sizes = len(sizes), sizes[:, None] if sizes.ndim == 1 else sizes
    with np.errstate(divide="ignore", invalid="ignore"):
        # A side with no spread of its own would otherwise count as certain.
        weights = sizes / np.where(variances > 0, variances, variances.max(axis=0))
        shares = weights / weights.sum(axis=0)
        between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (count - 1)
        doubt = ((1 - shares) ** 2 / (sizes - 1)).sum(axis=0) / (count**2 - 1)
        return stats.f.sf(between / (1 + 2 * (count - 2) * doubt), count - 1, 1 / (3 * doubt))


def share_test(counts: Array, totals: Array) -> Array:
    """Pearson's test of each column of `counts` against the rest, with rows as units."""
    overall = counts.sum(axis=0) / totals.sum()
    expected = totals[:, None] * overall
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = ((counts - expected) ** 2 / (expected * (1 - overall))).sum(axis=0)
    return stats.chi2.sf(statistic, len(totals) - 1)


def false_discovery_rates(p: Array) -> Array:
    """Benjamini and Hochberg's, among the outcomes that have a p."""
    q, known = np.full(len(p), np.nan), np.isfinite(p)
    if known.any():
        q[known] = stats.false_discovery_control(p[known])
    return q
