"""`explore` with no arguments on raw real tables, beside Leiden, UMAP with HDBSCAN, and EVoC.

Name texts, further or unseen to score those tables. `--alone` leaves the peers out.
`--sheet FILE` draws the first and last frames of all.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array

from .common import heading, line, quiet
from .scores import denied, index, last_frame, on_screen, view_score
from .sheet import Sheet
from .tables import further_tables, real_tables, texts, unseen_tables

TABLES = {"real": real_tables, "texts": texts, "further": further_tables, "unseen": unseen_tables}


def ours(ex: dqc.Explorer, classes: Array) -> dict[str, Any]:
    ex.auto_cluster()
    clusters = pd.Series(classes).groupby(pd.factorize(ex.labels)[0])
    wrong = clusters.transform(lambda own: own != own.mode()[0]).to_numpy(float)
    confident = (-ex.confidence.to_numpy()).argsort(kind="stable")[: len(classes) // 2]
    return {
        "Found": ex.labels.nunique(),
        "DQC": index(classes, ex.labels),
        "Best level": max(index(classes, level) for _, level in ex.levels().items()),
        **last_frame(ex, classes),
        "DQC's view": view_score(on_screen(ex, 0), classes),
        "Denied": denied(ex, classes),
        "Error": wrong.mean(),
        "Error, confident half": wrong[confident].mean(),
    }


def theirs(values: Any, kind: str, classes: Array) -> dict[str, Any]:
    from . import peers

    points = peers.prepared(np.asarray(values), kind)
    labels, picture = peers.umap_hdbscan(points)
    names = ("Leiden 1.0", "Leiden 0.3", "UMAP + HDBSCAN", "EVoC")
    found = zip(names, [*peers.leiden(points, (1.0, 0.3)), labels, peers.evoc(points)], strict=True)
    scores = {name: index(classes, labels) for name, labels in found}
    return {**scores, "UMAP's view": view_score(picture, classes)}


def main(tables: str, alone: bool, sheet: str | None) -> None:
    rows, page = [], Sheet(sheet)
    for name, family, kind, values, classes in TABLES[tables]():
        ex = dqc.explore(values)
        row = {"Table": name, "Family": family, "Classes": classes.max() + 1, **ours(ex, classes)}
        rows.append(row | ({} if alone else theirs(values, kind, classes)))
        page.add(ex, f"{name}: {row['DQC']:.2f}")
    table = pd.DataFrame(rows)
    heading(*table.columns)
    for cells in table.itertuples(index=False):
        line(*(f"{cell:z.2f}" if isinstance(cell, float) else cell for cell in cells))
    scores = table.iloc[:, 4:]
    heading("Mean", *scores.columns)
    for family, means in [
        *scores.groupby(table["Family"]).mean().iterrows(),
        ("All", scores.mean()),
    ]:
        line(family, *(f"{mean:.3f}" for mean in means))
    ratios = table["Error, confident half"] / table["Error"]
    print(f"\nMean of the tables' error ratios: {ratios.mean():.2f}")
    grouped = table[table["Found"] > 1]
    print(
        f"Agreement on the {len(grouped)} with several clusters: {grouped['Agreement'].mean():.3f}"
    )
    page.save()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="?", default="real", choices=TABLES)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--sheet")
    with quiet():
        main(**vars(parser.parse_args()))
