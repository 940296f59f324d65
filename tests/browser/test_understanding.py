"""Levels, markers and drilling down, by mouse and by keyboard."""

from itertools import combinations

import pandas as pd
from playwright.sync_api import expect

from .harness import colored, pixels, shows, until

NESTED = """import numpy as np, pandas as pd, dqc_widget as dqc
rng, group = np.random.default_rng(0), np.arange(240) % 4
middles = np.array([[0, 0, 0], [9, 0, 0], [0, 40, 9], [0, 40, 0]])
table = pd.DataFrame(middles[group] + rng.normal(size=(240, 3)), columns=["x", "y", "<b>z"])
ex = dqc.explore(table.assign(site=np.where(group == 1, "north", "south")), prepare="none")
ex"""


def found(lab):
    notebook = lab(NESTED)
    notebook.button("Find clusters").press("Space")
    notebook.until("ex.labels.nunique() == 4")
    notebook.pause_at(0)
    return notebook


def test_levels_and_the_tree(lab, page):
    notebook = found(lab)
    names = notebook.stage.locator(".dqc-names text")
    notebook.button("Coarser").click()
    expect(names).to_have_count(3)
    for _ in range(4):
        notebook.button("Finer").press("Space")
    until(lambda: names.count() > 5)
    notebook.still()
    boxes = names.evaluate_all("all => all.map(t => t.getBoundingClientRect().toJSON())")
    for a, b in combinations(boxes, 2):
        assert a["right"] < b["left"] or b["right"] < a["left"] or abs(a["y"] - b["y"]) > 14
    notebook.run("ex.auto_cluster()")
    expect(names).to_have_count(4)

    notebook.button("Clusters").press("Space")
    notebook.still()
    plain, branch = pixels(notebook.stage), page.locator(".dqc-tree [aria-pressed=true]").first
    branch.hover()
    until(lambda: not shows(notebook.stage, plain))
    notebook.run("ex.viewer.height += 1")  # Any update from Python must leave the rows lit.
    notebook.still()
    assert not shows(notebook.stage, plain)
    page.mouse.move(0, 0)
    until(lambda: shows(notebook.stage, plain))
    assert not notebook.value("len(ex.selection)")
    branch.click()
    notebook.until("len(ex.selection) == 60 and ex.labels[ex.selection].nunique() == 1")
    notebook.button("Split").click()
    notebook.until("ex.labels.nunique() == 5")
    expect(page.locator(".dqc-tree [aria-pressed=true]")).to_have_count(5)
    notebook.button("Join").click()
    notebook.until("ex.labels.nunique() == 4")
    page.locator(".dqc-tree [tabindex='0']").focus()
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    notebook.until("len(ex.selection) == 120")

    notebook.run("ex.selection = []; ex.auto_cluster(level=-1)")
    page.get_by_label("Choose Cluster 1", exact=True).focus()
    notebook.still()
    plain = colored(notebook.stage)
    page.get_by_label("Fade doubtful rows").check()
    until(lambda: colored(notebook.stage) < 0.95 * plain)


def test_markers_comparisons_rows_and_downloads(lab, page):
    notebook = found(lab)
    notebook.run("ex.rename(ex.labels[1], '=east')")
    notebook.button("Markers").click()
    panel = page.locator(".dqc-markers")
    panel.get_by_role("button", name="=east").click()
    expect(panel).to_contain_text("100% site = north, against 25% overall")
    panel.get_by_label("Against").select_option(label=notebook.value("ex.labels[0]"))
    expect(panel.locator(".dqc-comparison th").first).to_have_text("x")
    panel.locator(".dqc-heat").get_by_role("button", name="<b>z").press("Enter")
    expect(notebook.player.locator(".dqc-legend-title")).to_have_text("<b>z")
    expect(panel.get_by_role("img", name="Spread of <b>z")).to_be_visible()

    notebook.run("ex.selection = range(8)")
    heading = panel.locator(".dqc-rows").get_by_role("button", name="x")
    for mark in ("▴", "▾"):
        heading.click()
        expect(heading).to_contain_text(mark)
    first = panel.locator(".dqc-rows td").first
    expect(first).to_have_text(notebook.value("str(table['x'][:8].idxmax())"))
    for name, rows in (("labels", 240), ("summary", 4)):
        with page.expect_download() as download:
            notebook.button(f"Download {name}").click()
        table = pd.read_csv(download.value.path())
        assert len(table) == rows and "'=east" in set(table["cluster"])


def test_isolating_and_the_way_back(lab, page):
    notebook = found(lab)
    notebook.run("ex.auto_cluster(level=0); ex.rename(ex.labels[0], 'T cells')")
    notebook.tab("Clusters")
    page.get_by_label("Choose T cells").check()
    notebook.button("Isolate").click()
    expect(page.locator(".dqc-status")).to_contain_text("Ready: 120 rows")
    notebook.button("Find clusters").click()
    expect(notebook.stage.locator(".dqc-names text")).to_have_text(["T cells / 1", "T cells / 2"])
    notebook.button("All rows").click()
    expect(notebook.stage.locator(".dqc-names text")).to_have_count(3)
    expect(page.locator(".dqc-trail")).to_be_hidden()


def test_thumbnails_a_flat_map_and_full_screen(lab, page):
    notebook = lab(
        """import dqc_widget as dqc, sklearn.datasets
ex = dqc.explore(sklearn.datasets.load_digits(n_class=4).data[:300])
ex.wait()"""
    )
    page.get_by_label("Z axis").select_option("flat")
    notebook.until("ex.positions().shape[1] == 2")
    notebook.pause_at(0)
    page.mouse.move(*notebook.spot("#0072b2")[500])
    expect(page.get_by_role("tooltip").locator("canvas")).to_have_attribute("width", "8")
    notebook.stage.press("f")
    until(lambda: notebook.stage.bounding_box()["height"] > 850)
    notebook.button("Full screen").click()
    until(lambda: notebook.stage.bounding_box()["height"] < 540)


def test_a_cluster_in_two_clumps_is_named_at_the_larger(lab):
    notebook = lab(
        """import numpy as np, dqc_widget as dqc
rows = np.random.default_rng(0).normal(size=(100, 2)) + np.repeat([[0, 0], [40, 40]], [70, 30], 0)
ex = dqc.explore(rows).wait()
ex.assign("Both", range(100), "#0072b2")
ex"""
    )
    notebook.pause_at(0)
    heights = notebook.spot("#0072b2")[:, 1]
    name = notebook.stage.locator(".dqc-names text").bounding_box()
    assert name["y"] > (heights.min() + heights.max()) / 2
