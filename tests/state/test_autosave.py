import os
import subprocess
import sys

import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.state import autosave
from dqc_widget.traits import parts_of


@pytest.fixture
def path(tmp_path):
    return tmp_path / "clusters.dqc"


@pytest.fixture(params=["at once", "in the background"])
def start(request, crabs, path, monkeypatch):
    if request.param == "in the background":
        monkeypatch.setattr(autosave, "AT_ONCE_UP_TO", 0)
    return lambda data=crabs, **options: dqc.explore(data, sigma=2.0, autosave=path, **options)


def test_a_rerun_takes_up_clusters_and_removals(start, path):
    first = start()
    first.assign("mine", range(10), "teal")
    first.assign("gone", range(10, 20))
    first.remove("gone")
    second = start(color="FL")
    assert second.labels.equals(first.labels)
    assert parts_of(second).labelling.clusters.entries == parts_of(first).labelling.clusters.entries
    assert np.isnan(second.positions()[10:20]).all()
    assert "Took up 2 clusters" in " ".join(second.notes)
    second.remove("gone")
    first.delete("mine")
    assert "not saved" in " ".join(first.notes)
    second.close()
    assert dqc.load(path).labels.equals(second.labels)


def test_an_undo_is_kept_too(start):
    first = start()
    first.assign("mine", [1])
    first.assign("mistake", [2])
    first.undo()
    assert start().labels.dropna().tolist() == ["mine"]


def test_labels_of_added_rows_return_with_those_rows(start, crabs):
    first = start(crabs[:150])
    first.add_points(crabs[150:])
    first.assign("late", [160, 170])
    second = start(crabs[:150])
    assert second.labels.count() == 0
    assert second.add_points(crabs[150:])["cluster"].dropna().index.tolist() == [160, 170]


@pytest.mark.parametrize(
    "change",
    [lambda t: t.assign(FL=t["FL"].shift(fill_value=9)), lambda t: t[::-1], lambda t: t[1:]],
)
def test_other_data_warns_and_the_old_work_is_kept(start, crabs, path, change):
    start().assign("mine", [1])
    with pytest.warns(UserWarning, match="data differs"):
        other = start(change(crabs))
    assert other.labels.count() == 0 and "data differs" in " ".join(other.notes)
    assert dqc.load(path).labels[1] == "mine"
    other.assign("theirs", [2])
    other.close()
    assert dqc.load(path.with_name("clusters.earlier-1.dqc")).labels[1] == "mine"
    assert dqc.load(path).labels.dropna().tolist() == ["theirs"]


def test_a_killed_kernel_costs_nothing(path, crabs):
    script = (
        "import os, sys, dqc_widget as dqc;"
        "dqc.explore(dqc.datasets.load_crabs(), autosave=sys.argv[1]).assign('mine', [4]);"
        "os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 9
    assert dqc.explore(crabs, autosave=path).labels.dropna().to_dict() == {4: "mine"}


def test_another_kind_of_file_is_never_overwritten(path, crabs):
    path.write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match=r"autosave.*not a saved exploration"):
        dqc.explore(crabs, autosave=path)
    assert path.read_text() == "a,b\n1,2\n"
    with pytest.raises(FileNotFoundError, match="does not exist"):
        dqc.explore(crabs, autosave=path.parent / "nowhere" / "x.dqc")


def test_a_failed_write_is_told_and_the_next_change_mends_it(path, crabs, monkeypatch):
    ex = dqc.explore(crabs, sigma=2.0, autosave=path).wait()
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="Autosave failed"):
        patch.setattr(os, "fsync", lambda _: os.close(-1))
        ex.assign("one", [1])
    assert "Autosave failed" in ex.notes[-1]
    ex.assign("two", [2])
    assert dqc.load(path).labels.count() == 2 and "Autosave" not in ex.notes[-1]
