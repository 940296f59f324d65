"""The last release beside the present code, through `DQC()` and `explore`.

It lists each table that falls by more than 0.1. The release's scores are kept in .benchmarks/.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import make_blobs, make_circles, make_moons

from dqc_widget.runtime.checks import Array
from tests.samples import ball_in_shell, rings, spirals

from .common import heading, line
from .scores import index
from .tables import Labelled, battery, real_tables

RELEASE, FALL = "745d35d", 0.1
ROOT = Path(__file__).parents[1]
WAYS = ("DQC()", "explore", 'prepare="none"')
# Run with either version of the package, so it uses only public names.
LABELLER = """
import sys, numpy as np, pandas as pd, dqc_widget as dqc
tables, found = np.load(sys.argv[1]), {}
for name in tables:
    found[f"0 {name}"] = dqc.DQC().fit_predict(tables[name])
    for way, prepare in ((1, None), (2, "none")):
        if prepare is None or name.startswith("real"):
            ex = dqc.explore(tables[name], prepare=prepare, autosave=False)
            ex.auto_cluster()
            found[f"{way} {name}"] = pd.factorize(ex.labels)[0]
np.savez(sys.argv[2], **found)
"""


def shapes(seed: int) -> Iterator[tuple[Any, ...]]:
    yield "moons", *make_moons(500, noise=0.05 + 0.01 * seed, random_state=seed)
    yield "circles", *make_circles(600, noise=0.05, factor=0.5, random_state=seed)
    yield "rings", *rings(900, 3, seed=seed)
    yield "spirals", *spirals(seed=seed)
    yield "ball in a shell", *ball_in_shell(2 + seed % 2, seed)
    points, classes = make_blobs(600, centers=4, random_state=seed)
    yield "sheared", points @ [[0.6, -0.6], [-0.4, 0.8]], classes


def blobs() -> Iterator[tuple[str, Array, Array]]:
    """Of 2 to 500 columns and 2 to 200 groups; also in whole numbers, and with faint columns."""
    sizes = [(2, 3, 300), (2, 20, 1_000), (3, 5, 600), (5, 2, 200), (10, 50, 1_000)]
    sizes += [(10, 200, 2_000), (32, 6, 900), (64, 8, 300), (500, 4, 200)]
    for seed, (columns, groups, rows) in enumerate(sizes):
        spread = min(0.4 * columns**0.75, 6) / (1 + groups / 40)
        points, classes = make_blobs(
            rows, columns, centers=groups, cluster_std=spread, random_state=seed
        )
        name, faint = f"{groups} in {columns}", np.random.default_rng(seed).normal(size=(rows, 6))
        yield name, points, classes
        if columns <= 10 and groups <= 20:
            yield f"{name}, whole numbers", (points / spread).round(), classes
            yield f"{name}, faint columns", np.hstack([points, spread * faint / 4]), classes


def tables() -> Iterator[Labelled]:
    yield from (table._replace(family="real") for table in real_tables())
    yield from (table._replace(classes=table.classes - 1) for table in battery())
    for seed in range(3):
        yield from (Labelled(f"{name} {seed}", "shapes", "", *rest) for name, *rest in shapes(seed))
    yield from (Labelled(name, "blobs", "", values, classes) for name, values, classes in blobs())


def scores(package: Path) -> dict[str, float]:
    """By the way's number, the family and the name. Rows of class -1 are noise, and not scored."""
    named = {f"{table.family} {table.name}": table for table in tables()}
    with TemporaryDirectory() as folder:
        given, found = Path(folder, "tables.npz"), Path(folder, "labels.npz")
        np.savez(given, **{name: table.values for name, table in named.items()})
        command: list[Any] = [sys.executable, "-c", LABELLER, given, found]
        variables = {**os.environ, "PYTHONPATH": str(package), "OMP_NUM_THREADS": "1"}
        subprocess.run(command, cwd=folder, env=variables, check=True)
        labels = dict(np.load(found))
    classes = {key: named[key[2:]].classes for key in labels}
    return {key: index(own[own >= 0], labels[key][own >= 0]) for key, own in classes.items()}


def released_scores() -> dict[str, float]:
    kept = ROOT / ".benchmarks" / f"{RELEASE}.json"
    if not kept.exists():
        files = subprocess.check_output(["git", "archive", RELEASE, "dqc_widget"], cwd=ROOT)
        with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(files)) as archive:
            archive.extractall(folder, filter="data")
            found = scores(Path(folder))
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps(found))
    return json.loads(kept.read_text())


def main() -> None:
    table = pd.DataFrame({"then": released_scores(), "now": scores(ROOT)})
    keys = [key.split(" ", 2) for key in table.index]
    table.index = pd.MultiIndex.from_tuples([(WAYS[int(way)], *rest) for way, *rest in keys])
    heading("Way", "Tables", RELEASE, "Now")
    for names, means in table.groupby(level=[0, 1]).mean().iterrows():
        line(*names, *(f"{mean:.3f}" for mean in means))
    apart = (table["now"][WAYS[0]] - table["now"][WAYS[2]]).dropna()
    print(f"\n{WAYS[0]} less {WAYS[2]}: {apart.mean():.3f}, and {apart.abs().max():.3f} at worst")
    heading("Fell", "Tables", "Table", RELEASE, "Now")
    for names, both in table[table["now"] < table["then"] - FALL].iterrows():
        line(*names, *(f"{score:z.2f}" for score in both))


if __name__ == "__main__":
    main()
