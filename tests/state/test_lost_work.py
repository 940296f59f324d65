"""Ways in which an autosave or a save could lose what was on disk."""

import os

import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.state.archive.saved_state import SavedState

from ..state.test_sequences import table_of


def names_on_disk(folder):
    return {name for file in folder.glob("*.dqc") for name in dqc.load(file).labels.dropna()}


def test_a_table_with_gaps_is_known_again_under_other_features(tmp_path):
    table, path = table_of("gaps")[0], tmp_path / "names.dqc"
    dqc.explore(table, autosave=path).assign("mine", range(20))
    assert (dqc.explore(table, color="f", autosave=path).labels == "mine").sum() == 20


def test_what_another_kernel_wrote_is_set_aside(tmp_path):
    table, path = table_of("plain")[0], tmp_path / "names.dqc"
    ex, other = dqc.explore(table, autosave=path), dqc.explore(table, autosave=False)
    ex.assign("mine", [0, 1])
    other.assign("theirs", [7, 8])
    other.save(path)
    with pytest.warns(UserWarning, match="names.earlier-1.dqc"):
        ex.assign("mine too", [2, 3])
    assert names_on_disk(tmp_path) == {"mine", "mine too", "theirs"}


def test_names_of_added_rows_are_kept_until_the_rows_are_back(tmp_path):
    table, path = table_of("plain")[0], tmp_path / "names.dqc"
    ex = dqc.explore(table[:140], autosave=path)
    ex.add_points(table[140:])
    ex.assign("late", range(140, 150))
    ex = dqc.explore(table[:140], autosave=path)
    ex.assign("early", [0])
    assert names_on_disk(tmp_path) == {"early", "late"}
    ex.add_points(table[140:])
    ex.close()
    assert [*tmp_path.iterdir()] == [path] and names_on_disk(tmp_path) == {"early", "late"}


def test_a_failed_autosave_is_tried_again_on_closing(tmp_path, monkeypatch):
    ex = dqc.explore(table_of("plain")[0], autosave=tmp_path / "names.dqc").wait()

    def full(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="not on disk"):
        patch.setattr(SavedState, "write", full)
        ex.assign("mine", [0, 1])
    ex.close()
    assert names_on_disk(tmp_path) == {"mine"}


def test_a_save_that_cannot_be_synced_leaves_only_the_old_file(tmp_path, monkeypatch):
    ex, path = dqc.explore(np.eye(4), autosave=False), tmp_path / "final.dqc"
    path.write_text("final")

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        ex.save(path)
    assert [*tmp_path.iterdir()] == [path] and path.read_text() == "final"


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() == 0, reason="Root writes anywhere")
@pytest.mark.parametrize("locked", ["final.dqc", "."])
def test_what_is_read_only_is_left_alone_and_named(locked, tmp_path):
    ex, path = dqc.explore(np.eye(4), autosave=False), tmp_path / "final.dqc"
    path.write_text("final")
    (tmp_path / locked).chmod(0o555)
    with pytest.raises(PermissionError, match=r"/final\.dqc"):
        ex.save(path)
    assert path.read_text() == "final"
