"""The method. The explorer and the estimators all come here."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..quantum.evolution import Evolution, default_mass
from ..quantum.stages import run_stage
from ..runtime.checks import DaskClient
from ..runtime.progress import quietly, report
from ..tables.table import Table
from .evolving import at_rest, choose_motion, evolve, following, known_stage, placed
from .model import Model
from .motion.motion import Motion
from .motion.track import Track
from .neighbours.landmarks import Landmarks
from .preparation.prepared import prepare
from .settings import Settings
from .space import Space, embed

PREVIEW_ABOVE, PREVIEW_ROWS, PREVIEW_CENTERS = 400, 2_000, 120


def fit(
    table: Table,
    settings: Settings,
    earlier: Sequence[Model] = (),
    show: Callable[[Model], None] | None = None,
    client: DaskClient = None,
) -> Model:
    """Prepared rows, their neighbours, a map, packets in diffusion coordinates, and their stages.

    The model's `clumps` and `tree` follow from those. Whatever still holds of `earlier` models is
    reused, and `show` gets unfinished ones on the way.
    """
    drafts = Drafts(table, settings, earlier, show)
    if (space := drafts.known_space()) is None:
        prepared = prepare(table, settings, [model.space.prepared for model in earlier])
        neighbours = Landmarks(prepared)
        space = embed(neighbours, settings, [m.space for m in earlier], drafts.sketch, client)
    motion = drafts.known_motion(space) or choose_motion(space, settings)
    for track in evolve(space, motion, settings.steps, drafts.known_tracks(space)):
        model = drafts.model_of(space, track)
    return model


class Drafts:
    """What one fit takes from earlier models, and shows while it works."""

    def __init__(
        self,
        table: Table,
        settings: Settings,
        earlier: Sequence[Model],
        show: Callable[[Model], None] | None,
    ) -> None:
        self.table, self.settings, self.earlier, self.show = table, settings, earlier, show
        self._queries: Track | None = None

    def known_space(self) -> Space | None:
        return next(
            (m.space for m in self.earlier if m.space.suits(self.table, self.settings)), None
        )

    def known_tracks(self, space: Space) -> list[Track]:
        return [model.own for model in self.earlier if model.space is space]

    def known_motion(self, space: Space) -> Motion | None:
        """If there is none, and choosing one will be slow, the rows are shown at rest meanwhile."""
        for model in self.earlier:
            same = model.space is space and model.settings.of_motion == self.settings.of_motion
            if same and model.own.steps:
                return model.motion
        if self.show is not None and not space.known("choice"):
            quick = space.embedding.map is not None or space.known("sigma")
            sigma = self.settings.sigma or (space.sigma if quick else space.spacing)
            motion = Motion(sigma, self.settings.mass or default_mass(sigma))
            self.show(self._with_queries(space, at_rest(space, motion)))
        return None

    def sketch(self, space: Space) -> None:
        if self.show is not None:
            own = at_rest(space, Motion(1.0, 1.0))
            self.show(Model(self.table, self.settings, space, own, preview=True))

    def model_of(self, space: Space, own: Track) -> Model:
        model, steps = self._with_queries(space, own), self.settings.steps
        if self.show is not None:
            self.show(model)
            is_slow = own.motion.packets is None and len(own.rows) > PREVIEW_ABOVE
            is_next = steps and not own.stages and model.queries is None
            if is_slow and is_next and not known_stage(own, steps[0], self.known_tracks(space)):
                self.show(replace(model, own=_preview(own), preview=True))
        return model

    def _with_queries(self, space: Space, own: Track) -> Model:
        rows = self.settings.active_rows(self.table)
        if len(rows := rows[rows >= self.settings.fitted_count(self.table)]):
            known = [m.queries for m in self.earlier if m.space is space and m.queries]
            if self._queries is None or self._queries.motion is not own.motion:
                before = self._queries or next(iter(known), None)
                self._queries = placed(self.table, rows, space, own.motion, before)
            self._queries = following(self._queries, own, known)
        return Model(self.table, self.settings, space, own, self._queries)


def _preview(own: Track) -> Track:
    """A rough first stage of some of the rows."""
    report("Previewing")
    some, motion = own.sample(min(PREVIEW_ROWS, len(own.rows) // 2)), own.motion
    with quietly():
        rough = Evolution(
            some.start,
            sigma=motion.sigma,
            mass=motion.mass,
            basis=PREVIEW_CENTERS,
            precision="single",
        )
        return some.with_stage(
            run_stage(rough, some.start, motion.stage_length, None, motion.stage_time)
        )
