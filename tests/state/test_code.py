import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import dqc_widget as dqc


def rerun(ex, data):
    names = {"data": data}
    exec(ex.to_code(), names)
    copy = names["ex"]
    assert (copy.sigma, copy.mass, copy.color, copy.axes) == (ex.sigma, ex.mass, ex.color, ex.axes)
    assert (copy.n_frames, copy.features) == (ex.n_frames, ex.features)
    np.testing.assert_allclose(np.abs(copy.positions()), np.abs(ex.positions()), atol=1e-9)


def test_the_cell_reproduces_what_the_controls_did(ex, crabs):
    ex.sigma, ex.mass, ex.stage_length = 0.1 / 3 + 0.1, None, 0.9
    ex.embedding = dqc.SVDEmbedding(np.array([0, 2, 3]), center=True)
    ex.assign("a 'b'\n", range(60))
    ex.remove("a 'b'\n")
    ex.next_stage(12, keep_potential=True)
    ex.settle(step=0.5)
    ex.axes, ex.color = (2, 1), "FL"
    rerun(ex, crabs)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"color": "FL", "filter_iterations": 1, "basis": 50},
        {"columns": ["FL", "RW"], "embedding": "passthrough", "missing": "drop"},
        {"embedding": make_pipeline(StandardScaler(), PCA(2))},
    ],
)
def test_the_cell_reproduces_the_arguments(arguments, crabs):
    ex = dqc.explore(crabs, **arguments)
    ex.color = "sex"
    rerun(ex, crabs)


def test_defaults_are_left_out(crabs):
    assert dqc.explore(crabs).to_code() == "import dqc_widget as dqc\n\nex = dqc.explore(data)\nex"
