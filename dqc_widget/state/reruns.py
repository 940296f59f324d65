"""The reruns behind `reproducibility()`, kept while the settings stay."""

import threading
from typing import Any

import numpy as np

from ..analysis.reproducibility import reproducibility, reruns
from ..model.model import Run
from ..model.motion.stages import chosen_motion
from ..runtime.checks import Array
from ..runtime.progress import report
from ..runtime.threads import blas_for
from .clusters import Clusters


class Reruns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: tuple[Any, Any] = None, None

    def scores(self, run: Run, clusters: Clusters) -> Array:
        """For each cluster. The first call at any settings is slow."""
        while not self._lock.acquire(timeout=0.1):
            report()
        try:
            if self._kept[0] != _key(run):
                plan = run.plan
                with blas_for(len(plan.table)):
                    motion = chosen_motion(plan, run.space)
                    found = reruns(run.space.landmarks, motion, len(plan.first_steps))
                self._kept = _key(run), found
            return _scores(self._kept[1], run, clusters)
        finally:
            self._lock.release()

    def known(self, run: Run | None, clusters: Clusters) -> Array | None:
        key, found = self._kept
        return _scores(found, run, clusters) if run and key == _key(run) else None


def _key(run: Run) -> Any:
    return run.space, run.plan.motion_key, run.plan.first_steps


def _scores(found: Any, run: Run, clusters: Clusters) -> Array:
    branches, nodes = clusters.branches, []
    if branches and not branches.asked:
        nodes = branches.tree.nodes(branches.tree.automatic)
    codes = clusters.codes_for(len(run.plan.table))[run.space.rows[run.space.landmarks.row]]
    return reproducibility(found, codes, np.isin([e.node for e in clusters.entries], nodes))
