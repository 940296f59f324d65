import os
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import dqc_widget as dqc
from dqc_widget.model import fitting
from dqc_widget.model.motion import track
from dqc_widget.runtime.progress import report
from dqc_widget.state.view import Camera, Playback
from dqc_widget.traits import parts_of

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def crabs():
    return dqc.datasets.load_crabs()


@pytest.fixture
def ex(crabs):
    """The crabs as the README opens them."""
    explorer = dqc.explore(crabs, color="group")
    yield explorer.wait()
    explorer.close()


@pytest.fixture
def paper(crabs):
    """The crabs with the paper's settings, after one stage."""
    embedding = dqc.SVDEmbedding([0, 1, 2])
    explorer = dqc.explore(crabs, color="group", embedding=embedding, sigma=0.07, mass=0.2)
    yield explorer.wait()
    explorer.close()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data_folder():
    if not os.environ.get("DQC_DATA"):
        pytest.skip("DQC_DATA does not name the folder of public data sets")
    return Path(os.environ["DQC_DATA"])


@pytest.fixture(scope="session")
def golub(data_folder):
    return dqc.datasets.load_golub(data_folder)


class Gate:
    """Stands before each stage, to hold it, count it or make it fail."""

    def __init__(self):
        self.open, self.reached = threading.Event(), threading.Event()
        self.open.set()
        self.passed, self.error = [], None

    def hold(self):
        self.open.clear()
        self.reached.clear()


@pytest.fixture
def gate(monkeypatch):
    gate, run_stage = Gate(), track.run_stage

    def gated(evolution, *arguments, **options):
        gate.reached.set()
        while not gate.open.wait(0.002):
            report()
        report()
        if gate.error:
            raise gate.error
        gate.passed.append(evolution)
        return run_stage(evolution, *arguments, **options)

    monkeypatch.setattr(track, "run_stage", gated)
    monkeypatch.setattr(fitting, "run_stage", gated)
    yield gate
    gate.open.set()


def days_work(crabs):
    """An exploration with something in every part of the archive."""
    table = crabs.set_axis([f"crab {number}" for number in range(200)]).iloc[::4]
    ex = dqc.explore(table, color="group", embedding=dqc.SVDEmbedding([0, 1, 2]), sigma=0.2)
    ex.assign("gone", range(5), "teal")
    ex.remove("gone")
    ex.filter_iterations = 1
    ex.next_stage(4)
    ex.settle(8)
    ex.next_stage(11, keep_potential=True)
    ex.assign("</script> 蟹", range(20, 30))
    ex.hide("gone")
    ex.add_points(crabs.iloc[[1, 199]].set_axis(["new 1", "new 2"]))
    ex.selection, ex.axes, ex.frame, ex.color = [7, 9], (2, 0), 6, "sex"
    parts_of(ex).view.camera, parts_of(ex).view.playback = (
        Camera(1.0, 0.2, 2.0, (0.1, 0, 0)),
        Playback(2.0, False, True),
    )
    return ex


@pytest.fixture
def worked(crabs):
    return days_work(crabs)
