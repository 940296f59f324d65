"""Keeps a plan and its result in step, through the background worker."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import sklearn

from ..model.model import Run
from ..model.motion.stages import compute
from ..model.settings import SETTINGS, Plan
from ..runtime.progress import TaskBar, listening
from ..runtime.threads import blas_for
from ..runtime.worker import Job, Worker
from .lock import Observed, Part, StateLock

SECONDS_BETWEEN_REPORTS = 0.1
CLOSED = "This explorer is closed; call explore() for a new one."
Sequel = Callable[[Run, Job], None]


class Computation(Part):
    status = Observed[str]("ready")  # Or "computing", "cancelled", "error" or "closed"
    run = Observed[Run | None](None)  # The one on show, which may be unfinished
    sketch = Observed[Run | None](None)  # What to draw until there is a first run
    progress = Observed[tuple[str, float]](("", 0.0))
    # Counts up whenever `setting` may give something new.
    settings_revision = Observed[int](0)
    problem = Observed[str]("")
    news = Observed[str]("")  # What the last command found
    remarks = Observed[dict[str, str | None]]({})  # Warnings that last, by topic

    def __init__(self, plan: Plan, client: Any = None, lock: StateLock | None = None) -> None:
        super().__init__(lock)
        self.plan, self.client = plan, client
        self.finished: Run | None = None  # The last run that was completed
        self.worker = Worker("dqc-worker")
        self.progress_is_shown = False  # By a widget, so that waiting need not draw a bar
        self._draft: Run | None = None  # The newest run, shown or not
        self._kept: list[Run] = []  # Of the wholes around an isolated cluster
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
        value = getattr(self.plan, name)
        decided = value is None and SETTINGS[name].from_data
        return self.run.in_use(name) if self.run and decided else value

    def change(self, **settings: Any) -> None:
        """Change settings, and compute what follows from them."""
        with self.lock:
            plan = self.plan.changed(**settings)
            if plan is not self.plan or self.status in ("cancelled", "error"):
                self.request(plan.with_steps(plan.steps or plan.first_steps))
        # Outside the lock, so that a user's observer can wait for the new result.
        self.settings_revision += 1

    def edit(self, change: Callable[[Plan], Plan]) -> None:
        """Compute `change(plan)`, unless that is the same plan."""
        with self.lock:
            if (plan := change(self.plan)) is not self.plan:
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

    def after_result(self, work: Callable[[Run], Any], adopt: Callable[[Run, Any], None]) -> None:
        """In the background, do `work` on the plan's result, then `adopt` under the lock."""

        def then(run: Run, job: Job) -> None:
            result = work(run)
            with self.lock:
                job.checkpoint()
                adopt(run, result)

        with self.lock:
            self.request(self.plan, then)

    def computed_aside(self, plan: Plan) -> Run:
        """For `after_result`'s work: the run of another plan, shown nowhere until it is adopted."""
        return deque(compute(plan, self._earlier(), self.client), maxlen=1)[0]

    def adopt(self, run: Run) -> None:
        """Take a finished run as the result, and its plan as the plan."""
        with self.lock:
            self.plan, self.finished, self._draft = run.plan, run, run
            self._publish(run)

    def keep_for_later(self, run: Run) -> None:
        """So that coming back to its plan is immediate."""
        self._kept = [*self._kept[: len(run.plan.isolated)], run]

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

    def result(self) -> Run:
        """The current run, once it is done. A failure is raised once, then the last run serves."""
        self.until_idle()
        if self._error is not None and (not self._error_raised or self.run is None):
            self.wait()
        if self.run is None:
            raise RuntimeError("There is no result, as the work was cancelled. Call next_stage().")
        return self.run

    def reachable_result(self) -> Run:
        """As `result`, but computed again if it was held by a Dask client that has closed."""
        if (run := self.result()).is_lost:
            self.request(self.plan)
            self.finish()
            return self.result()
        return run

    def remark(self, topic: str, text: str | None) -> None:
        self.remarks = {**self.remarks, topic: text}

    def warnings(self) -> list[str]:
        return [*(self.run.warnings() if self.run else []), *filter(None, self.remarks.values())]

    def _work(self, plan: Plan, job: Job, then: Sequel | None) -> None:
        try:
            with listening(lambda task, fraction: self._report(job, task, fraction)):
                run = (then and self._on_show(plan)) or self._computed(plan, job)
                if then is not None:
                    then(run, job)
            with self.lock:
                job.checkpoint()
                self._finish("ready")
        except Exception as error:
            with self.lock:
                job.checkpoint()
                self._error, self._error_raised = error, False
                self.problem = f"{type(error).__name__}: {error}"
                self._fall_back("error", keep_finished=False)

    def _on_show(self, plan: Plan) -> Run | None:
        """The finished run of this very plan, which keeps what has been worked out from it."""
        if (run := self.finished) is None or run is not self.run or run.plan is not plan:
            return None
        return run if run.stages and not run.is_lost else None

    def _earlier(self) -> list[Run]:
        runs = self._draft, self.run, self.finished, *self._kept
        return [run for run in runs if run is not None and not run.is_lost]

    def _computed(self, plan: Plan, job: Job) -> Run:
        for run in compute(plan, self._earlier(), self.client, partial(self._sketch, job)):
            with self.lock:
                job.checkpoint()
                self._draft = run
                if run.says_more_than(self.run):
                    self._publish(run)
        with self.lock:
            job.checkpoint()
            self.adopt(run)
        return run

    def _sketch(self, job: Job, run: Run) -> None:
        with self.lock:
            job.checkpoint()
            if self.run is None:
                self.sketch = run

    def _report(self, job: Job, task: str | None, fraction: float) -> None:
        job.checkpoint()
        if task is not None and time.monotonic() - self._reported_at > SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self.progress = (task, fraction)

    def _publish(self, run: Run) -> None:
        self.run, self.sketch = run, None
        self.settings_revision += 1

    def _fall_back(self, status: str, keep_finished: bool) -> None:
        """Return to the last whole result, so that the settings always describe the picture."""
        run, draft = self.finished, self._draft
        if draft is not None:
            stopped = draft.stopped()
            if run is None or (keep_finished and draft.plan is self.plan and stopped.stages):
                run = stopped
        try:
            if run is not None:
                self.adopt(run)
        finally:
            self._finish(status)

    def _finish(self, status: str) -> None:
        try:
            self.status = status
        finally:
            # An observer of `status` may already have asked for more.
            if self.status != "computing":
                self._idle.set()
