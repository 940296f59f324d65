import datetime as dt
import errno
import io
import json
import os
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA

import dqc_widget as dqc
from dqc_widget.model import space
from dqc_widget.model.motion import track
from dqc_widget.traits import parts_of
from tests.samples import blobs


@pytest.fixture
def path(tmp_path):
    return tmp_path / "work.dqc"


def again(ex, path, **options):
    ex.save(path)
    return dqc.load(path, **options)


def assert_same(loaded, ex, tolerance=0.0):
    names = ("sigma", "mass", "filter_iterations", "color", "axes", "frame", "n_frames", "features")
    for name in names:
        assert getattr(loaded, name) == getattr(ex, name), name
    now, then = parts_of(loaded).view, parts_of(ex).view
    assert (now.camera, now.playback) == (then.camera, then.playback)
    assert parts_of(loaded).labelling.clusters.entries == parts_of(ex).labelling.clusters.entries
    pd.testing.assert_series_equal(loaded.labels, ex.labels, check_index_type=False)
    assert loaded.selection.tolist() == ex.selection.tolist()
    for frame in range(ex.n_frames):
        np.testing.assert_allclose(loaded.positions(frame), ex.positions(frame), 0, tolerance)


def test_everything_returns_without_computing(worked, path, monkeypatch):
    worked.save(path)
    monkeypatch.setattr(dqc.Evolution, "__init__", None)
    monkeypatch.setattr(space, "fit_embedding", None)
    loaded = dqc.load(path)
    assert loaded.status == "ready" and loaded.viewer.scene == worked.viewer.scene
    assert_same(loaded, worked)
    assert loaded.notes == worked.notes[: len(loaded.notes)]
    pd.testing.assert_frame_equal(loaded.selected, worked.selected)


def test_a_loaded_one_goes_on_as_the_first_would(worked, path, crabs):
    loaded = again(worked, path)
    for act in (
        lambda ex: ex.next_stage(),
        lambda ex: ex.add_points(crabs.iloc[50:55]),
        lambda ex: ex.restore(),
        lambda ex: setattr(ex, "mass", 3),
    ):
        act(loaded), act(worked)
        assert_same(loaded, worked, 1e-6)


def test_version_1_files_open_whole(crabs):
    loaded = dqc.load(Path(__file__).parents[1] / "released/files/version-1.dqc")
    assert (loaded.n_frames, loaded.frame, loaded.axes, loaded.color) == (42, 6, (2, 0), "sex")
    assert (loaded.sigma, loaded.filter_iterations, parts_of(loaded).view.camera.zoom) == (
        0.2,
        1,
        2.0,
    )
    assert loaded.labels.dropna().tolist()[:15] == ["gone"] * 5 + ["</script> 蟹"] * 10
    assert loaded.labels.index[[0, 49, 51]].tolist() == ["crab 0", "crab 196", "new 2"]
    assert loaded.selected.to_numpy().tolist() == crabs.iloc[[28, 36]].to_numpy().tolist()
    assert np.isnan(loaded.positions()[:, 0]).tolist() == [True] * 5 + [False] * 47
    assert np.allclose(np.linalg.norm(loaded.positions(0)[5:], axis=1), 1)
    loaded.add_points(crabs.iloc[[40]])
    assert np.allclose(loaded.positions()[-1], loaded.positions()[10], atol=1e-5)


def test_an_automatic_sigma_and_embedding_are_not_chosen_again(crabs, path, monkeypatch):
    ex = dqc.explore(crabs.assign(CW=crabs["CW"] * 1000))
    loaded = again(ex, path)
    monkeypatch.setattr(space, "automatic_sigma", None)
    monkeypatch.setattr(space, "choose", None)
    monkeypatch.setattr(track, "run_stage", None)
    loaded.add_points(crabs.assign(CW=crabs["CW"] * 1000).iloc[:3])
    assert np.allclose(loaded.positions()[200:], ex.positions()[:3])


INDEXES = {
    "text": pd.Index(list("abcdef"), name="name"),
    "repeated": pd.Index([5, 5, 1, 2, 2, 2]),
    "mixed": pd.Index([1, "1", 2.5, None, (1, "a"), np.inf], tupleize_cols=False),
    "levels": pd.MultiIndex.from_product([["x", "y"], [1, 2, 3]], names=["a", None]),
    "zoned": pd.DatetimeIndex(pd.date_range("2020", periods=6, tz="Europe/Paris"), freq=None),
    "periods": pd.period_range("2020-01", periods=6, freq="M"),
    "categories": pd.CategoricalIndex(list("aabbcc"), list("cba"), ordered=True),
    "intervals": pd.interval_range(0, 6),
    "range": pd.RangeIndex(10, 22, 2),
}


@pytest.mark.parametrize("index", INDEXES)
def test_row_identities_and_columns_keep_their_types(index, path):
    columns = {
        "x": [1, 5, 2, 8, 9, 3],
        7: np.float32([0.1, 0.5, 0.3, 0.9, 0.2, 0.4]),
        "text numbers": ["1,5", "2,5", "3", "4", "0,5", "7"],
        "nullable": pd.array([4, None, 1, 7, 2, 2], "Int64"),
        "money": [Decimal("1.10"), Decimal("2.35")] * 3,
        "words": ["a", None, "ü", "a", "", "b"],
        "flag": pd.array([True, None, False] * 2, "boolean"),
        "day": [dt.date(2020, 1, day) for day in range(1, 7)],
        "wait": pd.to_timedelta(range(6), "h"),
        "tags": [["a"], [], ["b", 1]] * 2,
    }
    table = pd.DataFrame(columns).set_axis(INDEXES[index])
    loaded = again(dqc.explore(table, missing="drop"), path)
    loaded.selection = range(6)
    pd.testing.assert_frame_equal(loaded.selected, table)
    pd.testing.assert_index_equal(loaded.labels.index, table.index)


def test_sparse_tables_own_colours_and_given_centres(path):
    matrix = sparse.random(200, 30_000, 0.002, "csr", random_state=0)
    ex = dqc.explore(
        matrix, color=np.arange(200) % 3, embedding=dqc.SVDEmbedding(), basis=np.eye(3)
    )
    loaded = again(ex, path)
    assert path.stat().st_size < 3e6
    assert (parts_of(loaded).computation.plan.table.values != matrix).nnz == 0
    assert list(loaded.color) == list(ex.color)
    assert np.array_equal(loaded.basis, np.eye(3))


def test_a_users_transformer_is_asked_for_only_when_needed(crabs, path):
    ex = dqc.explore(crabs, embedding=PCA(2), sigma=1.0)
    loaded = again(ex, path)
    loaded.next_stage()
    assert again(loaded, path).n_frames == 61
    with pytest.raises(ValueError, match=r"PCA\(n_components=2\).*embedding="):
        loaded.add_points(crabs)
    with pytest.raises(ValueError, match="does not give the saved coordinates"):
        dqc.load(path, embedding=PCA(2, whiten=True)).add_points(crabs)
    loaded = dqc.load(path, embedding=PCA(2))
    loaded.add_points(crabs.iloc[:2])
    assert np.allclose(loaded.positions()[200:], loaded.positions()[:2])


def test_a_full_disk_leaves_the_earlier_file(ex, path, monkeypatch):
    ex.save(path)
    before = path.read_bytes()

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    ex.assign("more", [1])
    with pytest.raises(OSError, match="No space"):
        ex.save(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_kill_midway_leaves_the_earlier_file(ex, path):
    ex.save(path)
    before = path.read_bytes()
    script = (
        "import os, sys, zipfile, dqc_widget as dqc; ex = dqc.load(sys.argv[1]);"
        "zipfile.ZipFile.writestr = lambda *_: os._exit(9); ex.save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 9
    assert path.read_bytes() == before


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest, members)
    members["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def npy(shape, kind="<f8"):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        buffer, {"descr": kind, "fortran_order": False, "shape": shape}
    )
    return buffer.getvalue() + bytes(8)


DAMAGE = {
    "newer": (lambda m, _: m.update(version=99), "newer dqc-widget.*version 99"),
    "another format": (lambda m, _: m.update(format="other"), "not a saved exploration"),
    "huge shape": (
        lambda _, f: f.update({"arrays/0.npy": npy((10**9, 10**4))}),
        "declares the shape",
    ),
    "pickle": (lambda _, f: f.update({"arrays/0.npy": npy((1,), "|O")}), "plain numbers"),
    "lost member": (lambda _, f: f.pop("arrays/3.npy"), "damaged"),
    "huge index": (lambda m, _: m["table"]["index"].update(range=[0, 10**12, 1]), "wrong length"),
    "wrong array": (lambda m, _: m["clusters"].update(codes=m["table"]["values"]), "do not fit"),
    "a class": (lambda m, _: m["plan"].update(embedding={"kind": "os.system"}), "damaged"),
    "bad sigma": (lambda m, _: m["run"].update(sigma=-1), "sigma must be"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_file_gets_a_clear_error(kind, ex, path):
    ex.save(path)
    rewritten(path, lambda *_: None)
    assert dqc.load(path).n_frames == 91
    rewritten(path, DAMAGE[kind][0])
    with pytest.raises(ValueError, match=DAMAGE[kind][1]):
        dqc.load(path)


def test_truncated_flipped_and_foreign_files(path, rng):
    ex = dqc.explore(blobs(20)[0])
    ex.save(path)
    whole = path.read_bytes()
    for length in rng.integers(2, len(whole) - 1, 20):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            dqc.load(path)
    for place in rng.integers(2, len(whole), 100):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = dqc.load(path)
        except ValueError as error:
            assert str(path) in str(error)
        else:  # The byte was one that means nothing, such as a date.
            assert_same(loaded, ex)
    for foreign in (b"", b"a,b\n1,2\n"):
        path.write_bytes(foreign)
        with pytest.raises(ValueError, match="not a saved exploration"):
            dqc.load(path)
