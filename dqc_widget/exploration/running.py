"""Keeps a plan and its result in step, through the background worker."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
from traitlets import Any as AnyTrait
from traitlets import HasTraits, Unicode

from ..quantum.progress import TaskBar, listening
from .pipeline import compute
from .plan import Plan, Step
from .run import Run
from .worker import Job, Worker

SECONDS_BETWEEN_REPORTS = 0.1
SETTINGS = ("embedding", "prepare", "filter_iterations", "sigma", "mass", "basis", "stage_length")


class Running(HasTraits):
    status = Unicode(
        "ready", read_only=True, help="'computing', 'ready', 'cancelled', 'error' or 'closed'."
    )
    # What widgets observe. They are private, as their shapes may change.
    _run: Any = AnyTrait(None)
    _progress: Any = AnyTrait(("", 0.0))
    _problem = Unicode("")
    _news = Unicode("")  # What the last command found
    _remarks: Any = AnyTrait({})  # Warnings that last, by topic

    def __init__(self, plan: Plan, client: Any = None) -> None:
        super().__init__()
        self._plan, self._client = plan, client
        self._good: Run | None = None  # The last run that was completed
        self._draft: Run | None = None  # The newest one, shown or not
        self._error: BaseException | None = None
        self._error_raised = False
        self._worker = Worker("dqc-worker")
        self._lock = threading.RLock()
        self._lock_owner: int | None = None
        self._idle = threading.Event()
        self._idle.set()
        self._reported_at = 0.0
        for name in SETTINGS:
            self._show(name, getattr(plan, name))

    def wait(self, timeout: float | None = None) -> Self:
        """Block until the work under way is done, and raise its error if it failed."""
        self._await(timeout)
        if self._error is not None:
            self._error_raised = True
            raise self._error
        return self

    def cancel(self) -> None:
        """Stop the work under way. Finished stages stay, or else the last result returns."""
        with self._locked():
            if self.status == "computing":
                self._worker.cancel()
                self._fall_back("cancelled", keep_finished=True)

    def close(self) -> None:
        """Stop all work. Results can still be read."""
        with self._locked():
            self.cancel()
            self.set_trait("status", "closed")
        self._worker.join(2)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock:
            outer, self._lock_owner = self._lock_owner, threading.get_ident()
            try:
                yield
            finally:
                self._lock_owner = outer

    def _await(self, timeout: float | None = None) -> None:
        # An observer that asks for results runs inside the work, and would wait for itself.
        if self._worker.is_current() or self._lock_owner == threading.get_ident():
            return
        deadline = None if timeout is None else time.monotonic() + timeout
        with TaskBar(hidden=self._shows_progress()) as bar:
            while not self._idle.wait(0.1 if timeout is None else min(0.1, timeout)):
                if deadline is not None and time.monotonic() >= deadline:
                    raise TimeoutError(f"Still computing after {timeout} s.")
                bar.show(*self._progress)

    def _shows_progress(self) -> bool:
        return False

    def _await_automatic(self, name: str) -> None:
        if getattr(self._plan, name) is None and not self._idle.is_set():
            self._await()

    def _result(self) -> Run:
        """The current run, once it is done. A failure is raised once, then the last run serves."""
        if not self._idle.is_set():
            self._await()
        if self._error is not None and (not self._error_raised or self._run is None):
            self.wait()
        if self._run is None:
            raise RuntimeError("There is no result, as the work was cancelled. Call next_stage().")
        return self._run

    def _remark(self, topic: str, text: str | None) -> None:
        self._remarks = {**self._remarks, topic: text}

    def _warnings(self) -> list[str]:
        from_run = self._run.warnings() if self._run else []
        return [*from_run, *filter(None, self._remarks.values())]

    def _show(self, name: str, value: Any) -> None:
        getattr(type(self), name).show(self, value)

    def _shown(self, name: str) -> Any:
        """A trait's value right now, without waiting."""
        return self._trait_values.get(name)

    def _set(self, name: str, value: Any) -> None:
        """Change one setting, and compute what follows from it."""
        with self._locked():
            current = getattr(self._plan, name)
            if isinstance(current, int | float | str) and np.isscalar(value) and current == value:
                value = current
            if current is not value or self.status in ("cancelled", "error"):
                steps = self._plan.steps or (Step(),)
                self._request(replace(self._plan, steps=steps, **{name: value}))
            if value is None and name in ("sigma", "mass"):
                return
            before = self._shown(name)
            self._trait_values[name] = value
        # Outside the lock, so that a user's observer can wait for the new result.
        if before is not value and not (np.isscalar(before) and np.array_equal(before, value)):
            self._notify_trait(name, before, value)

    def _request(self, plan: Plan, then: Callable[[Run, Job], None] | None = None) -> None:
        """Make `plan` the one to compute. `then` runs in the background on its result."""
        with self._locked():
            if self.status == "closed":
                raise RuntimeError("This explorer is closed; call explore() for a new one.")
            self._plan, self._error, self._problem = plan, None, ""
            self._news = ""
            self._idle.clear()
            self._worker.submit(lambda job: self._work(plan, job, then))
            self._progress = ("Starting", 0.0)
            self.set_trait("status", "computing")

    def _work(self, plan: Plan, job: Job, then: Callable[[Run, Job], None] | None) -> None:
        earlier = [run for run in (self._draft, self._run, self._good) if run is not None]
        try:
            with listening(lambda task, fraction: self._report(job, task, fraction)):
                for run in compute(plan, earlier, self._client):
                    with self._locked():
                        job.checkpoint()
                        self._draft = run
                        if self._worth_showing(run):
                            self._publish(run)
                with self._locked():
                    job.checkpoint()
                    self._good = run
                    self._publish(run)
                if then is not None:
                    then(run, job)
            with self._locked():
                job.checkpoint()
                self._finish("ready")
        except Exception as error:
            with self._locked():
                job.checkpoint()
                self._error, self._error_raised = error, False
                self._problem = f"{type(error).__name__}: {error}"
                self._fall_back("error", keep_finished=False)

    def _worth_showing(self, run: Run) -> bool:
        """Whether an unfinished run says more than the one on show."""
        shown = self._run
        if shown is None or shown.space is not run.space:
            return True
        serials = [stage.serial for stage in run.stages]
        still_shown = serials == [stage.serial for stage in shown.stages[: len(serials)]]
        return not still_shown or run.n_frames > shown.n_frames

    def _report(self, job: Job, task: str | None, fraction: float) -> None:
        job.checkpoint()
        if task is not None and time.monotonic() - self._reported_at > SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            self._progress = (task, fraction)

    def _publish(self, run: Run) -> None:
        """Put `run` on show. Called with the lock held."""
        if run is self._run:
            return
        self._adapt_to(run)
        self._run = run
        for name in ("sigma", "mass"):
            if run.plan is self._plan and getattr(run.plan, name) is None:
                self._show(name, getattr(run, name))

    def _adapt_to(self, run: Run) -> None:
        """Bring whatever depends on the run in line with one that is about to be shown."""

    def _fall_back(self, status: str, keep_finished: bool) -> None:
        """Return to the last whole result, so that the settings always describe the picture."""
        run, draft = self._good, self._draft
        if draft is not None:
            stopped = draft.stopped()
            if run is None or (keep_finished and draft.plan is self._plan and stopped.stages):
                run = stopped
        try:
            if run is not None:
                self._plan, self._good, self._draft = run.plan, run, run
                self._publish(run)
                for name in SETTINGS:
                    self._show(name, getattr(run if name in ("sigma", "mass") else run.plan, name))
        finally:
            self._finish(status)

    def _finish(self, status: str) -> None:
        try:
            self.set_trait("status", status)
        finally:
            # An observer of `status` may already have asked for more.
            if self.status != "computing":
                self._idle.set()
