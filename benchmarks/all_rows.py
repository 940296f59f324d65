"""`explore` with no arguments on large tables, beside scanpy's Leiden and UMAP.

`--alone` leaves the peers out, and `--sheet FILE` draws MNIST beside UMAP's picture of it.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array
from tests.samples import mixture, related_kinds, touching_kinds

from .common import heading, line, quiet, timed, unit
from .live import opened, sigma_change
from .scores import index, last_frame, on_screen, view_score
from .tables import large_tables


def leiden_and_umap(values: Any, kind: str) -> tuple[Array, Array]:
    import anndata
    import scanpy

    from . import peers

    data = anndata.AnnData(peers.prepared(values.astype(np.float32), kind))
    scanpy.pp.neighbors(data, use_rep="X")
    scanpy.tl.leiden(data, 0.3, flavor="igraph", n_iterations=2)
    scanpy.tl.umap(data, n_components=3)
    return data.obs["leiden"].cat.codes.to_numpy(), data.obsm["X_umap"]


def draw(path: str, pictures: dict[str, Array], classes: Array) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7 * len(pictures), 7), layout="constrained")
    for ax, (title, points) in zip(
        figure.subplots(1, len(pictures)), pictures.items(), strict=True
    ):
        ax.scatter(*points[:, :2].T, s=0.3, c=classes, cmap="tab10", linewidths=0)
        ax.set(title=title, aspect="equal")
    figure.savefig(path, dpi=100)


def real(alone: bool, sheet: str | None) -> None:
    u, rows = unit(), []
    opened(mixture(13_000)[0])[0].auto_cluster()
    if not alone:  # So that UMAP's compiling is not timed
        leiden_and_umap(mixture(9_000)[0], "")
    theirs = [] if alone else ["Leiden 0.3", "UMAP's view", "Their U"]
    scores = "DQC", "Best level", "View", "By eye", "Agreement", "Legibility lost"
    heading("Table", "Found", *scores, "First picture", "Named", "σ change", *theirs)
    for name, _, kind, values, classes in large_tables():
        ex, picture, run = opened(values)
        named, pictures = run + timed(ex.auto_cluster)[0], {"DQC": ex.positions(0)}
        best = max(index(classes, level) for _, level in ex.levels().items())
        view = view_score(on_screen(ex, 0), classes)
        row = [
            index(classes, ex.labels),
            best,
            view,
            *last_frame(ex, classes).values(),
            picture / u,
            named / u,
            sigma_change(ex)[1] / u,
        ]
        if not alone:
            seconds, (labels, pictures["UMAP"]) = timed(leiden_and_umap, values, kind)
            row += [index(classes, labels), view_score(pictures["UMAP"], classes), seconds / u]
        line(f"{name}, {len(values):,} × {values.shape[1]}", ex.labels.nunique(), *row)
        rows.append(row)
        if sheet and name == "mnist":
            draw(sheet, pictures | {"DQC, last frame": ex.positions()}, classes)
    line("Mean", "", *np.mean(rows, axis=0))


def many_kinds() -> None:
    heading("Table", "Kinds that some level matches with an F1 of 0.8")
    for make in (related_kinds, touching_kinds):
        values, kinds = make(seed=1)
        counts = (
            pd.crosstab(kinds, level).to_numpy()
            for _, level in dqc.explore(values).levels().items()
        )
        matched = ((2 * c / (c.sum(axis=0) + c.sum(axis=1)[:, None])).max(axis=1) for c in counts)
        line(make.__name__, f"{max(np.mean(f1 >= 0.8) for f1 in matched):.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--sheet")
    with quiet():
        real(**vars(parser.parse_args()))
        many_kinds()
