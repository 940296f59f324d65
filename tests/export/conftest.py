import pytest

import dqc_widget as dqc
from dqc_widget.state.view import Camera, Playback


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
    ex._parts.view.camera, ex._parts.view.playback = (
        Camera(1.0, 0.2, 2.0, (0.1, 0, 0)),
        Playback(2.0, False, True),
    )
    return ex


@pytest.fixture
def worked(crabs):
    return days_work(crabs)
