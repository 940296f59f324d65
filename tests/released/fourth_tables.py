"""More programs of the fourth release, on tables that need more than their numbers to be read.

Run there, this module wrote `files/fourth-tables/`, which is never rewritten.
"""

import pickle

import anndata
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc

from .programs import FILES

FOLDER = FILES / "fourth-tables"


def cells(rows=90, seed=0):
    rng, kind = np.random.default_rng(seed), np.arange(rows) % 3
    rates = np.where(np.arange(90) // 10 == kind[:, None], 12, 2) * rng.lognormal(0, 0.5, (rows, 1))
    obs = pd.DataFrame(index=[f"cell {seed} {n}" for n in range(rows)])
    var = pd.DataFrame(index=[f"g{n}" for n in range(90)])
    return anndata.AnnData(rng.poisson(rates).astype(np.float32), obs, var)


def people(rows=120, seed=0):
    """Three kinds, told by numbers and by answers, and measured at two sites."""
    rng, kind, site = np.random.default_rng(seed), np.arange(rows) % 3, np.arange(rows) % 2
    values = rng.normal(size=(rows, 4)) + 9 * np.eye(4)[kind] + 3 * site[:, None]
    answers = {f"q{n}": np.array([*"abc"])[(kind + n) % 3] for n in range(4)}
    return pd.DataFrame(values).add_prefix("x").assign(**answers, site=np.array([*"ns"])[site])


def pipelines():
    """Each with the rows that it is fitted to, and later ones."""
    first, later, numbers = people(), people(30, 1), ["x0", "x1", "x2", "x3"]
    for name, options, shaped in [
        ("labels", {"categories": True}, lambda table: table.drop(columns="site")),
        ("batch", {"batch": "site"}, lambda table: table[[*numbers, "site"]]),
        ("batch-values", {"batch": first["site"].to_numpy()}, lambda table: table[numbers]),
    ]:
        model = make_pipeline(dqc.AutoEmbedding(**options), dqc.DQC())
        yield name, model, shaped(first), shaped(later)


def record():
    FOLDER.mkdir()
    results = {}
    for name, model, first, later in pipelines():
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(model.fit(first)))
        results[name] = np.append(model.predict(first), model.predict(later))
    ex = dqc.explore(cells(), columns=[f"g{n}" for n in range(40)], autosave=False)
    ex.auto_cluster()
    ex.save(FOLDER / "genes.dqc")
    again = dqc.load(FOLDER / "genes.dqc")
    again.add_points(cells(12, 1))
    results |= {"genes": again.positions(), "genes labels": again.labels.to_numpy(str)}
    results["genes markers"] = ex.markers("Cluster 1").to_numpy(float)
    np.savez_compressed(FOLDER / "results.npz", **results)


if __name__ == "__main__":
    record()
