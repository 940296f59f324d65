"""Makes the parts of one exploration, and ties each to those that it must follow."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from traitlets import Bunch

from ..model.settings import OF_ONE_SPACE, Anchor, Removal, Step
from ..runtime.checks import Array, DaskClient
from ..tables.source import FileOptions
from .adding import Adding
from .clustering import Clustering
from .computation import Computation
from .editing import Editing
from .labelling import Labelling
from .lock import StateLock
from .plan import Plan
from .results import Results
from .steering import Steering
from .tracing import Tracing
from .view import ColorChoice, Playhead, Selection, View, mode_name


class Call(NamedTuple):
    """What `explore` was told that no part holds, so that the call can be written again."""

    variable: str | None = None
    columns: Any = None
    color: Hashable | None = None
    autosave: Any = None
    features: tuple[Hashable, ...] = ()  # That the call gave
    exclude: Sequence[Hashable] = ()
    file: FileOptions = FileOptions()
    transpose: bool = False
    automatic: bool = True  # Whether its embedding was, as that bears on the features


class Removed(NamedTuple):
    """What undo restores of a plan. It holds no table, as each `add_points` makes a new one."""

    removals: tuple[Removal, ...]
    anchor: Anchor | None
    steps: tuple[Step, ...]
    of_one_space: dict[str, float | None]
    of_space: tuple[object, ...]

    @classmethod
    def of(cls, plan: Plan) -> "Removed":
        settings = {name: plan.setting(name) for name in OF_ONE_SPACE}
        return cls(
            plan.settings.removals,
            plan.settings.anchor,
            plan.settings.steps,
            settings,
            plan.of_space,
        )


class Parts:
    def __init__(self, plan: Plan, client: DaskClient = None) -> None:
        self.lock = lock = StateLock()
        self.computation = computation = Computation(plan, client, lock)
        self.labelling, self.selection = Labelling(lock), Selection(lock)
        self.view, self.playhead = View(lock), Playhead(lock)
        self.call = Call()

        self.steering = Steering(computation, self.playhead, self.view)
        self.editing = Editing(computation, self.labelling, self.selection)
        self.clustering = Clustering(computation, self.labelling)
        self.results = Results(computation, self.labelling)
        self.tracing = Tracing(computation, self.labelling)
        self.adding = Adding(computation, self.labelling, self.tracing)

        computation.observe(self._follow_model, "model")
        self.labelling.observe(lambda _: self._reveal("clusters"), "reveals")
        self.tracing.observe(lambda _: self._reveal("position", "branch"), "reveals")
        self.tracing.observe(self._follow_trace, "trace")
        self.labelling.history.track(lambda: self.selection.rows, self._restore_selection)
        self.labelling.history.track(lambda: Removed.of(computation.plan), self._restore_removals)

    def _follow_model(self, change: Bunch) -> None:
        model, view = change["new"], self.view
        view.axes = view.axes_within(len(model.space.dimensions))
        self.playhead.fit(model.n_frames - 1)

    def _reveal(self, *modes: str) -> None:
        """Colour by the first, unless one of them is on show."""
        table = self.computation.plan.table
        if self.view.color.mode not in modes:
            self.view.color = ColorChoice.of(mode_name(modes[0], table), table)

    def _follow_trace(self, change: Bunch) -> None:
        if change["new"] is None and self.view.color.mode in ("position", "branch"):
            self.view.color = ColorChoice()
            if self.labelling.clusters.entries:
                self._reveal("clusters")

    def _restore_selection(self, rows: Array) -> None:
        self.selection.select(rows[rows < len(self.computation.plan.table)])

    def _restore_removals(self, then: Removed) -> None:
        plan, self.computation.news = self.computation.plan, ""
        if then.removals != plan.settings.removals:
            anchor = then.anchor if then.of_space == plan.of_space else None
            restored = plan.replaced(removals=then.removals, anchor=anchor, steps=then.steps)
            if restored.settings.isolated != plan.settings.isolated:
                restored = restored.changed(**then.of_one_space)
            self.computation.request(restored)
            self.computation.settings_revision += 1
