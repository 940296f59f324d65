import numpy as np
import pytest
import traitlets
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

import dqc_widget as dqc
from dqc_widget.traits import parts_of


def exact(points, sigma=0.07, mass=0.2, time=None):
    evolution = dqc.Evolution(points, sigma=sigma, mass=mass)
    return evolution.positions([time or evolution.stage_time()])[0]


def test_frame_zero_is_the_data_and_the_last_is_the_stage_time(paper, crabs):
    assert_array_equal(paper.positions(0), dqc.SVDEmbedding().fit_transform(crabs.iloc[:, 3:]))
    assert_allclose(paper.positions(), exact(paper.positions(0)), atol=1e-12)


def test_explore_returns_before_the_work_is_done(crabs, gate):
    gate.hold()
    ex = dqc.explore(crabs, sigma=1.0)
    assert ex.status == "computing"
    with pytest.raises(TimeoutError):
        ex.wait(0.05)
    gate.open.set()
    assert ex.n_frames == 91
    assert ex.status == "ready"


def test_the_latest_request_wins(paper, gate):
    gate.hold()
    for sigma in np.linspace(0.05, 0.2, 40):
        paper.sigma = sigma
    gate.open.set()
    assert_allclose(paper.positions(), exact(paper.positions(0), sigma=0.2), atol=1e-12)
    assert [evolution.sigma for evolution in gate.passed] == [0.2]


def test_cancel_brings_back_the_last_result_and_its_settings(paper, gate):
    before = paper.positions()
    gate.hold()
    paper.sigma = 0.2
    gate.reached.wait()
    paper.cancel()
    assert (paper.status, paper.sigma) == ("cancelled", 0.07)
    assert_array_equal(paper.positions(), before)


def test_work_can_resume_after_cancelling_the_first_stage(crabs, gate):
    gate.hold()
    ex = dqc.explore(crabs, sigma=1.0)
    gate.reached.wait()
    ex.cancel()
    assert ex.n_frames == 1
    gate.open.set()
    ex.sigma = 1.0
    assert ex.n_frames == 91


def test_a_failure_shows_raises_and_keeps_the_last_result(paper, gate):
    before, status = paper.positions(), paper.controls.status
    gate.error = ZeroDivisionError("<b>boom</b>")
    paper.mass = 1
    with pytest.raises(ZeroDivisionError):
        paper.wait()
    assert (paper.status, paper.mass) == ("error", 0.2)
    assert "&lt;b&gt;boom" in status.problem.value
    assert_array_equal(paper.positions(), before)
    gate.error = None
    paper.mass = 1
    assert paper.wait().status == "ready"
    assert not status.problem.value


def test_a_failure_is_not_hidden_from_someone_who_never_waits(ex, gate):
    gate.error = ZeroDivisionError()
    ex.mass = 1
    with pytest.raises(ZeroDivisionError):
        ex.positions()


def test_next_stage_rebuilds_the_potential_and_reuses_earlier_stages(paper, gate):
    paper.next_stage()
    assert_allclose(paper.positions(), exact(paper.positions(30)), atol=1e-12)
    assert len(gate.passed) == 1
    paper.back()
    assert paper.n_frames == 31
    assert len(gate.passed) == 1


def test_next_stage_from_a_frame(paper):
    start = paper.positions(12)
    paper.next_stage(12)
    assert paper.n_frames == 43
    assert_allclose(paper.positions(), exact(start), atol=1e-12)


def test_stage_length_and_keeping_the_potential(paper):
    paper.stage_length = 0.004
    paper.next_stage(keep_potential=True)
    first = dqc.Evolution(paper.positions(0), sigma=0.07, mass=0.2)
    assert_allclose(paper.positions(30), first.positions([0.004])[0], atol=1e-12)
    assert_allclose(paper.positions(), first.positions([0.004], paper.positions(30))[0], atol=1e-12)


def test_automatic_mass_follows_sigma_until_it_is_set(crabs):
    ex = dqc.explore(crabs)
    assert ex.mass == pytest.approx(0.25 / ex.sigma**2)
    ex.sigma = 2.0
    assert ex.mass == pytest.approx(1 / 16)
    ex.mass = ex.mass
    ex.sigma = 1.0
    assert ex.wait().mass == pytest.approx(1 / 16)


def test_traits_can_be_linked_and_observers_can_read_results(paper):
    class Other(traitlets.HasTraits):
        value = traitlets.Float()

    other, seen = Other(), []
    traitlets.link((paper, "sigma"), (other, "value"))
    paper.observe(lambda change: seen.append(paper.positions()), "sigma")
    paper.observe(lambda change: paper.n_frames, "status")
    other.value = 0.1
    assert_allclose(seen[0], exact(paper.positions(0), sigma=0.1), atol=1e-12)


def test_a_frame_paused_at_the_end_follows_it(ex):
    ex.frame = -1
    ex.next_stage()
    assert ex.wait().frame == 120
    ex.frame = 45
    ex.sigma = 0.08
    assert ex.wait().frame == 45


def test_any_transformer_embeds_and_is_left_unfitted(crabs):
    mine = PCA(2)
    ex = dqc.explore(crabs, embedding=mine, sigma=1.0)
    assert_allclose(ex.positions(0), PCA(2).fit_transform(crabs.iloc[:, 3:]))
    assert ex.axes == (0, 1)
    assert not hasattr(mine, "components_")


def test_distances(ex):
    points = ex.positions(7)
    assert_allclose(ex.distances(3, 7), np.linalg.norm(points - points[3], axis=1))


def test_filtering_that_would_leave_too_few_stops_and_says_why(ex):
    ex.filter_iterations = 9
    assert len(ex.features) >= 3
    assert any("Filtering stopped" in note for note in ex.notes)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("sigma", -1), ("mass", np.nan), ("filter_iterations", 1.5), ("frame", 99)],
        *[("axes", (0, 0)), ("axes", (0, 7)), ("color", "grup"), ("color", [1, 2])],
        *[("selection", [200]), ("selection", [True]), ("embedding", "pca"), ("basis", 0)],
    ],
)
def test_a_bad_value_is_named_and_changes_nothing(ex, name, value):
    before = getattr(ex, name)
    with pytest.raises(ValueError, match=name):
        setattr(ex, name, value)
    assert getattr(ex, name) is before
    assert ex.status == "ready"


def test_closing_stops_the_thread_and_keeps_the_results(ex):
    ex.sigma = 0.1
    ex.close()
    assert not parts_of(ex).computation.worker.busy
    assert ex.positions().shape == (200, 5)
    with pytest.raises(RuntimeError, match="closed"):
        ex.next_stage()
