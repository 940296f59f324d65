"""Whether stability and `predict` say what the known classes do."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier

import dqc_widget as dqc
from dqc_widget.traits import parts_of

from .common import data_folder, heading, line, quiet
from .tables import further_tables, large_tables, real_tables

PURE, FEWEST_ROWS = 0.99, 20


def pure_classes() -> None:
    found = dict[Any, float]()
    large = (table for table in large_tables() if len(table.classes) <= 25_000)
    for table in chain(real_tables(), further_tables(), large):
        ex = dqc.explore(table.values)
        ex.labels = table.classes
        landmarks = parts_of(ex).computation.result().space.landmarks
        classes = table.classes[landmarks.row]
        own = classes[landmarks.graph.nearest[:, : landmarks.graph.count]] == classes[:, None]
        purity = pd.Series(own.mean(axis=1)).groupby(classes).agg(["mean", "size"])
        pure = purity.query(f"mean >= {PURE} and size >= {FEWEST_ROWS}").index
        stability = ex.summary()["stability"] if len(pure) else {}
        found |= {f"{table.name} {number}": stability[str(number)] for number in pure}
    low = [name for name, score in found.items() if score < 0.5]
    heading("Classes whose neighbours are 99% their own", "With a stability under 0.5", "Which")
    line(len(found), f"{len(low) / len(found):.0%}", ", ".join(low))


def later_donors() -> None:
    saved = np.load(data_folder() / "large/covid_rna.npz")
    values, kinds = saved["X"], saved["y_names"][saved["y"]]
    later = np.isin(saved["sample"], pd.unique(saved["sample"])[-4:])
    heading(
        "The last four donors",
        "Accuracy",
        "Of the labelled",
        "AUC of confidence",
        "B cells labelled",
    )
    for name, known in (
        ("predict", ~later),
        ("with no B cells known", ~later & (kinds != "B_cell")),
    ):
        ex = dqc.explore(values[known])
        ex.labels = kinds[known]
        found = ex.predict(values[later])
        right, labelled = (found["cluster"] == kinds[later]).to_numpy(), found["cluster"].notna()
        share = labelled[kinds[later] == "B_cell"].mean()
        line(
            name,
            right.mean(),
            right[labelled].mean(),
            roc_auc_score(right, found["confidence"]),
            share,
        )
    peer = KNeighborsClassifier(15).fit(values[~later], kinds[~later])
    right = peer.predict(values[later]) == kinds[later]
    auc = roc_auc_score(right, peer.predict_proba(values[later]).max(axis=1))
    line("15 nearest neighbours", right.mean(), right.mean(), auc, 1.0)


if __name__ == "__main__":
    with quiet():
        later_donors()
        pure_classes()
