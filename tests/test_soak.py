"""Random use of every control, checked against a plain model and against a fresh explorer."""

import gc
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import ipywidgets
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

import dqc_widget as dqc
from dqc_widget.state.parts import Parts
from dqc_widget.traits import parts_of
from tests.samples import blobs
from tests.view.test_viewer import assert_shows, decoded

pytestmark = pytest.mark.slow

DATA = blobs(40, dimensions=6)[0]
NAMES = st.sampled_from("abc")
PATIENCE = 60


class Session(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name)
        self.ex = dqc.explore(DATA, autosave=self.path / "auto.dqc").wait()
        self.viewer, self.controls = self.ex.viewer, self.ex.controls
        self.added = 0

    def names(self):
        return parts_of(self.ex).labelling.clusters.labels(len(DATA)).tolist()

    @rule(control=st.sampled_from(["sigma", "mass", "length"]), notch=st.integers(60, 220))
    def drag(self, control, notch):
        getattr(self.controls.evolve, control).slider.value = notch

    @rule(name=st.sampled_from(["sigma", "mass", "stage_length"]))
    def make_automatic(self, name):
        setattr(self.ex, name, None)

    @rule(passes=st.integers(0, 2))
    def filter(self, passes):
        self.controls.features.passes.value = passes

    @rule(option=st.sampled_from(["center", "whiten", "sphere", "scale"]))
    def embed(self, option):
        self.controls.features.options[option].value ^= True

    @rule(button=st.sampled_from(["next", "settle", "from_here"]))
    def add_stage(self, button):
        if not (len(parts_of(self.ex).computation.plan.settings.steps) < 4):
            return  # A precondition may not depend on how far the worker has come.
        getattr(self.controls.evolve, button).click()

    @rule()
    def back(self):
        self.controls.evolve.back.click()

    @rule(pause=st.sampled_from([0, 0.003, 0.02]))
    def cancel(self, pause):
        time.sleep(pause)
        self.controls.status.cancel.click()

    @rule(
        color=st.sampled_from([None, 0, "clusters", "coverage", "wave"]), frame=st.integers(0, 70)
    )
    def look(self, color, frame):
        self.ex.color = color
        parts_of(self.ex).playhead.seek(frame, playing=False)

    @rule(name=NAMES, rows=st.sets(st.integers(0, 39), min_size=1, max_size=8))
    def assign_undo_redo(self, name, rows):
        with parts_of(self.ex).lock:
            before = self.names()
            after = [name if row in rows else old for row, old in enumerate(before)]
            self.ex.assign(name, rows)
            self.ex.undo()
            assert self.names() == before
            self.ex.redo()
            assert self.names() == after

    @rule(button=st.sampled_from(["undo", "redo", "restore", "find", "cut", "finer", "coarser"]))
    def press(self, button):
        (
            getattr(self.controls.clustering, button, None)
            or getattr(self.controls.clusters, button)
        ).click()

    @rule()
    def remove(self):
        if not ("a" in self.names() and self.names().count("a") < 15):
            return  # A precondition may not depend on how far the worker has come.
        if (
            "a" in parts_of(self.ex.wait(PATIENCE)).labelling.clusters.names
            and not parts_of(self.ex).computation.plan.settings.removals
        ):
            self.ex.remove("a")

    @rule(refit=st.booleans())
    def add(self, refit):
        self.ex.wait(PATIENCE).add_points(DATA[:2] + 0.1, refit=refit)
        self.added += 2

    @rule()
    def save(self):
        self.ex.wait(PATIENCE).save(self.path / "saved.dqc")
        loaded = dqc.load(self.path / "saved.dqc")
        assert loaded.labels.equals(self.ex.labels)
        assert np.array_equal(loaded.positions(), self.ex.positions(), equal_nan=True)

    @rule()
    def nothing_is_stale(self):
        ex = self.ex.wait(PATIENCE)
        run, parts = parts_of(ex).computation.model, Parts(parts_of(ex).computation.plan)
        parts.computation.request(parts.computation.plan)
        fresh = dqc.Explorer(parts)
        assert len(ex.labels) == len(ex.positions()) == len(DATA) + self.added
        assert (ex.n_frames, ex.frame < ex.n_frames) == (fresh.n_frames, True)
        if ex.n_frames > 1:
            # An automatic σ is computed from the embedding, so its last digits can differ.
            np.testing.assert_allclose([ex.sigma, ex.mass], [fresh.sigma, fresh.mass], rtol=1e-9)
        np.testing.assert_allclose(ex.positions(), fresh.positions(), atol=1e-3 * run.motion.sigma)
        assert [*decoded(self.viewer)] == [*range(ex.n_frames)]
        assert_shows(ex)

    def teardown(self):
        try:
            self.nothing_is_stale()
            if (self.path / "auto.dqc").exists():
                kept = dqc.load(self.path / "auto.dqc").wait(PATIENCE)
                assert kept.labels.tolist()[:40] == self.names()
        finally:
            self.ex.close()
            self.folder.cleanup()


def census():
    for thread in threading.enumerate():
        if thread.name.startswith("dqc"):
            with suppress(RuntimeError):
                thread.join(PATIENCE)
    gc.collect()
    explorers = sum(type(thing) is dqc.Explorer for thing in gc.get_objects())
    return np.array(
        [
            explorers,
            len(
                getattr(ipywidgets.widgets.widget, "_instances", None) or ipywidgets.Widget.widgets
            ),
            threading.active_count(),
        ]
    )


def test_hundreds_of_random_actions_leave_nothing_stale_or_behind(caplog):
    before = census()
    run_state_machine_as_test(Session, settings=settings(max_examples=20, stateful_step_count=60))
    assert (census() <= before).all()
    assert not caplog.records
