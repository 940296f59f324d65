"""After any sequence of commands, every way of keeping the work gives the same work back."""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import dqc_widget as dqc
from dqc_widget.model.reference import Reference
from dqc_widget.traits import parts_of

ROWS, STEPS = 150, 9


def table_of(kind, rows=ROWS, seed=0):
    rng, group = np.random.default_rng(seed), np.arange(rows) % 4
    values = rng.normal(size=(rows, 6)) + 8 * np.eye(6)[group]
    table = pd.DataFrame(values, columns=[*"abcdef"])
    if kind == "gaps":
        return table.mask(rng.random(table.shape) < 0.02), {}
    if kind == "categories":
        return table.assign(kind=np.array([*"wxyz"])[group]), {"categories": ["kind"]}
    if kind == "batches":
        site = np.arange(rows) // 4 % 2
        return table.add(2.0 * site, axis=0).assign(site=np.array([*"pq"])[site]), {"batch": "site"}
    return table, {}


def state(ex):
    """All that a user could see of the work."""
    clusters = parts_of(ex.wait()).labelling.clusters
    return {
        "labels": ex.labels.fillna("none").tolist(),
        "looks": [(entry.name, entry.color, entry.hidden) for entry in clusters.entries],
        "positions": ex.positions(),
        "first": ex.positions(0),
    }


def assert_same(one, other, *parts):
    for part in parts or one:
        if isinstance(one[part], np.ndarray):
            np.testing.assert_allclose(one[part], other[part], atol=2e-3, err_msg=part)
        else:
            assert one[part] == other[part], part


class Player:
    """Gives random commands, and remembers which rows were given each name by hand."""

    def __init__(self, ex, kind, seed):
        self.ex, self.kind, self.rng = ex, kind, np.random.default_rng(seed)
        self.log, self.given = [], {}

    def choose(self, options):
        return options[self.rng.integers(len(options))]

    def commands(self):
        ex, name, new = self.ex, self.choose(self.names() or ["absent"]), f"n{len(self.log)}"
        rows = self.rng.choice(ROWS, 6, replace=False)
        undoable = {
            "find": ex.auto_cluster,
            "count": lambda: ex.auto_cluster(3),
            "level": lambda: ex.auto_cluster(level=int(self.rng.integers(3))),
            "assign": lambda: (ex.assign(new, rows), self.given.update({new: rows})),
            "rename": lambda: ex.rename(name, new),
            "recolor": lambda: ex.recolor(name, "#123456"),
            "merge": lambda: ex.merge([name, self.choose(self.names() or ["absent"])]),
            "split": lambda: ex.split(name),
            "hide": lambda: ex.hide(name),
            "delete": lambda: ex.delete(name),
            "remove": lambda: ex.remove(name),
            "isolate": lambda: ex.isolate(name),
            "restore": ex.restore,
            "trace": lambda: ex.trace(int(rows[0])),
        }
        lasting = {
            "sigma": lambda: setattr(ex, "sigma", round(1.2 * ex.sigma, 3)),
            "embedding": lambda: setattr(ex, "embedding", self.choose(["flat", "linear", None])),
            "stage": ex.next_stage,
            "back": ex.back,
            "add": lambda: ex.add_points(table_of(self.kind, 8, len(self.log) + 1)[0]),
            "bad add": lambda: ex.add_points(pd.DataFrame({"other": [1.0]})),
        }
        return undoable, lasting

    def names(self):
        return parts_of(self.ex.wait()).labelling.clusters.names

    def play(self):
        undoable, lasting = self.commands()
        commands, history = undoable | lasting, parts_of(self.ex).labelling.history
        self.log.append(word := self.choose([*commands]))
        before, depth = state(self.ex), history.sizes[0]
        try:
            commands[word]()
        except ValueError:
            return assert_same(state(self.ex), before)
        after = state(self.ex)
        if word in undoable and history.sizes[0] > depth:
            assert history.sizes[0] == depth + 1
            self.ex.undo()
            assert_same(state(self.ex), before)
            self.ex.redo()
            assert_same(state(self.ex), after)
        if word in ("find", "count", "rename", "merge", "delete", "isolate"):
            self.given.clear()  # These may rightly replace a name.
        for name, rows in self.given.items():
            later = [r for other, r in self.given.items() if int(other[1:]) > int(name[1:])]
            own = np.setdiff1d(rows, np.concatenate([[], *later])).astype(int)
            assert (self.ex.labels.iloc[own] == name).all()


def assert_counts_agree(ex):
    counts, clusters = ex.labels.value_counts().to_dict(), parts_of(ex.wait()).labelling.clusters
    listing = ex.controls.clusters.listing.content["entries"]
    assert {entry["name"]: entry["size"] for entry in listing}.items() <= counts.items()
    tree = ex.controls.clusters.tree.widget.content
    for node, name, *_ in tree.get("clusters", []):
        if tree["branches"]:  # A tree of one cluster is not drawn.
            assert tree["branches"][node]["hint"].split()[0] == str(counts[name])
    ex.color = "clusters"
    drawn = ex.labels[np.isfinite(ex.positions()[:, 0])].value_counts().to_dict()
    legend = {entry["label"]: entry["count"] for entry in ex.viewer.legend["entries"]}
    assert {name: n for name, n in legend.items() if name in clusters.names} == drawn


def copied(ex, table):
    cell = {"data": table, "table": table}
    exec(ex.to_code(), cell)
    return cell["ex"]


def play_and_keep(kind, seed, folder):
    table, options = table_of(kind)
    ex = dqc.explore(table, autosave=folder / "auto.dqc", **options)
    ex.auto_cluster()
    assert ex.labels.nunique() >= 3
    player = Player(ex, kind, seed)
    try:
        for _ in range(STEPS):
            player.play()
        assert_counts_agree(ex)
        now, levels = state(ex), ex.levels()
        ex.save(folder / "saved.dqc")
        for back in (loaded := dqc.load(folder / "saved.dqc")), pickle.loads(pickle.dumps(ex)):
            assert_same(state(back), now)
            assert back.levels().equals(levels)
        ex.close()
        again = dqc.explore(table, autosave=folder / "auto.dqc", **options)
        assert state(again)["labels"] == now["labels"][:ROWS]
        again.close()
        (folder / "auto.dqc").unlink()
        for source in (ex, loaded):
            copy = copied(source, table)
            first_rows = {part: values[:ROWS] for part, values in now.items()}
            assert_same(state(copy), first_rows, "labels", "positions")
            copy.close()
    except AssertionError as error:
        error.add_note(f"After {player.log}")
        raise


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["plain", "gaps", "categories", "batches"])
def test_work_survives_any_sequence(kind, seed, tmp_path):
    play_and_keep(kind, [seed, len(kind)], tmp_path)


def test_copied_code_gives_the_clusters_in_a_fresh_process(tmp_path):
    table_of("gaps")[0].to_csv(tmp_path / "table.csv", index=False)
    ex = dqc.explore(tmp_path / "table.csv", autosave=False)
    ex.auto_cluster()
    ex.rename("Cluster 1", "T")
    ex.merge(["Cluster 2", "Cluster 3"])
    ex.assign("odd", [0, 1])
    code = ex.to_code()
    assert "ex.auto_cluster()" in code and code.count("ex.assign") == 1
    script = f"{code}\nex.labels.to_pickle({str(tmp_path / 'labels')!r})"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
    assert pd.read_pickle(tmp_path / "labels").equals(ex.labels)


def test_commands_from_several_threads_take_turns():
    ex, start = dqc.explore(table_of("plain")[0], autosave=False), threading.Barrier(3)
    ex.auto_cluster()

    def add(seed):
        start.wait()
        return [ex.add_points(table_of("plain", 4, seed + n)[0]) for n in range(3)]

    def steer():
        start.wait()
        for _ in range(3):
            ex.sigma *= 1.05

    with ThreadPoolExecutor(3) as pool:
        calls = [pool.submit(add, 10), pool.submit(add, 20), pool.submit(steer)]
    added = pd.concat([*calls[0].result(), *calls[1].result()])
    calls[2].result()
    assert len(ex.labels) == ROWS + 24 and added.index.is_unique
    assert added["cluster"].notna().sum() > 18 and added["cluster"].equals(ex.labels[added.index])


@pytest.mark.parametrize("refit", [False, True])
def test_a_cancelled_add_points_adds_nothing(refit, monkeypatch):
    ex = dqc.explore(table_of("plain")[0], autosave=False)
    ex.auto_cluster()
    before, compute = state(ex), parts_of(ex).computation.computed_aside
    monkeypatch.setattr(
        parts_of(ex).computation, "computed_aside", lambda p: (compute(p), ex.cancel())[0]
    )
    with pytest.raises(RuntimeError, match="cancelled"):
        ex.add_points(table_of("plain", 8, 1)[0], refit)
    assert_same(state(ex), before)


def test_adding_a_row_places_only_that_row(monkeypatch):
    ex = dqc.explore(table_of("plain")[0], autosave=False)
    ex.add_points(table_of("plain", 40, 1)[0])
    before, place, placed = ex.positions(), Reference.place, []
    monkeypatch.setattr(Reference, "place", lambda s, t, r: placed.append(len(r)) or place(s, t, r))
    ex.add_points(table_of("plain", 1, 2)[0])
    assert placed == [1]
    np.testing.assert_array_equal(ex.positions()[:-1], before)
