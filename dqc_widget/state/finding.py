"""Names the clusters that the method finds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..clustering.extraction import cut_frame, find_clusters
from ..clustering.levels import Tree, grow_tree
from ..pipeline.run import Run
from ..pipeline.worker import Job
from ..runtime.checks import Array, counted, number_text, whole
from . import branching
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling


class Found(NamedTuple):
    key: Any  # What it was found for
    tree: Tree
    verdict: str


def _key(run: Run) -> Any:
    return run.space, run.plan.table, run.plan.sigma, run.plan.mass, run.plan.basis_key


@dataclass
class Finding:
    computation: Computation
    labelling: Labelling
    _automatic: Found | None = None

    def start(self, count: int | None = None, frame: int | None = None) -> None:
        """In the background: the clusters at the present σ, or the clumps of `frame`."""
        count = None if count is None else whole("n_clusters", count, 1)
        if frame is None:
            self._in_background(lambda run: self._found(run, count), self._adopt)
        else:
            self._in_background(lambda run: _clumps(run, count, frame), self._adopt_clumps)

    def tree(self) -> Tree:
        """The automatic one at the present settings. Blocks, and names nothing."""
        if not self.is_current(self._automatic and self._automatic.tree):
            self._in_background(lambda run: self._found(run, None), lambda run, found: None)
        return self._found(self._settled_run(), None).tree

    def is_current(self, tree: Tree | None) -> bool:
        found, run = self._automatic, self.computation.finished
        fresh = run is not None and run.plan is self.computation.plan
        return bool(found and run and fresh and found.tree is tree and found.key == _key(run))

    def take_as_current(self, tree: Tree, run: Run) -> None:
        count = counted(tree.cuts[tree.automatic] + 1, "cluster")
        self._automatic = Found(_key(run), tree, f"Found {count}.")

    def choose_level(self, level: Any) -> None:
        """Blocks, unless the tree is known."""
        tree = self.tree()
        levels = range(-len(tree.cuts), len(tree.cuts))
        if (
            isinstance(level, bool)
            or not isinstance(level, int | np.integer)
            or level not in levels
        ):
            raise ValueError(
                f"level must be a column of levels(), 0 to {levels[-1]}; got {level!r}."
            )
        self._cut(self.computation.result(), tree, int(level) % len(tree.cuts))

    def step(self, by: int) -> None:
        """To a coarser or finer level: at once, or in the background if there is no tree yet."""

        def move(run: Any, tree: Tree, level: int) -> None:
            self._cut(run, tree, int(np.clip(level + by, 0, len(tree.cuts) - 1)))

        if branches := self.labelling.clusters.branches:
            move(self.computation.run, branches.tree, branches.level)
        else:
            self._in_background(
                lambda run: self._found(run, None).tree,
                lambda run, tree: move(run, tree, tree.automatic),
            )

    def _settled_run(self) -> Run:
        self.computation.wait()
        return self.computation.result()

    def _in_background(self, work: Callable[[Run], Any], adopt: Callable[[Run, Any], None]) -> None:
        def then(run: Run, job: Job) -> None:
            result = work(run)
            with self.computation.lock:
                job.checkpoint()
                adopt(run, result)

        with self.computation.lock:
            self.computation.request(self.computation.plan, then)

    def _found(self, run: Run, count: int | None) -> Found:
        if count is None and self._automatic and self._automatic.key == _key(run):
            return self._automatic
        found = Found(_key(run), *_find(run, count))
        if count is None:
            self._automatic = found
        return found

    def _cut(self, run: Run, tree: Tree, level: int) -> None:
        def change(clusters: Clusters) -> Clusters:
            if clusters.branches is None or clusters.branches.tree is not tree:
                clusters = branching.planted(
                    clusters, tree, run.plan.active_rows(), _parent(run), keep=True
                )
            return branching.at_level(clusters, level)

        self.labelling.edit(change)
        self.computation.news = ""

    def _adopt(self, run: Run, found: Found) -> None:
        """Removed rows are not in the run, and keep their clusters."""
        news = self._news(run, found.tree.leaf[run.rows], found.verdict)
        self.labelling.edit(
            lambda c: branching.planted(c, found.tree, run.rows, _parent(run), keep=False)
        )
        self.computation.news = news

    def _adopt_clumps(self, run: Run, found: tuple[Array, str]) -> None:
        news, total = self._news(run, *found), len(run.plan.table)
        self.labelling.edit(lambda c: c.regrouped(run.rows, found[0], total, _parent(run)))
        self.computation.news = news

    def _news(self, run: Run, labels: Array, verdict: str) -> str:
        news = [verdict]
        if outliers := int((labels < 0).sum()):
            news.append(f"{counted(outliers, 'outlying row')} left unassigned.")
        if (self.labelling.clusters.codes_for(len(run.plan.table))[run.rows] >= 0).any():
            news.append("Undo brings the earlier clusters back.")
        return " ".join(news)


def _parent(run: Run) -> str | None:
    return run.plan.isolated[-1] if run.plan.isolated else None


def _clumps(run: Run, count: int | None, frame: int) -> tuple[Array, str]:
    frame = min(frame, run.n_frames - 1)
    labels = cut_frame(run.points(frame), run.sigma, count)
    return labels, f"Cut frame {frame} into {counted(labels.max() + 1, 'cluster')}."


def _find(run: Run, count: int | None) -> tuple[Tree, str]:
    """The tree over the table's rows, and a sentence on what was found."""
    plan, scan = run.plan, run.space.scan
    settings: dict[str, Any] = {"sigma": plan.sigma, "mass": plan.mass, "basis": plan.basis}
    found, labels = find_clusters(run.own.start, scan, n_clusters=count, **settings)
    if run.guests is not None:
        labels = np.append(labels, found.predict(run.guests.start))
    tree, leaf = grow_tree(found, run.points(0), labels), np.full(len(plan.table), -1, np.int32)
    leaf[run.rows] = tree.leaf
    return replace(tree, leaf=leaf), _verdict(run, labels, found.evolution.sigma, count)


def _verdict(run: Run, labels: Array, sigma: float, count: int | None) -> str:
    number, scan = int(labels.max()) + 1, run.space.scan
    if count is None and number == 1 and scan.too_few_rows:
        return (
            f"With {counted(len(labels), 'row')} there are too few to tell groups from chance, "
            "unless they lie far apart. If you know how many there are, give the number."
        )
    if count is None and number == 1:
        where = (
            "at any σ"
            if scan.level is None
            else f"at σ {number_text(sigma)}; the scan shows other values"
        )
        return f"Found no structure {where}. The rows form one cluster."
    verdict = f"Found {counted(number, 'cluster')} at σ {number_text(sigma)}."
    if scan.level is None and number > 1 and scan.too_few_rows:
        verdict += " There are too few rows to tell whether they are chance."
    elif run.space.fitted.map and not run.space.fitted.map.communities.any() and number > 1:
        verdict += " The rows are no more grouped than chance, so the map may have made them."
    elif scan.level is None and number > 1:
        verdict += " The scan of σ found no structure, so they may be chance."
    return verdict
