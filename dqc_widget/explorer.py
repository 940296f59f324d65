"""The public face: it owns the parts, and hands calls on."""

import warnings
import weakref
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd
from traitlets import HasTraits

from .analysis.borders import membership_strength
from .analysis.scores import crosstab, pair_jaccard
from .runtime.atomic import PathLike
from .runtime.checks import Array, whole
from .state.archive.references import own_transformer
from .state.archive.saved_state import SavedState, read_state
from .state.autosave import Keeping
from .state.clusters import Clusters
from .state.code import as_code
from .state.computation import CLOSED
from .state.messages import found_elsewhere
from .state.parts import Parts
from .state.questions import Comparison
from .state.tracing import Trace
from .state.view import ColorChoice
from .tables.annotating import annotate
from .tables.cells import is_anndata
from .tables.table import Table
from .traits import Mirror, follow, in_turn, setting
from .view.export import writers
from .view.export.html_page import report_of
from .view.scene.director import Director
from .view.widgets.hosts import keep_while_shown

if TYPE_CHECKING:
    from .view.widgets.controls import Controls
    from .view.widgets.dashboard import Widgets
    from .view.widgets.surface import PotentialSurface
    from .view.widgets.viewer import DistancePlot, Scatter, Viewer

PLOTS = {
    "map": ("frame", "color", "by"),
    "scatter": ("x", "y", "color", "by"),
    "markers": ("features", "count", "by"),
    "dots": ("features", "count", "by"),
    "violins": ("features", "count", "by"),
    "tree": (),
    "trends": ("branch", "features", "count", "by"),
    "compare": ("condition", "sample", "pair", "within", "features", "count", "by"),
    "rules": (),
    "outliers": ("count", "frame"),
}


def _table(parts: Parts) -> Table:
    return parts.computation.plan.table


class Explorer(HasTraits):
    """A table in motion. Make one with `explore` or `load`, and display it in a cell.

    Its traits are two-way with the controls. A row is always its position in the caller's table,
    and results wait for work under way.
    """

    def __init__(self, parts: Parts, keeping: Keeping | None = None) -> None:
        super().__init__()
        self._parts, self._keeping = parts, keeping or Keeping(parts, None)
        self._computation, self._editing = parts.computation, parts.editing
        self._director = Director(parts)
        follow(self, parts)
        weakref.finalize(self, self._keeping.retire).atexit = False

    # Traits

    prepare = setting("prepare", "What is done to the values, as in `explore`. None chooses.")
    embedding = setting("embedding", "The space in which rows move, as in `explore`. None chooses.")
    sigma = setting("sigma", "How far each point feels its neighbours. None chooses.")
    mass = setting("mass", "Lighter points slip over small bumps. None is 1 / 4σ².")
    basis = setting("basis", "The most centres, an array of them, or None.")
    filter_iterations = setting("filter_iterations", "Passes of the SVD-entropy feature filter.")
    stage_length = setting("stage_length", "How long each stage runs. None stops as points meet.")
    stages = setting("stages", "How many stages the first run has. None chooses.")
    equalise = setting("equalise", "Whether full and thin parts pull alike. None chooses.")
    categories = setting("categories", "Which labels are features: True, False, names or None.")
    batch = setting("batch", "A column, several, or one value per row, to align before the map.")
    color = Mirror(
        "view.color",
        lambda parts: parts.view.color.given,
        lambda parts, value: parts.view.set_trait("color", ColorChoice.of(value, _table(parts))),
        "A column, a value per row, 'clusters', 'confidence', 'coverage', 'faithfulness', "
        "'isolation', 'wave', 'position', 'branch', or None.",
    )
    color_range = Mirror(
        "view.color",
        lambda parts: parts.view.color.limits,
        lambda parts, value: parts.view.choose_range(value),
        "The values at the two ends of a column's colours. None, or a new colour, chooses them.",
    )
    axes = Mirror(
        "view.axes",
        lambda parts: parts.view.axes,
        lambda parts, value: parts.steering.choose_axes(value),
        "The three dimensions on show, or two for a flat view: by number or by name.",
    )
    frame = Mirror(
        "playhead.frame",
        lambda parts: parts.playhead.frame,
        lambda parts, value: parts.steering.pause_at(value),
        "The frame at which the view is paused. Setting it pauses; -1 is the last.",
    )
    selection = Mirror(
        "selection.rows",
        lambda parts: _table(parts).for_caller(parts.selection.rows),
        lambda parts, value: parts.selection.select(_table(parts).positions(value, "selection")),
        "The selected rows' positions, sorted. Takes a list, an integer array or a mask.",
    )
    focus = Mirror(
        "selection.focus",
        lambda parts: _table(parts).row_for_caller(parts.selection.focus),
        lambda parts, value: parts.selection.set_trait(
            "focus", None if value is None else _table(parts).one_row(value)
        ),
        "The row whose distances and wave function are shown. Selecting one row sets it.",
    )
    status = Mirror(
        "computation.status",
        lambda parts: parts.computation.status,
        None,
        "'computing', 'ready', 'cancelled', 'error' or 'closed'.",
    )

    # Running

    @in_turn
    def next_stage(self, from_frame: int | None = None, *, keep_potential: bool = False) -> None:
        """Add a stage: the points start again from rest, in the potential that they now make.

        From the fourth stage on, packets that gather are half as wide, so that clumps tighten and
        stay apart. With `from_frame` it starts there and later frames are dropped.
        `keep_potential` goes on with the potential of the original data.
        """
        self._parts.steering.next_stage(from_frame, keep_potential)

    @in_turn
    def settle(self, from_frame: int | None = None, *, step: float | None = None) -> None:
        """Add short steps from rest, in one potential, until nothing moves.

        Clumps that have gathered settle in the potential that they make. An equalised run, or one
        in coordinates of your own, keeps that of the original data. Each step takes the time
        `step`, by default that of a stage. `from_frame` is as in `next_stage`.
        """
        self._parts.steering.settle(from_frame, step)

    @in_turn
    def back(self) -> None:
        """Drop the last stage."""
        self._parts.steering.back()

    def wait(self, timeout: float | None = None) -> Self:
        """Block until the work under way is done, and raise its error if it failed."""
        self._computation.wait(timeout)
        return self

    def cancel(self) -> None:
        """Stop the work under way. Finished stages stay, or else the last result returns."""
        self._computation.cancel()

    def close(self) -> None:
        """Stop all work and close the widgets. The saved output and the results remain."""
        self._computation.close()
        self._keeping.flush()
        if "_widgets" in vars(self):
            self._widgets.saved.flush()
            self._widgets.close()

    # Results

    @property
    def n_frames(self) -> int:
        """The number of frames over all stages. Frame 0 is the data."""
        return self._computation.result().n_frames

    def positions(self, frame: int = -1) -> Array:
        """Every row's place, as (n, d). Removed and skipped rows are NaN.

        For a Dask table, this, `distances` and `coverage` return Dask arrays.
        """
        model = self._computation.reachable_result()
        if model.table.remote is None:
            return model.positions(model.frame_index(frame))
        return cast(Array, model.space.remote.positions(model.own, model.frame_index(frame)))

    def distances(self, row: int, frame: int = -1) -> Array:
        """The distance from `row` to every row, over all dimensions."""
        positions, table = self.positions(frame), _table(self._parts)
        row = table.one_row(row) if table.remote is None else row
        return ((positions - positions[row]) ** 2).sum(axis=1) ** 0.5

    def clump(self, row: int, frame: int = -1) -> Array:
        """The positions of the rows that lie together with `row`, as a double-click finds them."""
        model, table = self._computation.result(), _table(self._parts)
        return table.for_caller(model.clump(table.one_row(row), model.frame_index(frame)))

    def coverage(self) -> Array:
        """How fully the basis represents each row, from 0 to 1."""
        model = self._computation.reachable_result()
        is_remote = model.stages and model.table.remote is not None
        return (
            cast(Array, model.space.remote.coverage(model.own)) if is_remote else model.coverage()
        )

    @property
    def features(self) -> list[Hashable]:
        """The names of the columns that are ticked, and that the filter kept."""
        return self._computation.result().space.prepared.features

    def dropped_features(self, start: int, stop: int) -> list[Hashable]:
        """The features that filter pass `start` kept and pass `stop` did not. Pass 0 keeps all."""
        start, stop = sorted((whole("start", start), whole("stop", stop)))
        return self._computation.result().space.dropped(start, stop)

    @property
    def selected(self) -> Any:
        """The selected rows, in the caller's own table type. Set it to rows of that table."""
        return _table(self._parts).take(self._parts.selection.rows)

    @selected.setter
    def selected(self, rows: Any) -> None:
        self._parts.selection.select(_table(self._parts).find(rows))

    @property
    def labels(self) -> pd.Series:
        """Each row's cluster name on the caller's index, missing where it has none."""
        return self._clusters().series(_table(self._parts).index)

    @labels.setter
    @in_turn
    def labels(self, labels: Any) -> None:
        now = self._clusters()
        given = Clusters()
        if labels is not None:
            given = now.relabelled(_table(self._parts).per_row(labels, "labels"))
        self._parts.labelling.edit(lambda _: given)

    def all_labels(self) -> Array:
        """Every row's cluster name, or None, as an array.

        For a Dask table `labels` covers the rows on show, and this is a lazy Dask array of all.
        """
        model, clusters = self._computation.reachable_result(), self._clusters()
        if model.table.remote is None:
            return clusters.labels(len(model.table))
        codes = clusters.codes_for(len(model.table))
        everywhere = model.space.remote.labels(codes, model.landmark_rows)
        names = np.array([*clusters.names, None], object)
        return everywhere.map_blocks(partial(np.take, names), meta=names[:0])

    def _clusters(self) -> Clusters:
        self._computation.until_idle()
        return self._parts.labelling.clusters

    def jaccard(self, truth: Any) -> float:
        """The pair Jaccard score of the clusters against a column, or one class per row."""
        labels = self.labels.to_numpy()
        return pair_jaccard(_table(self._parts).per_row(truth, "truth").to_numpy(), labels)

    def crosstab(self, truth: Any) -> pd.DataFrame:
        """Row counts, by cluster and known class."""
        clusters, table = self._clusters(), _table(self._parts)
        return crosstab(table, truth, clusters.codes_for(len(table)), clusters.names)

    def markers(self, name: str, count: int = 10, *, against: str | None = None) -> pd.DataFrame:
        """The original features that most set a cluster apart from the rest, or `against` one.

        `effect` is the difference of the two means, in standard deviations. For counts and
        intensities, all three are taken after evening out depth and taking logarithms, as
        `attrs["scale"]` says.
        """
        return self._parts.results.markers(name, count, against)

    @in_turn
    def summary(self) -> pd.DataFrame:
        """A row per cluster: its size, its stability from 0 to 1, what marks it, and its borders.

        Means are inside against outside, on the scale of `markers`. If there are no clusters yet,
        they are found first.
        """
        clusters = self._some_clusters()
        return self._parts.results.summary(self._computation.result(), clusters)

    @in_turn
    def profile(self) -> pd.DataFrame:
        """A row per cluster over every column, feature or not, in the table's own units.

        A number has its mean under its own name, and a category its share as "column = value".
        `attrs["overall"]` has the same for all rows. Finds clusters first if there are none.
        """
        clusters = self._some_clusters()
        return self._parts.results.profile_table(self._computation.result(), clusters)

    @in_turn
    def borders(self) -> pd.DataFrame:
        """A row for each pair of clusters that are neighbours, judged in the prepared rows.

        `kind` is "gap" if hardly any rows lie between them, "neck" if they touch but the rows thin
        out, "none" for slices of one continuum, and "unclear" if too few links join them to tell.
        `barrier` is how much harder the border is to
        cross than the clusters themselves, and `links` counts the pairs of neighbours that span
        it. `column` names one that makes the split alone. Finds clusters first if there are none.
        """
        clusters = self._some_clusters()
        return self._parts.results.border_table(self._computation.result(), clusters)

    @in_turn
    def compare(
        self, condition: Any, *, sample: Any = None, pair: Any = None, within: str | None = None
    ) -> pd.DataFrame:
        """Which clusters grow or shrink between conditions, or which columns change `within` one.

        `condition`, `sample` and `pair` are each a column's name or one value per row. The sample
        is the unit of the test, and `pair` names the donor who gave a sample to each condition.
        With no `sample`, rows count as independent subjects, which cells are not.

        Each condition has a column of its mean share or value. `effect` is the second against the
        first: for shares as a log2 ratio, for values as a difference. `q` is the false discovery
        rate. `attrs["samples"]` has each sample's values, and `attrs["notes"]` what was assumed.
        """
        clusters, asked = self._some_clusters(), Comparison(condition, sample, pair, within)
        found = self._director.questions.compare(self._computation.result(), clusters, asked)
        for text in found.attrs["warnings"]:
            warnings.warn(text, stacklevel=3)
        return found

    @in_turn
    def rules(self) -> pd.DataFrame:
        """For each cluster, a `rule` of at most four conditions, to give to `DataFrame.query`.

        `precision` is the share of the rows that meet it which are in the cluster, and `recall` the
        share of the cluster that meets it. Both are measured on rows that did not choose the rule.
        If no short rule fits, `note` says so, and the rule may be missing.
        """
        clusters = self._some_clusters()
        return self._director.questions.rules(self._computation.result(), clusters).table.copy()

    def outliers(self, count: int = 20) -> pd.DataFrame:
        """The rows that are least like any others, oddest first, with the columns that say `why`.

        `isolation` is about 1 for a usual row. Columns that are no features count too.
        """
        return self._director.questions.outliers(self._computation.result(), count)

    def reproducibility(self) -> pd.Series:
        """For each cluster, how well it comes back without a random tenth of the rows, from 0 to 1.

        It is the mean Jaccard overlap with its best match when the rest are clustered again. Finds
        clusters first if there are none.
        """
        clusters = self._some_clusters()
        scores = self._parts.results.reruns.scores(self._computation.result(), clusters)
        return pd.Series(
            scores, pd.Index(clusters.names, object, name="cluster"), name="reproducibility"
        )

    @in_turn
    def levels(self) -> pd.DataFrame:
        """Up to twelve nested clusterings, a column each from coarse to fine.

        Clusters are numbered from the largest, and rows in none have -1. `attrs["automatic"]` is
        the column that `auto_cluster()` names.
        """
        return self._parts.clustering.tree().table(_table(self._parts).index)

    @property
    @in_turn
    def confidence(self) -> pd.Series:
        """How firmly each row belongs to its cluster, from 0 to 1. Removed rows have NaN.

        Until there are clusters, it speaks of those that `auto_cluster()` would name.
        """
        model, clusters = self._computation.result(), self._clusters()
        if clusters.entries:
            verdict = self._parts.results.verdict(model, clusters)
        else:
            tree = self._parts.clustering.tree()
            codes = tree.labels(tree.automatic)
            verdict = membership_strength(model, codes, codes.max() + 1)
        return pd.Series(verdict.confidence, model.table.index, name="confidence", copy=True)

    @in_turn
    def _some_clusters(self) -> Clusters:
        if not self._clusters().entries:
            self.auto_cluster()
        return self._clusters()

    @property
    def notes(self) -> list[str]:
        """What was done to the table and what was found, as the widget reports it."""
        model, computation = self._computation.result(), self._computation
        stale = found_elsewhere(model, self._clusters())
        latest = filter(None, [stale and f"{stale}.", computation.news])
        return [*model.notes(), *computation.warnings(), *latest]

    # Clusters

    @in_turn
    def auto_cluster(
        self,
        n_clusters: int | None = None,
        *,
        frame: int | None = None,
        level: int | None = None,
        min_size: int | None = None,
    ) -> None:
        """Name the clumps with which the first run ends, at the present settings.

        A group of fewer rows than `min_size` is no cluster. With `n_clusters`, that is by default a
        twentieth of an average cluster.

        With `frame`, name the clumps of that frame instead. Outliers stay unassigned. The new
        clusters take the place of the old ones, and `undo` brings those back. A name that you typed
        goes to the new cluster that has mostly the same rows.

        With `level`, name that column of `levels()`. Names that you typed then survive.
        """
        if level is not None:
            if n_clusters is not None or frame is not None or min_size is not None:
                raise ValueError("Give level alone, without n_clusters, frame or min_size.")
            return self._parts.clustering.choose_level(level)
        frame = None if frame is None else self._computation.result().frame_index(frame)
        self._parts.clustering.start(n_clusters, frame, min_size)
        self._computation.finish()

    @in_turn
    def assign(self, name: str, rows: Any = None, color: str | None = None) -> None:
        """Put `rows`, by default the selection, in the cluster `name`, which may be new."""
        table, selected = _table(self._parts), self._parts.selection.rows
        self._editing.assign(
            name, selected if rows is None else table.positions(rows, "rows"), color
        )

    @in_turn
    def rename(self, name: str | Mapping[str, str], new_name: str | None = None) -> None:
        """Rename a cluster, or several at once as {old: new}. Any that share a name are merged."""
        if isinstance(name, Mapping) and new_name is None:
            return self._editing.rename_all(name)
        self._editing.rename(name, new_name)

    @in_turn
    def recolor(self, name: str, color: str) -> None:
        """Give a cluster any CSS or matplotlib colour."""
        self._editing.recolor(name, color)

    @in_turn
    def merge(self, names: list[str]) -> None:
        """Join clusters under the first one's name and colour."""
        self._editing.merge(names)

    @in_turn
    def split(self, name: str) -> None:
        """Divide one cluster that was found into its two branches. The others stay."""
        self._editing.split(name)

    @in_turn
    def hide(self, name: str, hidden: bool = True) -> None:
        """Stop drawing a cluster, or draw it again. It still shapes the potential."""
        self._editing.hide(name, hidden)

    @in_turn
    def delete(self, name: str) -> None:
        """Forget a cluster. Its rows stay, unassigned."""
        self._editing.delete(name)

    @in_turn
    def remove(self, name: str, *, align: bool = True) -> None:
        """Take a cluster out, then filter, embed and evolve the rest afresh.

        The new picture is turned to match the old one, unless `align` is False.
        """
        self._editing.remove(name, align)

    @in_turn
    def isolate(self, name: str) -> None:
        """Set every other row aside, and analyse this cluster afresh, with its own map and σ.

        Clusters found within it get names like "T cells / 2", and keep them after `restore`.
        """
        self._editing.isolate(name)

    @in_turn
    def restore(self, name: str | None = None) -> None:
        """Bring back the removed cluster `name`, or leave the isolated one. By default, all."""
        self._editing.restore(name)

    @in_turn
    def undo(self) -> None:
        """Take back the last change to clusters, removals or the trace, or mouse selection."""
        self._parts.labelling.history.undo()

    @in_turn
    def redo(self) -> None:
        """Make again the change that `undo` took back."""
        self._parts.labelling.history.redo()

    @in_turn
    def trace(self, start: Any = None) -> pd.DataFrame:
        """Each row's `position` along its filament, from 0 to 1, and its `branch`.

        `start` is a row's position or label, or a cluster's name. From there gaps are bridged, and
        every row is ordered. None starts at an end of the largest filament; rows off it get missing
        values, as all do if there is none. `attrs["shape"]` is "line", "loop", "tree", "network",
        "sheet" or "clump". It is worked out in the prepared rows, and `undo` takes it back.
        """
        self._computation.until_idle()
        self._parts.tracing.begin(start)
        self._computation.finish()
        return self._last_trace().table(_table(self._parts).index)

    @in_turn
    def trends(self, branch: Any = None, count: int = 10) -> pd.DataFrame:
        """The features that change most along a branch of the trace, or along any.

        `effect` is the spread of a feature's curve over the scatter about it, and `peak` the
        position where it is highest. The other columns are positions, and hold the smoothed values.
        `attrs["columns"]` has the other columns that follow the position, and `attrs["fork"]` what
        differs between the arms at the branch's fork. Traces first if there is no trace.
        """
        trace = self._last_trace()
        number = None if branch is None else trace.number(branch)
        return self._parts.results.changes(self._computation.result(), trace, number).frame(count)

    @in_turn
    def _last_trace(self) -> Trace:
        self._computation.until_idle()
        if self._parts.tracing.trace is None:
            self._parts.tracing.begin()
            self._computation.finish()
        if self._parts.tracing.trace is None:
            raise RuntimeError("There is no trace, as the work was cancelled.")
        return self._parts.tracing.trace

    @in_turn
    def predict(self, data: Any, *, missing: str | None = None, batch: Any = None) -> pd.DataFrame:
        """Label later rows, and change nothing. Finds clusters first if there are none.

        The nearest explored rows vote: `confidence` is the share of the winning `cluster`, and
        `runner_up` comes next. A row whose `novelty` is above 1 is of an unseen kind, and gets no
        cluster. `attrs["notes"]` says what was done to the rows. The arguments are `add_points`'s.
        """
        self._some_clusters()
        return self._parts.adding.predict(data, missing, batch)

    @in_turn
    def add_points(
        self, data: Any, refit: bool = False, *, missing: str | None = None, batch: Any = None
    ) -> pd.DataFrame:
        """Add rows, with columns matched by name, and return `predict`'s columns and `coverage`.

        By default they pass through the stored filter, embedding and potential, and the old rows
        do not move. With `refit`, all rows are embedded and evolved together on the features
        already chosen; see `disturbance`. A row of an unseen kind gets no cluster. After `trace`,
        each also gets a position and a branch. `missing` is as in `explore`, and by default what
        was given there. A few columns may be lacking. If batches are aligned, the rows' own column
        says which they are from, or else `batch`, as one label or one per row.
        """
        return self._parts.adding.add(data, refit, missing, batch)

    @property
    def disturbance(self) -> pd.DataFrame | None:
        """What the last `add_points` did to each old cluster, if it refitted.

        `shift` is the median move of its rows' final places, in σ, with the two pictures laid over
        each other. `strayed` counts its rows that have come to lie among another cluster's.
        """
        self._computation.until_idle()
        return self._parts.adding.disturbance

    # Keeping

    @in_turn
    def save(self, path: PathLike) -> None:
        """Keep the whole exploration in one file, for `load`. A failure keeps the old file."""
        clusters, model = self._clusters(), self._computation.finished
        if model is not None and clusters.branches is not None:
            self._parts.results.verdict(model, clusters)
        SavedState.of(self._parts).write(path)
        self._keeping.saved = clusters

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle is the archive that `save` writes, with any transformer of the user's own."""
        with TemporaryDirectory() as folder:
            saved = self._keeping.saved
            self.save(Path(folder, "pickled.dqc"))
            self._keeping.saved = saved
            archive = Path(folder, "pickled.dqc").read_bytes()
        return unpickle, (archive, own_transformer(self._computation.plan.settings.embedding))

    @in_turn
    def annotate(self, adata: Any, key: str = "dqc", *, frame: int = -1) -> None:
        """Write `obs[key]`, `obsm["X_" + key]` and the colours, matching cells by name.

        Rows that had no names are matched by position, if there are equally many.

        `scanpy.pl.embedding(adata, key, color=key)` then draws `frame`. If there are no clusters
        yet, they are found first. Cells that were not explored get missing values. A trace goes
        into `obs[key + "_position"]` and `obs[key + "_branch"]`.

        Later frames are gathered, and their strands are no trajectory. The data's own map is in
        `obsm["X_" + key + "_first"]`. `obs` also gets `key + "_confidence"`, and if the clusters
        come from the tree, `key + "_level_0"` and so on.
        """
        clusters = self._some_clusters() if is_anndata(adata) else self._clusters()
        model, colors = self._computation.result(), {e.name: e.color for e in clusters.entries}
        labels = clusters.series(model.table.index)
        places = {"": model.positions(model.frame_index(frame)), "_first": model.positions(0)}
        more = self._parts.results.row_table(model, clusters, self._parts.tracing.trace)
        annotate(adata, key, model.table, labels, colors, places, more)

    @in_turn
    def to_code(self) -> str:
        """The cell that brings back the settings and the clusters, and says what it cannot."""
        self._computation.until_idle()
        return as_code(self._parts)

    def to_html(self, path: PathLike) -> None:
        """Write one page that works offline: the player, its colours, the summary and the notes."""
        writers.write_page(self._director, report_of(self._director, self.notes), path)

    def to_png(
        self, path: PathLike, frame: int | None = None, size: Sequence[int] = (1200, 900)
    ) -> None:
        """Write one frame from the current camera: by default the paused one, else the last.

        A path that ends in .svg, .pdf, .jpg or .tif gets that format.
        """
        writers.write_still(self._director, path, frame, size)

    def to_gif(self, path: PathLike, size: Sequence[int] = (640, 480)) -> None:
        """Write the animation from the current camera, as a loop."""
        writers.write_gif(self._director.picture(), path, size)

    @in_turn
    def plot(self, kind: str = "map", *, ax: Any = None, **options: Any) -> Any:
        """Draw with matplotlib, on `ax` or a figure one journal column wide, and return the Axes.

        ========== =====================================================================
        "map"      The picture. `frame` is the paused one or else 0; `color` as the trait
        "scatter"  The rows by the columns `x` and `y`
        "markers"  A heat map of `features`, or of each cluster's `count` best
        "dots"     The same as dots, sized by the share of the rows that have each
        "violins"  How `features` are spread in each cluster
        "tree"     The tree of clusters
        "trends"   Along `branch`: `features`, or the `count` that change most
        "compare"  A dot for each sample. Takes the arguments of `compare`, or its last
        "rules"    Each cluster's rule, with its precision and recall
        "outliers" The picture, with the `count` oddest rows ringed
        ========== =====================================================================

        `features` may name any column of numbers. `by` is a column of conditions. It gives each a
        colour or a column, or for "map", "scatter" and "trends" a panel, and then an array of Axes.
        Clusters are found, or a trace is made, if the figure needs them.
        """
        if kind not in PLOTS:
            raise ValueError(f"kind must be one of {', '.join(map(repr, PLOTS))}; got {kind!r}.")
        if unknown := options.keys() - PLOTS[kind]:
            takes = ", ".join(PLOTS[kind]) or "no option"
            raise TypeError(f"plot({kind!r}) takes {takes}; got {', '.join(sorted(unknown))}.")
        from .view.figures.plotting import plot

        if kind not in ("map", "scatter", "outliers"):
            self._last_trace() if kind == "trends" else self._some_clusters()
        return plot(self._director, kind, ax, **options)

    # Widgets

    def scatter(self, x: Any, y: object = None) -> "Scatter":
        """A second live view, by two columns or genes, or a key of `obsm` such as "spatial".

        It shares the selection and the colours, so a lasso in either view gates the other.
        """
        return self._open_widgets().scatter_of(self._computation.result(), x, y)

    @cached_property
    def _widgets(self) -> "Widgets":
        from .view.widgets.dashboard import Widgets  # Scripts do not pay for importing ipywidgets.

        widgets = Widgets(self._parts, self._director, self._keeping)
        weakref.finalize(self, widgets.close).atexit = False
        return widgets

    def _open_widgets(self) -> "Widgets":
        if self.status == "closed":
            raise RuntimeError(CLOSED)
        keep_while_shown(self)
        return self._widgets

    @property
    def viewer(self) -> "Viewer":
        """The animation alone."""
        return self._open_widgets().viewer

    @property
    def controls(self) -> "Controls":
        """The tabs and the status line alone."""
        return self._open_widgets().controls

    @property
    def distance_plot(self) -> "DistancePlot":
        """Every row's distance from the `focus` row, moving with the animation."""
        return self._open_widgets().distance_plot

    @property
    def potential_surface(self) -> "PotentialSurface":
        """The potential over two dimensions, as a pythreejs scene."""
        self._computation.result()
        return self._open_widgets().surface

    def _ipython_display_(self) -> None:
        if self.status == "closed":
            print(self)
        else:
            self._open_widgets().display()

    def _display_(self) -> Any:
        """marimo's way to show an object."""
        return repr(self) if self.status == "closed" else self._widgets.for_marimo()

    def __repr__(self) -> str:
        table = _table(self._parts)
        return (
            f"<Explorer of {len(table):,} rows × {len(table.features):,} features: {self.status}>"
        )


def unpickle(archive: bytes, embedding: Any) -> Explorer:
    """Pickles name this function, so it keeps its name and place."""
    with TemporaryDirectory() as folder:
        Path(folder, "pickled.dqc").write_bytes(archive)
        return Explorer(read_state(Path(folder, "pickled.dqc"), embedding, None))
