"""Programs written against the fourth release. Run there, this module wrote `files/fourth/`.

Those files are never rewritten: they stand for what users have on their disks.
"""

import pickle

import numpy as np
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc

from .programs import FILES, groups
from .second_programs import bent, kinds, later_rows
from .third_programs import plates, strand

FOURTH = FILES / "fourth"

# Each table, the options, and the rows that are added later.
EXPLORERS = {
    "map": (kinds(), {}, kinds(12, 3)),
    "plates": (plates(120), {"batch": "plate"}, plates(12, 3)),
    "strand": (strand(), {}, strand(9, 2)),
    "columns": (groups(60, 2), {}, groups(9, 2, 4)),
    "sigma": (groups(60, 8), {"sigma": 2.0}, groups(9, 8, 4)),
    "sigma on a map": (kinds(), {"sigma": 2.0, "embedding": "map"}, kinds(12, 3)),
    "paper": (groups(60, 8), {"embedding": "paper"}, groups(9, 8, 4)),
}
AUTOSAVED, PICKLED = ("map", "sigma"), ("columns", "sigma")


def pipelines():
    yield "pipeline", make_pipeline(dqc.AutoEmbedding(), dqc.DQC()), kinds()
    yield "alone", make_pipeline(dqc.DQC()), kinds()
    yield "with sigma", make_pipeline(dqc.DQC(0.2)), bent()
    yield "with mass", make_pipeline(dqc.DQC(mass=0.1)), groups(60, 8)


def path(name, suffix):
    return FOURTH / f"{name.replace(' ', '-')}.{suffix}"


def record():
    FOURTH.mkdir()
    results = {}
    for name, model, rows in pipelines():
        model.fit(rows)
        path(name, "model.pickle").write_bytes(pickle.dumps(model))
        results[f"{name} predict"] = model.predict(later_rows(rows))
        results[f"{name} transform"] = model.transform(later_rows(rows))
        results[f"{name} levels"] = model[-1].levels_
    for name, (table, options, later) in EXPLORERS.items():
        autosave = path(name, "autosave.dqc") if name in AUTOSAVED else False
        ex = dqc.explore(table, autosave=autosave, **options)
        ex.auto_cluster()
        ex.rename(ex.labels[0], "first")
        if name in PICKLED:
            path(name, "pickle").write_bytes(pickle.dumps(ex))
        ex.save(path(name, "dqc"))
        results[name] = [ex.positions(0), ex.positions()]
        results[f"{name} labels"] = ex.labels.to_numpy(str)
        results[f"{name} levels"] = ex.levels()
        ex.close()
        again = dqc.load(path(name, "dqc"))
        results[f"{name} new labels"] = again.add_points(later)["cluster"].to_numpy(str)
        results[f"{name} new rows"] = again.positions()[len(table) :]
    np.savez_compressed(FOURTH / "results.npz", **results)


if __name__ == "__main__":
    record()
