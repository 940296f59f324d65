"""`compare`, `rules` and `outliers`, against known answers and the usual tools."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor
from sklearn.preprocessing import scale

import dqc_widget as dqc
from dqc_widget.analysis.comparisons import compare_shares
from dqc_widget.analysis.design import Design
from dqc_widget.runtime.checks import Array
from dqc_widget.tables.table import Table
from tests.samples import mixture

from .common import data_folder, heading, line, quiet, timed, unit
from .tables import real_tables

SHUFFLES, PLANTINGS = 200, 400


def study(name: str) -> tuple[dqc.Explorer, pd.DataFrame]:
    saved = np.load(data_folder() / "studies" / f"{name}.npz")
    table = pd.DataFrame(saved["X"], columns=saved["features"])
    about = pd.DataFrame({part: saved[part] for part in ("sample", "condition")})
    about["donor"] = about["sample"].str.extract(r"(\d+)")[0]
    ex = dqc.explore(table, batch=about["condition"].to_numpy(), autosave=False)
    ex.auto_cluster()
    return ex, about


def studies() -> None:
    heading("Study", "Shuffles with a q under 0.05: shares", "features", "Known answer")
    rng = np.random.default_rng(0)
    for name, known in (("kang_counts", "ISG15"), ("kang_genes", ""), ("bodenmiller", "pS6")):
        ex, about = study(name)
        sample, donor, names = about["sample"], about["donor"], ex.labels.value_counts().index
        codes, false = pd.factorize(sample)[0], []
        for _ in range(SHUFFLES):
            dealt = (rng.permutation(codes.max() + 1) % 2)[codes]
            if pd.crosstab(dealt, about["condition"]).to_numpy().min() == 0:
                continue  # The true conditions are no shuffle.
            tables = (ex.compare(dealt, sample=sample, within=w) for w in (None, names[0]))
            false.append([(table["q"] < 0.05).any() for table in tables])
        design: Any = {"condition": about["condition"], "sample": sample, "pair": donor}
        if known == "pS6":
            names = pd.Index([ex.profile()["CD20"].idxmax()])
        found = [ex.compare(**design, within=cluster) for cluster in names[:4]]
        answer = "; ".join(
            f"{known} {t.loc[known, 'effect']:+.1f} ({t.columns[1]}), q {t.loc[known, 'q']:.2g}"
            if known
            else f"{(t['q'] < 0.05).sum()} genes"
            for t in found
        )
        shares = f"{(ex.compare(**design)['q'] < 0.05).sum()} of {ex.labels.nunique()} shares"
        line(name, *(f"{share:.1%}" for share in np.mean(false, axis=0)), f"{answer}; {shares}")


def planted() -> None:
    heading("Samples a side", "Ratio", "Found by compare", "By a t-test", "Runs with a false q")
    rng, usual = np.random.default_rng(0), np.array([30, 20, 15, 12, 10, 6, 4, 3]) / 100
    for each, ratio in ((3, 1), (3, 2.5), (5, 1), (5, 2), (10, 1), (10, 1.5)):
        unit_of, rows = np.arange(2 * each).repeat(500), np.arange(1_000 * each)
        table, found = Table.of_matrix(rows[:, None] * 1.0), []
        design = Design.of(table, rows, unit_of // each, unit_of, None)
        for run in range(PLANTINGS):
            shares = usual * rng.lognormal(0, 0.25, (2 * each, 8))
            shares[each:, run % 8] *= ratio
            codes = np.concatenate([rng.choice(8, 500, p=own / own.sum()) for own in shares])
            ours = compare_shares(design, codes, [*"abcdefgh"])
            p = stats.ttest_ind(*np.split(ours.attrs["samples"].to_numpy(), 2)).pvalue
            q = ours["q"].to_numpy(), stats.false_discovery_control(np.nan_to_num(p, nan=1))
            found.append([q[0][run % 8] < 0.05, q[1][run % 8] < 0.05, (q[0] < 0.05).any()])
        power, theirs, any_q = (f"{share:.0%}" for share in np.mean(found, axis=0))
        line(each, ratio, *((power, theirs, "") if ratio > 1 else ("", "", any_q)))


def narrow_tables() -> Iterator[tuple[str, pd.DataFrame, Array]]:
    for name, _, _, values, classes in real_tables():
        if values.shape[1] <= 40:
            yield name, pd.DataFrame(values).add_prefix("x"), classes


def rules() -> None:
    heading("Table", "Mean F1", "Precision, as given", "On fresh rows")
    rows = []
    for name, table, classes in narrow_tables():
        fresh = np.random.default_rng(1).random(len(table)) < 0.25
        ex = dqc.explore(table[~fresh], embedding="linear", autosave=False)
        ex.labels = classes[~fresh]
        found, scores = ex.rules(), []
        for cluster, rule, precision, *_ in found.dropna().itertuples():
            met, own = table[fresh].eval(rule).to_numpy(), classes[fresh] == int(cluster)
            right = (met & own).sum()
            scores += [(precision, right / met.sum())] if met.any() else []
        f1 = (2 / (1 / found["precision"] + 1 / found["recall"])).fillna(0).mean()
        rows.append([f1, *(np.mean(scores, axis=0) if scores else [np.nan] * 2)])
        line(name, *rows[-1])
    line("Mean", *np.nanmean(rows, axis=0))


def outliers() -> None:
    heading("Five rows of one class among the others: AUC", "DQC", "Forest", "LOF")
    rng, rows = np.random.default_rng(0), []
    for name, _, _, values, classes in real_tables():
        scores = []
        for rare in rng.permutation(np.flatnonzero(np.bincount(classes) >= 5))[:2]:
            others = rng.permutation(np.flatnonzero(classes != rare))[:1_500]
            some = values[np.append(rng.permutation(np.flatnonzero(classes == rare))[:5], others)]
            ours = dqc.explore(some, embedding="linear", autosave=False).outliers(len(some))
            scaled = np.nan_to_num(scale(some.astype(float)))
            found = (
                ours["isolation"].reindex(range(len(some)), fill_value=0),
                -IsolationForest(random_state=0).fit(scaled).score_samples(scaled),
                -LocalOutlierFactor().fit(scaled).negative_outlier_factor_,
            )
            scores.append([roc_auc_score(np.arange(len(some)) < 5, score) for score in found])
        rows.append(np.mean(scores, axis=0))
        line(name, *rows[-1])
    line("Mean", *np.mean(rows, axis=0))


def speed() -> None:
    u, sample = unit(), np.arange(100_000) % 12
    ex = dqc.explore(pd.DataFrame(mixture(100_000)[0]).add_prefix("x"), autosave=False)
    ex.auto_cluster()
    heading("Call on 100,000 rows", "U")
    line("compare", timed(lambda: ex.compare(sample % 2, sample=sample))[0] / u)
    line("within", timed(lambda: ex.compare(sample % 2, sample=sample, within="Cluster 1"))[0] / u)
    line("rules", timed(ex.rules)[0] / u)
    line("outliers", timed(ex.outliers)[0] / u)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (studies, planted, rules, outliers, speed)}
    with quiet():
        for part in sys.argv[1:] or parts:
            parts[part]()
