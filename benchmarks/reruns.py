"""How still the clusters hold when rows are dropped from the raw table, or the map is flat."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array

from .common import heading, line, quiet
from .scores import index
from .tables import real_tables

DROPPED, SEEDS = 0.05, range(3)


def automatic(values: Any, **options: Any) -> Array:
    levels = dqc.explore(values, **options).levels()
    return levels[levels.attrs["automatic"]].to_numpy()


def best_overlaps(labels: Array, again: Array) -> pd.Series:
    counts = pd.crosstab(labels, again)
    either = counts.sum(axis=0).to_numpy() + counts.sum(axis=1).to_numpy()[:, None] - counts
    return (counts / either).max(axis=1)


def main() -> None:
    agreements, flat, said, found = [], [], [], []
    for table in real_tables():
        ex = dqc.explore(table.values)
        scores, labels, overlaps = ex.reproducibility(), ex.labels.fillna("none").to_numpy(), []
        for seed in SEEDS:
            kept = np.random.default_rng(seed).permutation(len(labels)) >= DROPPED * len(labels)
            agreements.append(index(labels[kept], again := automatic(table.values[kept])))
            overlaps.append(best_overlaps(labels[kept], again))
        flat.append(index(labels, automatic(table.values, embedding="flat")))
        said += scores.tolist()
        found += pd.concat(overlaps, axis=1).mean(axis=1).reindex(scores.index).tolist()
    heading("Measure", "Result")
    line("Agreement after dropping 5% of the rows", np.mean(agreements))
    line("Reruns under 0.8", f"{np.mean(np.less(agreements, 0.8)):.0%}")
    line("Agreement with a flat map", np.mean(flat))
    line(f"Spearman, over {len(said)} clusters", spearmanr(said, found, nan_policy="omit")[0])


if __name__ == "__main__":
    with quiet():
        main()
