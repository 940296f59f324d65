"""`explore` with no arguments on raw real tables, beside Leiden and UMAP with HDBSCAN.

`--alone` leaves the peers out. `--sheet FILE` draws all the pictures on one sheet.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image, ImageDraw
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

import dqc_widget as dqc
from dqc_widget.runtime.checks import Array

from .common import heading, line, real_tables, timed, unit

TILE = (400, 300)


def view_score(picture: Array, classes: Array) -> float:
    """The share of each row's five nearest neighbours in `picture` that have its class."""
    around = NearestNeighbors(n_neighbors=5).fit(picture).kneighbors(return_distance=False)
    return float((classes[around] == classes[:, None]).mean())


def ours(ex: dqc.Explorer, classes: Array) -> dict[str, Any]:
    ex.auto_cluster()
    clusters = pd.Series(classes).groupby(pd.factorize(ex.labels)[0])
    wrong = clusters.transform(lambda own: own != own.mode()[0]).to_numpy(float)
    confident = (-ex.confidence.to_numpy()).argsort(kind="stable")[: len(classes) // 2]
    views = (view_score(ex.positions(frame)[:, list(ex.axes)], classes) for frame in (0, -1))
    return {
        "Found": ex.labels.nunique(),
        "DQC": adjusted_rand_score(classes, pd.factorize(ex.labels)[0]),
        "Best level": max(adjusted_rand_score(classes, level) for _, level in ex.levels().items()),
        "DQC's view": max(views),
        "Error": wrong.mean(),
        "Error, confident half": wrong[confident].mean(),
    }


def theirs(values: Array, kind: str, classes: Array) -> dict[str, Any]:
    from . import peers

    points = peers.prepared(values, kind)
    labels, picture = peers.umap_hdbscan(points)
    names = ("Leiden 1.0", "Leiden 0.3", "UMAP + HDBSCAN")
    found = zip(names, [*peers.leiden(points, (1.0, 0.3)), labels], strict=True)
    scores = {name: adjusted_rand_score(classes, labels) for name, labels in found}
    return {**scores, "UMAP's view": view_score(picture, classes)}


def tile(ex: dqc.Explorer, classes: Array, title: str) -> Image.Image:
    ex.color = pd.Categorical(classes)
    with tempfile.TemporaryDirectory() as folder:
        ex.to_png(Path(folder, "tile.png"), 0, TILE)
        image = Image.open(Path(folder, "tile.png")).convert("RGB")
    ImageDraw.Draw(image).text((4, 4), title, "black", font_size=14)
    return image


def main(alone: bool, sheet: str | None) -> None:
    seconds, rows, tiles = unit(), [], []
    for name, family, kind, values, classes in real_tables():
        embedding_time = timed(dqc.AutoEmbedding().fit, values)[0]
        ex = dqc.explore(values)
        row = {"Table": name, "Family": family, "Classes": classes.max() + 1, **ours(ex, classes)}
        row |= {} if alone else theirs(values, kind, classes)
        rows.append({**row, "Embedding, U": embedding_time / seconds})
        if sheet:
            tiles.append(tile(ex, classes, f"{name}: {row['DQC']:.2f}"))
    table = pd.DataFrame(rows)
    heading(*table.columns)
    for cells in table.itertuples(index=False):
        line(*(f"{cell:z.2f}" if isinstance(cell, float) else cell for cell in cells))
    scores = table.iloc[:, 4:-1]
    heading("Mean", *scores.columns)
    for family, means in [
        *scores.groupby(table["Family"]).mean().iterrows(),
        ("All", scores.mean()),
    ]:
        line(family, *(f"{mean:.3f}" for mean in means))
    ratios = table["Error, confident half"] / table["Error"]
    print(f"\nMean of the tables' error ratios: {ratios.mean():.2f}")
    if sheet:
        page = Image.new("RGB", (5 * TILE[0], -(-len(tiles) // 5) * TILE[1]), "white")
        for number, image in enumerate(tiles):
            page.paste(image, (number % 5 * TILE[0], number // 5 * TILE[1]))
        page.save(sheet)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--sheet")
    main(**vars(parser.parse_args()))
