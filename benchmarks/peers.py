"""The tools to compare with, on tables prepared as a practised user would."""

import warnings
from typing import Any

import anndata
import numpy as np
import pandas as pd
import scanpy
import umap
from evoc import EVoC
from harmonypy import run_harmony
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from dqc_widget.runtime.checks import Array

warnings.filterwarnings("ignore", module="umap|scanpy|sklearn|anndata|evoc")


def prepared(values: Array, kind: str) -> Array:
    """Unlike DQC, the peers are told the `kind` of the values."""
    if kind == "measurements":
        values = scale(values.astype(float))
    elif kind in ("counts", "RPKM"):
        totals = values.sum(axis=1, keepdims=True)
        values = np.log1p(values * (np.median(totals) / totals))
    elif kind == "ions":
        values = np.arcsinh(values / 5)
    elif kind.startswith("intensities"):
        # Arrays with a background subtracted are floored at 100, as in Dudoit et al. (2002).
        values = np.log2(np.maximum(values, 100 if values.min() < 0 else 1))
    values = values[:, np.sort(np.argsort(-values.var(axis=0))[:2_000])]
    if values.shape[1] <= 50:
        return values
    return PCA(min(50, len(values) - 1), random_state=0).fit_transform(values)


def leiden(points: Array, resolutions: tuple[float, ...]) -> list[Array]:
    data, found = anndata.AnnData(points.astype(np.float32)), []
    scanpy.pp.neighbors(data, use_rep="X")
    for resolution in resolutions:
        scanpy.tl.leiden(data, resolution, flavor="igraph", n_iterations=2)
        found.append(data.obs["leiden"].cat.codes.to_numpy())
    return found


def umap_hdbscan(points: Array) -> tuple[Array, Array]:
    """The labels, and the picture."""
    picture = umap.UMAP(n_components=3, min_dist=0, random_state=0).fit_transform(points)
    return HDBSCAN(max(5, len(points) // 50)).fit_predict(picture), picture


def evoc(points: Array) -> Array:
    return EVoC(random_state=0).fit_predict(points.astype(np.float32))


def pseudotime(points: Array, start: int) -> Array:
    data = anndata.AnnData(points.astype(np.float32), uns={"iroot": start})
    scanpy.pp.neighbors(data, use_rep="X")
    scanpy.tl.diffmap(data)
    scanpy.tl.dpt(data)
    return data.obs["dpt_pseudotime"].to_numpy()


def of_other_kinds(family: str, kind: str, values: Any, batch: Any, count: int) -> list[Array]:
    """Leiden and k-means: on one-hot labels, logged intensities, or batches after Harmony."""
    if family == "mixed":
        numbers = values.select_dtypes("number")
        labels = values.drop(columns=numbers.columns)
        labels = labels.loc[:, labels.nunique() < len(labels) / 4]
        blocks = [scale(numbers.fillna(numbers.median()))] if numbers.size else []
        points = np.hstack([*blocks, pd.get_dummies(labels).to_numpy(float)])
    elif family == "gaps":
        points = prepared(np.log2(values.fillna(np.nanpercentile(values, 1)).to_numpy()), "logs")
    else:
        kind = {"sensor features": "measurements"}.get(kind, kind.split(",")[0])
        points, about = prepared(values, kind), pd.DataFrame({"batch": batch.astype(str)})
        aligned = np.asarray(run_harmony(points, about, "batch", verbose=False).Z_corr)
        points = aligned if aligned.shape == points.shape else aligned.T
    return [*leiden(points, (0.3,)), KMeans(count, n_init=10, random_state=0).fit_predict(points)]
