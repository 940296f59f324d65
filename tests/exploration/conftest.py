import threading

import pytest

from dqc_widget.exploration import pipeline
from dqc_widget.quantum.progress import report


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
    gate, run_stage = Gate(), pipeline.run_stage

    def gated(evolution, *arguments, **options):
        gate.reached.set()
        while not gate.open.wait(0.002):
            report()
        report()
        if gate.error:
            raise gate.error
        gate.passed.append(evolution)
        return run_stage(evolution, *arguments, **options)

    monkeypatch.setattr(pipeline, "run_stage", gated)
    yield gate
    gate.open.set()
