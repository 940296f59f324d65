import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import dqc_widget as dqc
from dqc_widget.runtime.checks import cgroup_room
from dqc_widget.traits import parts_of

CAPPED = """
import resource, numpy as np, psutil, dqc_widget as dqc
from scipy import sparse
points = np.random.default_rng(0).normal(size=(9000, 3))
ex = dqc.explore(points[:100]).wait()
evolution = dqc.Evolution(points, sigma=1.0, basis=50)
cap = psutil.Process().memory_info().vms + 1_000_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for refused in (
    lambda: dqc.explore(np.broadcast_to(1.0, (5_000_000, 100))),
    lambda: ex.add_points(np.broadcast_to(1.0, (19_000_000, 3))),
    lambda: dqc.explore(points, basis=7000),
    lambda: evolution.positions(np.arange(50_000.0)),
    lambda: dqc.explore(sparse.eye(30_000).tocsr(), embedding="passthrough").wait(),
    lambda: dqc.SVDEntropyFilter().fit(sparse.eye(9_000).tocsr()),
):
    try:
        refused()
    except MemoryError as error:
        print(error)
ex.next_stage()
print(ex.n_frames)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap")
def test_under_a_memory_cap_large_work_is_refused_and_small_work_goes_on():
    *refusals, frames = subprocess.check_output(
        [sys.executable, "-c", CAPPED], text=True
    ).splitlines()
    assert len(refusals) == 6 and frames == "121"
    assert all("GB of memory, and the limit is" in refusal for refusal in refusals)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: dqc.explore(np.broadcast_to(1.0, (20_000_001, 2))), "rows.*20,000,000.*Dask"),
        (lambda: dqc.explore(sparse.csr_matrix((2, 2_000_001))), "columns.*2,000,000"),
        (lambda: dqc.explore(np.eye(9_000, 2), basis=8_001), "centres.*8,000.*smaller basis"),
    ],
)
def test_past_a_limit_the_error_gives_it_and_the_way_out(work, message):
    with pytest.raises(ValueError, match=message):
        work()


def test_too_many_frames_are_refused_when_asked_for(ex):
    with parts_of(ex).lock, pytest.raises(ValueError, match=r"frames.*5,000"):
        try:
            for _ in range(200):
                ex.next_stage()
        finally:
            ex.cancel()
    assert ex.n_frames == 91


@pytest.mark.parametrize(
    ("groups", "files", "room"),
    [
        ("0::/", {"memory.max": "max"}, []),
        (
            "0::/a/b",
            {"a/b/memory.max": "max", "a/memory.max": "900", "memory.max": "800"},
            [900, 800],
        ),
        (
            "0::/a",
            {"a/memory.max": "900", "a/memory.current": "500", "a/memory.stat": "inactive_file 50"},
            [450],
        ),
        (
            "4:cpu:/x\n3:memory:/docker/abc",
            {"memory/memory.limit_in_bytes": "700", "memory/memory.usage_in_bytes": "100"},
            [600],
        ),
    ],
)
def test_container_limits_of_both_versions_and_every_level(tmp_path, groups, files, room):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(cgroup_room(tmp_path)) == room
