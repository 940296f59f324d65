"""What differs between conditions: the clusters' shares, or the columns within one cluster."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runtime.checks import Array, counted
from ..tables.names import listed, name_index, name_text
from .attributes import InnerTable, OuterTable
from .design import Design
from .features import Features
from .markers import amounts
from .significance import false_discovery_rates, moderated_test, share_test, welch_test

PER = 10_000  # Counts are given per so many of a sample's.
FEWEST_COUNTS = 10  # A gene with fewer in all samples together is not tested, as in edgeR.
RESULTS = ("effect", "p", "q")
ROWS_AS_UNITS = (
    "With no sample=, each row counts as an independent subject. If rows share a donor, a dish or "
    "a run, as cells do, p and q are far too small: name that column as sample=."
)
NO_REPLICATES = "With one sample a side, chance cannot be judged, so there is no p or q."


class Outcomes(NamedTuple):
    """Each part has a row for each unit, and a column for each of `names`."""

    names: list[Hashable]
    shown: Array
    tested: Array
    variances: Array  # Among a unit's rows
    sizes: Array


def compare_shares(design: Design, codes: Array, names: list[str]) -> pd.DataFrame:
    """As propeller does (Phipson et al. 2022). `codes` are those of `design.rows`."""
    width, units = len(names) + 1, len(design.condition)
    counts = np.bincount(design.unit * width + codes + 1, minlength=units * width)
    counts = counts.reshape(units, width)
    totals, present = counts.sum(axis=1), counts[:, 1:].any(axis=0)
    counts, names = counts[:, 1:][:, present], np.array(names, object)[present].tolist()
    shares, steadied = counts / totals[:, None], (counts + 0.5) / (totals[:, None] + 1)
    if design.samples is None:
        p = share_test(counts, totals)
    else:
        # On this scale, counting noise is the same for small clusters and large ones.
        angles = np.arcsin(np.sqrt(shares))
        p = moderated_test(angles, design.condition, design.pair, np.ones(len(names)))[1]
    effect = _spread(np.log2(_by_condition(design.condition, steadied)))
    table = _table(design, name_index(names, "cluster"), shares, effect, p)
    table.attrs["scale"] = "share of the rows"
    table.attrs["notes"].append(f"effect is the log2 ratio of the shares, {_direction(design)}.")
    return table


def compare_columns(
    design: Design, inside: Array, features: Features, others: pd.DataFrame
) -> pd.DataFrame:
    """Among those of `design.rows` that are `inside`. Features that are counts are summed."""
    design = _restricted(design, inside)
    features = replace(features, batches=None)
    counts = features.normalisation is not None and features.normalisation.kind == "counts"
    kinds = [(_of_features(design, features), counts and design.samples is not None)]
    if (rest := _of_others(design, others, features)).names:
        kinds.append((rest, False))
    names, shown, effects, ps = [], list[Array](), list[Array](), []
    own_columns = tuple(design.columns.values())
    for outcomes, summed in kinds:
        if summed:
            outcomes = _pseudobulk(outcomes, design, features)
        effect, p = _tested(design, outcomes, summed)
        wanted = np.array([not _restates(name, own_columns) for name in outcomes.names])
        names += [name for name, keep in zip(outcomes.names, wanted, strict=True) if keep]
        shown, effects = [*shown, outcomes.shown[:, wanted]], [*effects, effect[wanted]]
        ps.append(p[wanted])
    index = name_index(names, "feature")
    table = _table(design, index, np.hstack(shown), np.concatenate(effects), np.concatenate(ps))
    scale = f"log2 counts per {PER:,}" if kinds[0][1] else features.scale
    table.attrs["scale"] = scale
    on = f" Features are in {scale}." if scale else ""
    table.attrs["notes"].append(f"effect is the difference of the means, {_direction(design)}.{on}")
    return table.iloc[np.lexsort((-table["effect"].abs().fillna(0), table["p"].fillna(2)))]


def _restates(name: Hashable, columns: tuple[Hashable, ...]) -> bool:
    return name in columns or any(str(name).startswith(f"{name_text(c)} = ") for c in columns)


def _restricted(design: Design, inside: Array) -> Design:
    """Without the samples that have no row `inside`."""
    kept, unit = np.unique(design.unit[inside], return_inverse=True)
    met, condition = np.unique(design.condition[kept], return_inverse=True)
    conditions, notes = [design.conditions[n] for n in met], design.notes
    if len(met) < 2:
        raise ValueError(f"within: that cluster has rows of only {listed(conditions) or 'none'}.")
    if absent := len(design.condition) - len(kept):
        what = "condition" if design.samples is None else "sample"
        notes += (f"Left out {counted(absent, what)} with no row in this cluster.",)
    samples = None if design.samples is None else design.samples[kept]
    pair = None if design.pair is None else design.pair[kept]
    rows = design.rows[inside]
    return Design(rows, unit, conditions, samples, condition, pair, design.columns, notes)


def _of_features(design: Design, features: Features) -> Outcomes:
    sums = features.sums(design.rows, design.unit, len(design.condition))
    sizes = np.broadcast_to(sums.rows[:, None], sums.own.shape)
    squares = np.maximum(sums.squares - sums.compared**2 / sizes, 0)
    means = sums.own / sizes
    return Outcomes(features.names, means, means, squares / np.maximum(sizes - 1, 1), sizes)


def _of_others(design: Design, others: pd.DataFrame, features: Features) -> Outcomes:
    """Numbers, and labels that vary within a sample. The others only name the samples."""
    columns = {}
    for name, values, is_label in amounts(others.iloc[design.rows]):
        finite = pd.Series(np.where(np.isfinite(values), values, np.nan))
        parts = finite.groupby(design.unit).agg(["mean", "var", "count"]).fillna({"var": 0})
        names_samples = is_label and not parts["var"].any() and parts["count"].max() > 1
        if name not in features.names and not names_samples:
            columns[name] = parts.to_numpy()
    empty = np.empty((3, len(design.condition), 0))
    means, variances, sizes = np.array([*columns.values()]).T if columns else empty
    return Outcomes([*columns], means, means, variances, sizes)


def _pseudobulk(outcomes: Outcomes, design: Design, features: Features) -> Outcomes:
    """Each sample's summed counts, on a log scale on which the typical gene does not change."""
    raw = replace(features, normalisation=None).sums(design.rows, design.unit, len(outcomes.shown))
    genes = len(features.names) - len(features.labels)
    counts = raw.own[:, :genes]
    depths = counts.sum(axis=1) + 1
    if features.totals is not None:
        depths = np.bincount(design.unit, features.totals[design.rows]) + 1
    common = counts.min(axis=0) >= FEWEST_COUNTS
    # A few chosen genes may all change, so only most of the counts can show the typical one.
    if common.sum() >= FEWEST_COUNTS and counts.sum() > depths.sum() / 2:
        ratios = np.log(counts[:, common] / depths[:, None])
        depths = depths * np.exp(np.median(ratios - ratios.mean(axis=0), axis=1))
    # The half count is scaled with the depth, or a gene that is absent would follow the depth.
    logs = np.log2(PER * (counts / depths[:, None] + 0.5 / depths.mean()))
    shown = np.hstack([logs, outcomes.shown[:, genes:]])
    rare = np.append(counts.sum(axis=0) < FEWEST_COUNTS, np.zeros(len(features.labels), bool))
    return outcomes._replace(shown=shown, tested=np.where(rare, np.nan, shown))


def _tested(design: Design, outcomes: Outcomes, summed: bool) -> tuple[Array, Array]:
    _, shown, tested, variances, sizes = outcomes
    effect = _spread(_by_condition(design.condition, shown))
    if design.samples is None:
        return effect, welch_test(sizes, tested, variances)
    p, known = np.full(len(effect), np.nan), np.isfinite(tested)
    scales = np.ones(len(effect))
    if not summed:  # Columns have their own units, so each is measured by its spread over the rows.
        scales = np.average(variances, axis=0, weights=sizes + 1e-9)
        scales = scales + pd.DataFrame(tested).var(ddof=0).to_numpy() * (scales == 0)
    # Columns that the same samples lack are tested together.
    patterns, pattern = np.unique(known.T, axis=0, return_inverse=True)
    for number, has in enumerate(patterns):
        columns = (pattern.ravel() == number) & (scales > 0)
        if columns.any() and len(np.unique(design.condition[has])) == len(design.conditions):
            values, pair = tested[has][:, columns], design.pair
            offsets, p[columns] = moderated_test(
                values,
                design.condition[has],
                None if pair is None else pair[has],
                scales[columns],
                values.mean(axis=0) if summed else None,
            )
            effect[columns] = np.where(np.isfinite(p[columns]), _spread(offsets), effect[columns])
    return effect, p


def _by_condition(condition: Array, values: Array) -> Array:
    return pd.DataFrame(values).groupby(condition).mean().to_numpy()


def _spread(means: Array) -> Array:
    return means[1] - means[0] if len(means) == 2 else np.ptp(means, axis=0)


def _direction(design: Design) -> str:
    first, second, *more = design.conditions
    return "highest against lowest" if more else f"{second!r} against {first!r}"


def _table(design: Design, index: pd.Index, values: Array, effect: Array, p: Array) -> pd.DataFrame:
    titles = [f"{c} (condition)" if c in RESULTS else c for c in design.conditions]
    means = _by_condition(design.condition, values).T
    columns = np.column_stack([means, effect, p, false_discovery_rates(p)])
    table, notes = (
        OuterTable(columns, index, [*map(name_text, titles), *RESULTS]),
        [*design.notes],
    )
    if design.samples is None:
        notes.append(ROWS_AS_UNITS)
    elif len(design.samples) == len(design.conditions):
        notes.append(NO_REPLICATES)
    units = name_index(design.conditions, "sample") if design.samples is None else design.samples
    samples = InnerTable(values, units, index)
    samples.attrs["condition"] = table.columns[design.condition].tolist()
    samples.attrs["pair"] = None if design.pair is None else design.pair.tolist()
    table.attrs = {"samples": samples, "notes": notes}
    return table
