"""Programs written against the third release. Run there, this module wrote `files/third/`.

Those files are never rewritten: they stand for what users have on their disks.
"""

import json
import pickle

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc

from .programs import FILES, groups, public_names
from .second_programs import kinds, later_rows

THIRD = FILES / "third"


def plates(rows=180, seed=0):
    """Six groups on two plates, with a column of labels and some missing values."""
    plate = np.arange(rows) // 6 % 2
    table = pd.DataFrame(kinds(rows, seed) + 3.0 * plate[:, None]).add_prefix("x")
    table.iloc[5::17, 2] = np.nan
    return table.assign(plate=np.array(["p", "q"])[plate])


def strand(rows=300, seed=0):
    along = np.linspace(0, 1, rows)[:, None]
    curve = 4 * np.exp(-(((along - np.linspace(0, 1, 12)) / 0.25) ** 2))
    return curve + 0.15 * ((groups(rows, 12, seed) + 4.5) % 9 - 4.5)


# Each table, the options, and the rows that are added later.
EXPLORERS = {
    "map": (kinds(), {}, kinds(12, 3)),
    "plates": (plates(), {"batch": "plate"}, plates(12, 3)),
    "strand": (strand(), {}, strand(9, 2)),
}


def pipelines():
    yield "pipeline", make_pipeline(dqc.AutoEmbedding(), dqc.DQC()), kinds()
    yield "alone", make_pipeline(dqc.DQC()), kinds()


def record():
    THIRD.mkdir()
    (THIRD / "names.json").write_text(json.dumps(public_names()) + "\n")
    results = {}
    for name, model, rows in pipelines():
        model.fit(rows)
        (THIRD / f"{name}.pickle").write_bytes(pickle.dumps(model))
        results[f"{name} predict"] = model.predict(later_rows(rows))
        results[f"{name} transform"] = model.transform(later_rows(rows))
        results[f"{name} levels"] = model[-1].levels_
    for name, (table, options, later) in EXPLORERS.items():
        autosave = THIRD / "autosave.dqc" if name == "map" else False
        ex = dqc.explore(table, autosave=autosave, **options)
        ex.auto_cluster()
        ex.rename(ex.labels[0], "first")
        if name == "strand":
            results["trace"] = ex.trace(0)["position"]
            (THIRD / "explorer.pickle").write_bytes(pickle.dumps(ex))
        ex.save(THIRD / f"{name}.dqc")
        results[name] = [ex.positions(0), ex.positions()]
        results[f"{name} labels"] = ex.labels.to_numpy(str)
        results[f"{name} levels"] = ex.levels()
        ex.close()
        again = dqc.load(THIRD / f"{name}.dqc")
        results[f"{name} new labels"] = again.add_points(later)["cluster"].to_numpy(str)
        results[f"{name} new rows"] = again.positions()[len(table) :]
    np.savez_compressed(THIRD / "results.npz", **results)


if __name__ == "__main__":
    record()
