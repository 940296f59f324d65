"""Keeps a plan and its result in step, through the background worker."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import sklearn

from ..model.evolving import at_rest
from ..model.fitting import fit
from ..model.model import Model
from ..runtime.checks import DaskClient
from ..runtime.progress import TaskBar, listening
from ..runtime.threads import Job, Worker, blas_for
from .lock import Observed, Part, StateLock
from .plan import FROM_DATA, Plan

SECONDS_BETWEEN_REPORTS = 0.1
CLOSED = "This explorer is closed; call explore() for a new one."
Sequel = Callable[[Model, Job], None]


class Computation(Part):
    status = Observed[str]("ready")  # Or "computing", "cancelled", "error" or "closed"
    model = Observed[Model | None](None)  # The one on show, which may be unfinished
    sketch = Observed[Model | None](None)  # What to draw until there is a first run
    progress = Observed[tuple[str, float]](("", 0.0))
    # Counts up whenever `setting` may give something new.
    settings_revision = Observed[int](0)
    problem = Observed[str]("")
    news = Observed[str]("")  # What the last command found
    remarks = Observed[dict[str, str | None]]({})  # Warnings that last, by topic

    def __init__(
        self, plan: Plan, client: DaskClient = None, lock: StateLock | None = None
    ) -> None:
        super().__init__(lock)
        self.plan, self.client = plan, client
        self.finished: Model | None = None  # The last run that was completed
        self.worker = Worker("dqc-worker")
        self.progress_is_shown = False  # By a widget, so that waiting need not draw a bar
        self._draft: Model | None = None  # The newest run, shown or not
        self._kept: list[Model] = []  # Of the wholes around an isolated cluster
        self._error: BaseException | None = None
        self._error_raised = False
        self._idle = threading.Event()
        self._idle.set()
        self._reported_at = 0.0
        self._turn = threading.RLock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Held through a whole command, so that another thread's cannot displace its work."""
        if self.worker.is_current() or self.lock.held:  # An observer, within someone's turn
            yield
            return
        with self._turn:
            yield

    def setting(self, name: str) -> Any:
        """Its value right now. One that the data decides reads as the value on show."""
        value, model = self.plan.setting(name), self.model
        if value is not None or model is None or name not in FROM_DATA:
            return value
        return len(model.settings.first_steps) if name == "stages" else getattr(model.motion, name)

    def change(self, **settings: Any) -> None:
        """Change settings, and compute what follows from them."""
        with self.lock:
            plan = self.plan.changed(**settings)
            if plan != self.plan or self.status in ("cancelled", "error"):
                self.request(plan.with_steps(plan.settings.steps or None))
        # Outside the lock, so that a user's observer can wait for the new result.
        self.settings_revision += 1

    def edit(self, change: Callable[[Plan], Plan]) -> None:
        """Compute `change(plan)`, unless that is the same plan."""
        with self.lock:
            if (plan := change(self.plan)) != self.plan:
                self.request(plan)

    def request(self, plan: Plan, then: Sequel | None = None) -> None:
        """Make `plan` the one to compute. `then` runs in the background on its result."""
        with self.lock:
            if self.status == "closed":
                raise RuntimeError(CLOSED)
            self.plan, self._error, self.problem, self.news = plan, None, "", ""
            self._idle.clear()
            config = sklearn.get_config()  # It is per thread, and a user's pipeline may need it.

            def work(job: Job) -> None:
                with sklearn.config_context(**config), blas_for(len(plan.table)):
                    self._work(plan, job, then)

            self.worker.submit(work)
            self.progress, self.status = ("Starting", 0.0), "computing"

    def after_result(
        self, work: Callable[[Model], Any], adopt: Callable[[Model, Any], None]
    ) -> None:
        """In the background, do `work` on the plan's result, then `adopt` under the lock."""

        def then(model: Model, job: Job) -> None:
            result = work(model)
            with self.lock:
                job.checkpoint()
                adopt(model, result)

        with self.lock:
            self.request(self.plan, then)

    def computed_aside(self, plan: Plan) -> Model:
        """For `after_result`'s work: the run of another plan, shown nowhere until it is adopted."""
        return fit(plan.table, plan.settings, self._earlier(), client=self.client)

    def adopt(self, model: Model) -> None:
        """Take a finished run as the result, and its plan as the plan."""
        with self.lock:
            self.plan, self.finished, self._draft = Plan.of(model), model, model
            self._publish(model)

    def keep_for_later(self, model: Model) -> None:
        """So that coming back to its plan is immediate."""
        self._kept = [*self._kept[: len(model.settings.isolated)], model]

    def cancel(self) -> None:
        with self.lock:
            if self.status == "computing":
                self.worker.cancel()
                self._fall_back("cancelled", keep_finished=True)

    def close(self) -> None:
        with self.lock:
            self.cancel()
            self.status = "closed"
        self.worker.join(2)

    def until_idle(self, timeout: float | None = None) -> None:
        """Block until the work under way is done or has failed."""
        if self._idle.is_set() or self.worker.is_current() or self.lock.held:
            return
        deadline = None if timeout is None else time.monotonic() + timeout
        with TaskBar(hidden=self.progress_is_shown) as bar:
            while not self._idle.wait(0.1 if timeout is None else min(0.1, timeout)):
                if deadline is not None and time.monotonic() >= deadline:
                    raise TimeoutError(f"Still computing after {timeout} s.")
                bar.show(*self.progress)

    def wait(self, timeout: float | None = None) -> None:
        """As `until_idle`, but raises the work's error."""
        self.until_idle(timeout)
        if self._error is not None:
            self._error_raised = True
            raise self._error

    def finish(self) -> None:
        """As `wait`, for a command that blocks. If the kernel is interrupted, it is cancelled."""
        try:
            self.wait()
        except KeyboardInterrupt:
            self.cancel()
            raise

    def result(self) -> Model:
        """The current run, once it is done. A failure is raised once, then the last run serves."""
        self.until_idle()
        if self._error is not None and (not self._error_raised or self.model is None):
            self.wait()
        if self.model is None:
            raise RuntimeError("There is no result, as the work was cancelled. Call next_stage().")
        return self.model

    def reachable_result(self) -> Model:
        """As `result`, but computed again if it was held by a Dask client that has closed."""
        if (model := self.result()).is_lost:
            self.request(self.plan)
            self.finish()
            return self.result()
        return model

    def remark(self, topic: str, text: str | None) -> None:
        self.remarks = {**self.remarks, topic: text}

    def warnings(self) -> list[str]:
        return [
            *(self.model.warnings() if self.model else []),
            *filter(None, self.remarks.values()),
        ]

    def _work(self, plan: Plan, job: Job, then: Sequel | None) -> None:
        try:
            with listening(lambda task, fraction: self._report(job, task, fraction)):
                model = (then and self._on_show(plan)) or self._computed(plan, job)
                if then is not None:
                    then(model, job)
            with self.lock:
                job.checkpoint()
                self._finish("ready")
        except Exception as error:
            with self.lock:
                job.checkpoint()
                self._error, self._error_raised = error, False
                self.problem = f"{type(error).__name__}: {error}"
                self._fall_back("error", keep_finished=False)

    def _on_show(self, plan: Plan) -> Model | None:
        """The finished run of this very plan, which keeps what has been worked out from it."""
        if (model := self.finished) is None or model is not self.model or Plan.of(model) != plan:
            return None
        return model if model.stages and not model.is_lost else None

    def _earlier(self) -> list[Model]:
        models = self._draft, self.model, self.finished, *self._kept
        return [model for model in models if model is not None and not model.is_lost]

    def _computed(self, plan: Plan, job: Job) -> Model:
        show = partial(self._show, job)
        model = fit(plan.table, plan.settings, self._earlier(), show, self.client)
        if plan.settings.is_automatic and model.space.known("topology") is None:
            _ = model.space.topology  # For the curves that are drawn unasked. It moves no point.
            model = replace(model)
        with self.lock:
            job.checkpoint()
            self.adopt(model)
        return model

    def _show(self, job: Job, draft: Model) -> None:
        with self.lock:
            job.checkpoint()
            if draft.preview and not draft.stages:
                self.sketch = draft if self.model is None else None
                return
            self._draft = draft
            if _says_more(draft, self.model):
                self._publish(draft)

    def _report(self, job: Job, task: str | None, fraction: float) -> None:
        job.checkpoint()
        if task is not None and time.monotonic() - self._reported_at > SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self.progress = (task, fraction)

    def _publish(self, model: Model) -> None:
        self.model, self.sketch = model, None
        self.settings_revision += 1

    def _fall_back(self, status: str, keep_finished: bool) -> None:
        """Return to the last whole result, so that the settings always describe the picture."""
        model, draft = self.finished, self._draft
        if draft is not None:
            stopped = _stopped(draft)
            if model is None or (keep_finished and Plan.of(draft) == self.plan and stopped.stages):
                model = stopped
        try:
            if model is not None:
                self.adopt(model)
        finally:
            self._finish(status)

    def _finish(self, status: str) -> None:
        try:
            self.status = status
        finally:
            # An observer of `status` may already have asked for more.
            if self.status != "computing":
                self._idle.set()


def _says_more(draft: Model, shown: Model | None) -> bool:
    """Whether `draft`, though unfinished, is worth showing in place of `shown`."""
    if shown is None or shown.space is not draft.space:
        return True
    serials = [stage.serial for stage in draft.stages]
    still_shown = serials == [stage.serial for stage in shown.stages[: len(serials)]]
    return not still_shown or draft.n_frames > shown.n_frames


def _stopped(draft: Model) -> Model:
    """As a finished model, with settings that ask for just the frames that it has."""
    own = at_rest(draft.space, draft.motion) if draft.preview else draft.own
    steps = own.steps
    if len(own.stages) > len(steps):
        steps += (replace(draft.settings.steps[len(steps)], last=own.stages[-1].last),)
    settings = replace(draft.settings, steps=steps)
    return replace(draft, settings=settings, own=replace(own, steps=steps), preview=False)
