import subprocess
import sys
import time
from contextlib import contextmanager

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import dqc_widget as dqc
from dqc_widget.runtime import dask_rows, rows
from dqc_widget.tables import reading
from dqc_widget.traits import parts_of
from tests.samples import blobs, corners, mixture

pytestmark = pytest.mark.slow

POINTS = mixture(6_000, dimensions=5)[0]


@contextmanager
def two_workers():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with two_workers() as client:
        yield client


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_ROWS", 300)


def evolve(points, **options):
    return dqc.Evolution(points, sigma=0.7, basis=200, **options).positions([0.5])


def assert_same_as_local(client, precision):
    found, local = (evolve(POINTS, precision=precision, client=c) for c in (client, None))
    if precision == "double":
        assert_allclose(found, local, atol=1e-8)
    else:
        # In single precision, rounding can tip a rare row over one of the tiles' thresholds.
        assert np.quantile(np.abs(found - local), 0.995) < 1e-4


def test_a_cluster_gives_the_local_result(client):
    assert_same_as_local(client, "double")
    assert_same_as_local(client, "single")
    executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert min(executed.values()) > 5


@pytest.mark.parametrize(
    ("task", "precision"), [("Building the potential", "single"), ("Moving the points", "double")]
)
def test_losing_a_worker_midway_changes_nothing(monkeypatch, task, precision):
    # A cluster of its own: so that no later test waits for the lost worker to return.
    with two_workers() as client:
        lose_a_worker(client, monkeypatch, task, precision)


def lose_a_worker(client, monkeypatch, task, precision):
    client.wait_for_workers(2, timeout=120)
    lost, wait = [], dask_rows.DaskRows._await

    def kill_then_wait(self, futures, name):
        if name == task and not lost:
            while not any(future.done() for future in futures):
                time.sleep(0.002)
            holder = next(address for held in client.who_has(futures).values() for address in held)
            nanny = next(n for n in client.cluster.workers.values() if n.worker_address == holder)
            nanny.process.process._process.kill()
            lost.append(holder)
        wait(self, futures, name)

    monkeypatch.setattr(dask_rows.DaskRows, "_await", kill_then_wait)
    assert_same_as_local(client, precision)
    assert lost[0] not in client.nthreads()


def test_a_dask_table_stays_distributed_and_a_sample_is_shown(client, monkeypatch):
    monkeypatch.setattr(reading, "DASK_SAMPLE_VALUES", 0)
    monkeypatch.setattr(reading, "SHOWN_FROM_DASK", 900)
    settings = {"sigma": 0.7, "basis": 200, "embedding": "passthrough"}
    ex = dqc.explore(da.from_array(POINTS, (1_000, 2)), client=client, **settings)
    local = dqc.explore(POINTS, **settings)
    for explorer in (ex, local):
        explorer.stage_length = 0.5
        explorer.next_stage()
    assert all(isinstance(r, da.Array) for r in (ex.positions(), ex.distances(5), ex.coverage()))
    found = ex.positions().compute(scheduler=client)
    assert np.quantile(np.abs(found - local.positions()), 0.99) < 0.01
    assert ex.viewer.scene["rows"] == 900
    assert_allclose(parts_of(ex).computation.model.positions(60), found[ex.labels.index], atol=1e-6)


def test_a_dask_array_works_without_a_cluster_and_its_gaps_are_named():
    assert_allclose(evolve(da.from_array(POINTS, 999)).compute(), evolve(POINTS), atol=1e-4)
    with pytest.raises(ValueError, match="NaN"):
        evolve(da.from_array(np.r_[POINTS, np.full((1, 5), np.nan)], 999))


def test_the_default_needs_no_dask():
    code = (
        "import sys; sys.modules['dask'] = sys.modules['distributed'] = None; "
        "import dqc_widget as dqc; print(dqc.explore([[0, 1], [1, 1], [3, 3]]).n_frames)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "91"


def test_all_rows_of_a_dask_table_are_labelled_settled_and_removed(monkeypatch):
    monkeypatch.setattr(reading, "DASK_SAMPLE_VALUES", 0)
    monkeypatch.setattr(reading, "SHOWN_FROM_DASK", 300)
    points, groups = blobs(1_500)
    settings = {"sigma": 1.0, "basis": 40, "embedding": "passthrough"}
    ex = dqc.explore(da.from_array(points, (400, 2)), **settings)
    ex.auto_cluster()
    assert isinstance(ex.all_labels(), da.Array)
    labels = ex.all_labels().compute()
    assert dqc.pair_jaccard(groups, labels) > 0.99
    assert labels[ex.labels.index].tolist() == ex.labels.tolist()

    ex.remove(labels[0])
    ex.settle()
    gone, settled = labels == labels[0], ex.positions().compute()
    assert np.array_equal(np.isnan(settled[:, 0]), gone)
    assert np.array_equal(np.isnan(ex.coverage().compute()), gone)
    assert (ex.all_labels().compute() == labels).mean() > 0.99
    local = dqc.explore(points[~gone], **settings)
    local.settle()
    assert np.quantile(np.linalg.norm(settled[~gone] - local.positions(), axis=1), 0.95) < 0.1
    ex.restore()
    assert np.isfinite(ex.positions().compute()).all()


def test_rows_are_placed_on_the_map_once_here_or_on_a_cluster(client, monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "DASK_SAMPLE_VALUES", 0)
    monkeypatch.setattr(reading, "SHOWN_FROM_DASK", 300)
    points, groups = corners(900)
    for where in (None, client):
        np.save(file := tmp_path / "rows.npy", points)
        read = dask.delayed(np.load, pure=False)(file)
        table = da.from_delayed(read, points.shape, float).rechunk((300, -1))
        ex = dqc.explore(table, basis=60, client=where)
        ex.positions().compute(scheduler=where)
        file.unlink()
        ex.sigma *= 1.2
        ex.auto_cluster(6)
        assert dqc.pair_jaccard(groups, ex.all_labels().compute(scheduler=where)) > 0.98


@pytest.mark.parametrize("embedding", ["map", "linear"])
def test_all_rows_of_a_dask_table_go_with_their_packets(embedding, monkeypatch):
    monkeypatch.setattr(reading, "DASK_SAMPLE_VALUES", 0)
    monkeypatch.setattr(reading, "SHOWN_FROM_DASK", 300)
    points, groups = corners(900)
    ex = dqc.explore(da.from_array(points, (400, -1)), embedding=embedding)
    ex.auto_cluster()
    first, last, shown = ex.positions(0).compute(), ex.positions().compute(), ex.labels.index
    assert_allclose(last[shown], parts_of(ex).computation.model.positions(90), atol=1e-4 * ex.sigma)
    assert last[groups == 0].std(axis=0).sum() < 0.5 * first[groups == 0].std(axis=0).sum()
    gone = ex.all_labels().compute() == "Cluster 1"
    ex.remove("Cluster 1")
    assert np.array_equal(np.isnan(ex.positions().compute()[:, 0]), gone)
    assert np.array_equal(np.isnan(ex.coverage().compute()), gone)


def test_results_outlive_a_client_that_was_never_passed():
    points, group = blobs(300, 3, 4)
    with Client(processes=False, n_workers=1, dashboard_address=None) as passing:
        ex = dqc.explore(da.from_array(points, chunks=100), embedding="map")
        ex.auto_cluster()
        before = ex.positions().compute()
        given = dqc.explore(da.from_array(points), sigma=1, client=passing).wait()
    assert dqc.pair_jaccard(group, ex.all_labels().compute(scheduler="sync")) == 1
    np.testing.assert_allclose(
        ex.positions().compute(scheduler="sync"), before, atol=1e-3 * ex.sigma
    )
    with pytest.raises(RuntimeError, match="client that was passed has closed"):
        given.positions()
