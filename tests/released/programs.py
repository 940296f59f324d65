"""Programs written against the first release. Run there, this module wrote `files/`.

Those files are never rewritten: they stand for what users have on their disks.
"""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from traitlets import HasTraits

import dqc_widget as dqc

FILES = Path(__file__).with_name("files")


def groups(rows, columns, seed=0):
    """Three groups, in arithmetic that no NumPy release will change."""
    cells = np.arange(rows * columns).reshape(rows, columns) + 1000 * seed
    noise = sum(np.sin(cells * rate) * 4321.5 % 1 - 0.5 for rate in (1.1, 2.3, 3.7))
    return 2 * noise + 9 * (np.arange(rows)[:, None] % 3 == np.arange(columns) % 3)


def shops(seed=0):
    """Mixed units, a long tail, and columns that later releases take for keys."""
    table = pd.DataFrame(groups(60, 4, seed) * [1, 100, 1, 0.01], columns=list("abcd"))
    return table.assign(
        sales=np.exp(3 * groups(60, 1, seed + 1)[:, 0] / 2),
        store_id=np.array([101, 205, 309, 412])[np.arange(60) % 4],
        flag=(np.arange(60) % 20 == 0).astype(int),
        id=np.arange(60),
    )


GIVEN_COORDINATES = {
    "transformer": lambda: dqc.explore(shops(), embedding=dqc.SVDEmbedding(scale=True), sigma=0.3),
    "passthrough": lambda: dqc.explore(shops(), embedding="passthrough", sigma=200),
}


def pipelines():
    """Name, model and rows. The large one has a chosen basis in single precision."""
    embedding = dqc.SVDEmbedding(center=True, whiten=False, sphere=False)
    yield "small", make_pipeline(dqc.SVDEntropyFilter(0), embedding, dqc.DQC()), groups(90, 8)
    yield "large", make_pipeline(dqc.DQC(4.0, basis=100, n_clusters=3)), groups(11_000, 2)


def new_rows(rows):
    return np.vstack([groups(20, rows.shape[1], 7), np.full((1, rows.shape[1]), 500.0)])


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def public_names():
    """Every public name, with its arguments if it can be called."""
    found = {name: getattr(dqc, name) for name in dqc.__all__}
    found |= {f"datasets.{n}": getattr(dqc.datasets, n) for n in ("load_crabs", "load_golub")}
    for name, cls in [item for item in found.items() if inspect.isclass(item[1])]:
        for member in set(dir(cls)) - set(dir(HasTraits)):
            owner = next(base for base in cls.__mro__ if member in vars(base))
            if member[0] != "_" and owner.__module__.startswith("dqc_widget"):
                found[f"{name}.{member}"] = getattr(cls, member)
    # An Explorer is made by `explore` or `load`, so its constructor is not public.
    return {
        name: arguments(thing) if callable(thing) and name != "Explorer" else None
        for name, thing in sorted(found.items())
    }


def record():
    (FILES / "names.json").write_text(json.dumps(public_names()) + "\n")
    results = {}
    for name, call in GIVEN_COORDINATES.items():
        ex = call()
        ex.auto_cluster()
        results[name] = [ex.positions(0), ex.positions()]
        results[f"{name} labels"] = pd.factorize(ex.labels)[0]
    for name, model, rows in pipelines():
        model.fit(rows)
        (FILES / f"{name}.pickle").write_bytes(pickle.dumps(model))
        results[f"{name} predict"] = model.predict(new_rows(rows))
        results[f"{name} transform"] = model.transform(new_rows(rows))
    ex = dqc.explore(shops(), autosave=FILES / "version-1-autosave.dqc")
    ex.auto_cluster()
    ex.assign("gone", [0, 1, 2])
    ex.remove("gone")
    ex.save(FILES / "version-1-automatic.dqc")
    results["archive"] = [ex.positions(0), ex.positions()]
    results["archive labels"] = ex.labels.to_numpy(str)
    ex.close()
    again = dqc.load(FILES / "version-1-automatic.dqc")
    again.add_points(shops(5).head(6))
    results["archive new rows"] = again.positions()[60:]
    again.restore()
    results["archive restored"] = again.positions(0)
    np.savez_compressed(FILES / "results.npz", **results)


if __name__ == "__main__":
    record()
