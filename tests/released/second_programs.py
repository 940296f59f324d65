"""Programs written against the second release. Run there, this module wrote `files/second/`.

Those files are never rewritten: they stand for what users have on their disks.
"""

import json
import pickle

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc

from .programs import FILES, groups, new_rows, public_names

SECOND = FILES / "second"


def kinds(rows=180, seed=0):
    """Six groups that no three axes can show, so that they get a map."""
    return groups(rows, 12, seed) % 9 + 14 * (np.arange(rows)[:, None] % 6 == np.arange(12))


def bent(rows=400):
    """Two arcs that nearly touch, so that the choice of σ is a delicate one."""
    turn, side = np.linspace(0, np.pi, rows), 1 - 2 * (np.arange(rows) % 2)
    arcs = side[:, None] * np.column_stack([np.cos(turn) - 0.5, np.sin(turn) - 0.25])
    return arcs + 0.08 * ((groups(rows, 2) + 4.5) % 9 - 4.5)


GIVEN_COORDINATES = {
    "paper": lambda: dqc.explore(dqc.datasets.load_crabs(), embedding="paper"),
    "passthrough": lambda: dqc.explore(bent(), embedding="passthrough"),
    "transformer": lambda: dqc.explore(kinds(), embedding=PCA(4, svd_solver="full")),
    "noise": lambda: dqc.explore((groups(200, 3) + 4.5) % 9, embedding="passthrough"),
}


def pipelines():
    yield "map", make_pipeline(dqc.AutoEmbedding(), dqc.DQC()), kinds()
    yield "arcs", make_pipeline(dqc.DQC()), bent()


def later_rows(rows):
    return np.vstack([rows[::7] + 0.01, new_rows(rows)])


def record():
    SECOND.mkdir()
    (SECOND / "names.json").write_text(json.dumps(public_names()) + "\n")
    results = {}
    for name, call in GIVEN_COORDINATES.items():
        ex = call()
        results[name] = [ex.positions(0), ex.positions()]
        results[f"{name} sigma"] = ex.sigma
    for name, model, rows in pipelines():
        model.fit(rows)
        (SECOND / f"{name}.pickle").write_bytes(pickle.dumps(model))
        results[f"{name} predict"] = model.predict(later_rows(rows))
        results[f"{name} transform"] = model.transform(later_rows(rows))
        results[f"{name} levels"] = model[-1].levels_
    ex = dqc.explore(kinds(), autosave=SECOND / "autosave.dqc")
    ex.auto_cluster()
    ex.rename(ex.labels[0], "first")
    ex.save(SECOND / "archive.dqc")
    (SECOND / "explorer.pickle").write_bytes(pickle.dumps(ex))
    results["archive"] = [ex.positions(0), ex.positions()]
    results["archive labels"] = ex.labels.to_numpy(str)
    results["archive levels"] = ex.levels()
    ex.close()
    again = dqc.load(SECOND / "archive.dqc")
    results["archive new labels"] = pd.Series(again.add_points(kinds(12, 3))["cluster"]).to_numpy(
        str
    )
    results["archive new rows"] = again.positions()[180:]
    np.savez_compressed(SECOND / "results.npz", **results)


if __name__ == "__main__":
    record()
