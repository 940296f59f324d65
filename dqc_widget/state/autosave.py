"""Keeps the user's clusters on disk, or offers to, and takes them up after a restart."""

import atexit
import hashlib
import threading
import warnings
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from traitlets import Bunch

from ..model.preparation.svd_embedding import SVDEmbedding
from ..runtime.atomic import PathLike, checked_target
from ..runtime.checks import counted
from ..runtime.rows import dense, sample_indices
from ..runtime.threads import Worker
from ..tables.table import Table
from .archive.container import ArchiveError
from .archive.saved_state import SavedState, Work, read_labelling
from .clusters import Clusters
from .lock import Observed, Part
from .parts import Parts
from .plan import Plan
from .tracing import Trace

# Up to this many cells a file takes a few hundredths of a second, so an edit waits for it.
AT_ONCE_UP_TO = 200_000
ROUNDING = 1e-10

_writers: dict[Path, "Autosave"] = {}


class Autosave:
    """One file has one writer: the explorer that was made last."""

    def __init__(self, path: PathLike, parts: Parts, resume: bool = True) -> None:
        """Give `parts` the saved work if it is of the same data, and follow them from now on.

        Unless it is to `resume`, their present work is written at once instead.
        """
        self.path = checked_target(path)
        self._parts: Parts | None = parts
        self._saved: Work | None = None
        self._pending: SavedState | None = None
        self._known: tuple[int, ...] | None = None  # The file as it was last read or written
        self._outgrown: Path | None = None  # Set aside for its added rows, until they are back
        self._expects_another = False  # Whether the user was told that the file is not this work
        self._said = None if resume else f"Your work is kept in {self.path.name}, also for a rerun."
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._worker = Worker("dqc-autosave")
        if self.path in _writers:
            _writers[self.path].flush()
        if resume and self.path.exists() and self.path.stat().st_size:
            try:
                self._saved = read_labelling(self.path)
            except ArchiveError as error:
                raise ArchiveError(f"autosave: {error} Choose another path, or move it.") from None
            self._known = _fingerprint(self.path)
            self._resume(parts, *self._saved)
        if self.path in _writers:
            _writers[self.path].retire("A newer explorer has taken over the autosave file.")
        _writers[self.path] = self
        self._written = _work_of(parts)  # What the file has, or soon will
        parts.labelling.observe(self._changed, "clusters")
        parts.labelling.history.observe(self._changed, "sizes")
        parts.computation.observe(self._changed, "status")
        if not resume:
            self._written = ()
            self._changed(None)
            self.flush()

    def _resume(self, parts: Parts, saved: Plan, clusters: Clusters, trace: Trace | None) -> None:
        computation, table = parts.computation, parts.computation.plan.table
        if not _same_rows(saved.table, table):
            self._saved, self._known, self._expects_another = None, None, True
            text = (
                f"The data differs from that in the autosave file {self.path.name}, so its "
                f"clusters were not taken up. At your first change it is renamed "
                f"{self._spare_path().name}; dqc.load opens it."
            )
            computation.remark("autosave", text)
            warnings.warn(text, stacklevel=5)
            return
        removals = (replace(r, rows=r.rows[r.rows < len(table)]) for r in saved.settings.removals)
        # Which of a Dask array's other rows went with them is not in the file.
        kept = tuple(r for r in removals if len(r.rows) and table.remote is None)
        computation.plan = computation.plan.replaced(removals=kept)
        clusters = clusters if len(saved.table) == len(table) else clusters.detached()
        resumed = replace(clusters, codes=clusters.codes_for(len(table))).without_empty()
        if resumed.entries:
            parts.labelling.clusters = resumed
            parts.labelling.reveals += 1
            taken = counted(len(resumed.entries), "cluster")
            computation.remark("autosave", f"Took up {taken} from {self.path.name}.")
        if trace is not None:
            start = trace.start if (trace.start or 0) < len(table) else None
            parts.tracing.trace = Trace(trace.order.padded(len(table)), start, trace.settings)
        if len(saved.table) > len(table):
            parts.adding.remembered = self._with_added_rows
        else:
            self._saved = None

    def _with_added_rows(self, table: Table) -> tuple[Clusters, int] | None:
        """The saved clusters and how many rows they cover, if `table` has the same added rows."""
        if self._saved is None or not _same_rows(self._saved[0].table, table):
            return None
        return self._saved[1], len(self._saved[0].table)

    def _changed(self, change: Bunch | None) -> None:
        parts = self._parts
        if parts is None or self._written == _work_of(parts):
            return
        self._written = _work_of(parts)
        saving, table = SavedState.of(parts), parts.computation.plan.table
        small = table.values.size + table.details.size <= AT_ONCE_UP_TO
        # Frames can be computed again, unless that needs a transformer of the user's own.
        embedding = saving.plan.settings.embedding
        if not small and (embedding is None or isinstance(embedding, str | SVDEmbedding)):
            saving = replace(saving, model=None)
        with self._lock:
            self._pending = saving
        if small:
            self.flush()
        else:
            self._worker.submit(lambda job: self.flush())

    def flush(self) -> None:
        """Write what is waiting. A failure is told, and it goes on waiting."""
        with self._writing:
            with self._lock:
                saving, self._pending = self._pending, None
            if saving is None:
                return
            try:
                text = self._write(saving)
                self._said = text or self._said
            except OSError as error:
                text = f"Autosave failed, so the last change is not on disk: {error}"
                with self._lock:
                    self._pending = self._pending or saving
        if parts := self._parts:
            parts.computation.remark("autosave", text or self._said)
        if text:
            warnings.warn(text, stacklevel=2)

    def _write(self, saving: SavedState) -> str | None:
        """Whatever the file holds that `saving` does not is set aside first. Gives any warning."""
        found, text, table = _fingerprint(self.path), None, saving.plan.table
        longer = self._saved is not None and len(self._saved[0].table) > len(table)
        if found is not None and found != self._known:
            aside = self.path.rename(self._spare_path())
            if not self._expects_another:
                text = (
                    f"Something else wrote to the autosave file {self.path.name}, perhaps another "
                    f"notebook. Its work is kept as {aside.name}; dqc.load opens it."
                )
        elif found is not None and longer and self._outgrown is None:
            self._outgrown = self.path.rename(self._spare_path())
            self._said = f"The names of rows that were added are kept in {self._outgrown.name}."
        saving.write(self.path)
        self._known, self._expects_another = _fingerprint(self.path), False
        if self._saved is not None and not longer:
            if _same_rows(self._saved[0].table, table) and self._outgrown is not None:
                self._outgrown.unlink(missing_ok=True)
                self._said = None
            self._saved = None
        return text

    def _spare_path(self) -> Path:
        names = (f"{self.path.stem}.earlier-{n}{self.path.suffix}" for n in count(1))
        return next(path for path in map(self.path.with_name, names) if not path.exists())

    def retire(self, reason: str | None = None) -> None:
        parts, self._parts = self._parts, None
        if _writers.get(self.path) is self and self._pending is None:
            del _writers[self.path]
        if parts is not None and reason:
            parts.computation.remark("autosave", f"{reason} Changes here are not saved.")


def _fingerprint(path: Path) -> tuple[int, ...] | None:
    """None if there is nothing to lose."""
    status = path.stat() if path.exists() else None
    return (
        (status.st_ino, status.st_mtime_ns, status.st_size) if status and status.st_size else None
    )


def _work_of(parts: Parts) -> tuple[Any, ...]:
    return parts.labelling.clusters, parts.computation.plan.settings.removals, parts.tracing.trace


def _same_rows(saved: Table, table: Table) -> bool:
    """Whether the rows that both have are the same, in the features that both have."""
    rows = min(len(saved), len(table))
    theirs = {name: number for number, name in enumerate(saved.features)}
    shared = [(theirs[name], n) for n, name in enumerate(table.features) if name in theirs]
    if saved.obsm_key and saved.obsm_key == table.obsm_key and not shared:
        shared = [(n, n) for n in range(min(len(saved.features), len(table.features)))]
    if not shared or saved.original_rows != table.original_rows:
        return False
    both = np.flatnonzero(saved.usable[:rows] & table.usable[:rows])
    then, now = (
        source.values[both][:, list(columns)]
        for source, columns in zip((saved, table), zip(*shared, strict=True), strict=True)
    )
    if sparse.issparse(then) or sparse.issparse(now):
        then, now = sparse.csr_matrix(then), sparse.csr_matrix(now)
    if not saved.index[:rows].equals(table.index[:rows]) or not len(both):
        return False
    differences = abs(then - now)
    # What went into a gap depends on the other features, and is no part of the data.
    for source, columns in zip((saved, table), zip(*shared, strict=True), strict=True):
        if source.missing_mask is not None:
            differences[source.missing_mask[both][:, list(columns)].nonzero()] = 0
    # Values that are computed again after an upgrade can differ in their last digits.
    return not (differences.max(axis=0) > ROUNDING * abs(then).max(axis=0)).sum()


@atexit.register
def _flush_all() -> None:
    for writer in list(_writers.values()):
        writer.flush()


def usual_path(table: Table) -> Path:
    """In the working folder, and named after the table, so that no other is taken for it."""
    rows = sample_indices(len(table), 200)
    values = dense(table.values[rows][:, :50])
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
