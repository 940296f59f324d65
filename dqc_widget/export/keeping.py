"""Offers to keep typed names, and takes them up when the same table is explored again."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.rows import sample_indices
from ..state.clusters import Clusters
from ..state.lock import Observed, Part
from ..state.parts import Parts
from ..tables.table import Table
from .autosave import Autosave


def usual_path(table: Table) -> Path:
    """In the working folder, and named after the table, so that no other is taken for it."""
    rows = sample_indices(len(table), 200)
    values = table.values[rows][:, :50]
    values = values.toarray() if sparse.issparse(values) else values
    labels = pd.util.hash_array(table.index[rows].to_flat_index().map(str).to_numpy(object))
    parts = np.int64(len(table)), values.astype(np.float32), labels
    digest = hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()
    return Path(f"dqc-names-{digest[:8]}.dqc")


class Keeping(Part):
    autosave = Observed[Autosave | None](None)
    saved = Observed[Clusters | None](None)  # As they were last written by hand, or loaded

    def __init__(self, parts: Parts, path: Path | None) -> None:
        """`path` is where one click would keep the work, if anywhere."""
        super().__init__(parts.lock)
        self._parts, self.path, self.saved = parts, path, parts.labelling.clusters

    @classmethod
    def begun(cls, parts: Parts, autosave: Any) -> "Keeping":
        """With False, nothing is taken up or offered."""
        if autosave is False:
            return cls(parts, None)
        path = usual_path(parts.computation.plan.table).absolute()
        keeping = cls(parts, path)
        if autosave is not None or path.is_file():
            keeping.autosave = Autosave(path if autosave is None else autosave, parts)
        return keeping

    @property
    def has_unsaved_names(self) -> bool:
        clusters = self._parts.labelling.clusters
        other_levels = clusters.branches is not None and clusters.branches.names
        typed = other_levels or any(entry.typed for entry in clusters.entries)
        return bool(self.path and typed and self.autosave is None and clusters is not self.saved)

    def keep(self) -> None:
        if self.path is not None and self.autosave is None:
            self.autosave = Autosave(self.path, self._parts, resume=False)

    def flush(self) -> None:
        if self.autosave is not None:
            self.autosave.flush()

    def retire(self) -> None:
        if self.autosave is not None:
            self.autosave.retire()
