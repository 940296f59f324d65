"""Names the clusters that the method finds."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analysis.borders import borders_of
from ..model.clustering.clumps import cut_frame
from ..model.clustering.tree import Tree
from ..model.model import Model
from ..runtime.checks import Array, counted, whole
from . import branching
from .clusters import Clusters
from .computation import Computation
from .labelling import Labelling
from .messages import batch_hint, findings, shapes_text
from .plan import Plan


class Found(NamedTuple):
    key: tuple[object, ...]  # What it was found for
    tree: Tree
    verdict: str
    n_clusters: int | None = None  # As the user asked
    min_size: int | None = None


def _key(model: Model) -> tuple[object, ...]:
    return *model.tree_depends_on, model.table


@dataclass
class Clustering:
    computation: Computation
    labelling: Labelling
    _automatic: Found | None = None
    _last: Found | None = None  # That was named

    def start(
        self, count: int | None = None, frame: int | None = None, min_size: int | None = None
    ) -> None:
        """In the background: the clusters at the present σ, or the clumps of `frame`."""
        count = None if count is None else whole("n_clusters", count, 1)
        min_size = None if min_size is None else whole("min_size", min_size, 1)
        if frame is None:
            self.computation.after_result(
                lambda model: self._found(model, count, min_size), self._adopt
            )
        else:
            self.computation.after_result(
                lambda model: _clumps(model, count, frame, min_size), self._adopt_clumps
            )

    def tree(self) -> Tree:
        """The automatic one at the present settings. Blocks, and names nothing."""
        if not self.is_current(self._automatic and self._automatic.tree):
            self.computation.after_result(
                lambda model: self._found(model, None), lambda model, found: None
            )
        return self._found(self._settled_model(), None).tree

    def is_current(self, tree: Tree | None) -> bool:
        found, model = self._automatic, self.computation.finished
        fresh = model is not None and Plan.of(model) == self.computation.plan
        return bool(found and model and fresh and found.tree is tree and found.key == _key(model))

    def found_again(self, tree: Tree) -> Found | None:
        """How `tree` was found, if the present settings would give it again."""
        model = self.computation.finished
        for found in filter(None, (self._automatic, self._last)):
            # Added rows change the table, which comes last in the key, and not the branches.
            if model and found.tree.splits is tree.splits and found.key[:-1] == _key(model)[:-1]:
                return found
        return None

    def take_as_current(self, tree: Tree, model: Model) -> None:
        count = counted(tree.cuts[tree.automatic] + 1, "cluster")
        self._automatic = Found(_key(model), tree, f"Found {count}.")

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

        def move(model: Model, tree: Tree, level: int) -> None:
            self._cut(model, tree, int(np.clip(level + by, 0, len(tree.cuts) - 1)))

        branches = self.labelling.clusters.branches
        if (
            branches
            and self.computation.model
            and branches.within == self.computation.plan.settings.innermost
        ):
            move(self.computation.model, branches.tree, branches.level)
        else:
            self.computation.after_result(
                lambda model: self._found(model, None).tree,
                lambda model, tree: move(model, tree, tree.automatic),
            )

    def _settled_model(self) -> Model:
        self.computation.finish()
        return self.computation.result()

    def _found(self, model: Model, count: int | None, min_size: int | None = None) -> Found:
        automatic = count is None and min_size is None
        if automatic and self._automatic and self._automatic.key == _key(model):
            return self._automatic
        found = Found(_key(model), *_find(model, count, min_size), count, min_size)
        if automatic:
            self._automatic = found
        return found

    def _cut(self, model: Model, tree: Tree, level: int) -> None:
        def change(clusters: Clusters) -> Clusters:
            if clusters.branches is None or clusters.branches.tree is not tree:
                clusters = branching.planted(clusters, tree, model, keep=True)
            return branching.at_level(clusters, level, self.computation.plan.active_rows())

        self.labelling.edit(change)
        self.computation.news = ""

    def _adopt(self, model: Model, found: Found) -> None:
        """Removed rows are not in the run, and keep their clusters."""
        news = self._news(model, found.tree.leaf[model.rows], found.verdict)
        self._last, asked = found, found.n_clusters is not None
        self.labelling.edit(lambda c: branching.planted(c, found.tree, model, False, asked))
        self.computation.news = news

    def _adopt_clumps(self, model: Model, found: tuple[Array, str]) -> None:
        news, total = self._news(model, *found), len(model.table)
        self.labelling.edit(
            lambda c: c.regrouped(model.rows, found[0], total, model.settings.innermost)
        )
        self.computation.news = news

    def _news(self, model: Model, labels: Array, verdict: str) -> str:
        news = [verdict]
        if outliers := int((labels < 0).sum()):
            news.append(f"{counted(outliers, 'outlying row')} left unassigned.")
        if (self.labelling.clusters.codes_for(len(model.table))[model.rows] >= 0).any():
            news.append("Undo brings the earlier clusters back.")
        return " ".join(news)


def _clumps(model: Model, count: int | None, frame: int, min_size: int | None) -> tuple[Array, str]:
    frame = min(frame, model.n_frames - 1)
    labels = cut_frame(model.points(frame), model.clumps(frame), count, min_size)
    return labels, f"Cut frame {frame} into {counted(labels.max() + 1, 'cluster')}."


def _find(model: Model, count: int | None, min_size: int | None) -> tuple[Tree, str]:
    """The tree over the table's rows, and a sentence on what was found."""
    tree = model.tree(count, min_size)
    labels = tree.labels(tree.automatic)
    borders = borders_of(model, labels)
    found = int(tree.cuts[tree.automatic]) + 1
    text = findings(model, found, borders, asked=count is not None)
    return tree, " ".join([text, *shapes_text(model, labels, borders), *batch_hint(model, labels)])
