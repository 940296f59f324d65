"""The reruns behind `reproducibility()`, kept while the settings stay."""

import threading
from typing import Any

import numpy as np

from ..analysis.reproducibility import reproducibility, reruns
from ..model.model import Model
from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.threads import blas_for
from .clusters import Clusters


class Reruns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[Any, Any] = None, None

    def scores(self, model: Model, clusters: Clusters) -> Array:
        """For each cluster. The first call at any settings is slow."""
        while not self._lock.acquire(timeout=0.1):
            report()
        try:
            if self._kept[0] != model.tree_depends_on:
                with blas_for(len(model.table)):
                    found = reruns(model)
                self._kept = model.tree_depends_on, found
            return _scores(self._kept[1], model, clusters)
        finally:
            self._lock.release()

    def known(self, model: Model | None, clusters: Clusters) -> Array | None:
        key, found = self._kept
        return _scores(found, model, clusters) if model and key == model.tree_depends_on else None


def _scores(found: Any, model: Model, clusters: Clusters) -> Array:
    branches, nodes = clusters.branches, []
    if branches and not branches.asked:
        nodes = branches.tree.nodes(branches.tree.automatic)
    codes = clusters.codes_for(len(model.table))[model.landmark_rows]
    return reproducibility(found, codes, np.isin([e.node for e in clusters.entries], nodes))
