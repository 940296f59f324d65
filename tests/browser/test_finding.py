"""Automatic clusters, new points, and work that must survive a restart."""

import re

import pytest
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import colored, until

MOONS = """import numpy as np, dqc_widget as dqc
from sklearn.datasets import make_moons
moons, truth = make_moons(400, noise=0.06, random_state=0)
ex = dqc.explore(moons)
"""
STRAND = """import numpy as np, dqc_widget as dqc
rng = np.random.default_rng(0)
bent = np.sin(3 * rng.random((700, 1)) * rng.normal(size=30) + 6 * rng.random(30))
ex = dqc.explore(bent + rng.normal(0, 0.25, bent.shape))
"""


def test_one_button_finds_the_clusters_and_the_scan_sets_sigma(lab, page):
    notebook = lab(MOONS + "ex")
    scan = page.locator(".dqc-scan")
    notebook.tab("Evolve")
    expect(scan.locator("[aria-pressed=true]")).to_have_count(1)
    notebook.button("Settle").click()
    notebook.until("ex.n_frames > 91")
    expect(notebook.player.locator(".dqc-marks button")).to_have_count(4)

    notebook.tab("Clusters")
    notebook.button("Find clusters").click()
    expect(page.locator(".dqc-news")).to_contain_text("Found 2 clusters")
    expect(notebook.player.locator(".dqc-legend")).to_contain_text("Cluster 2")
    assert notebook.value("ex.jaccard(truth)") == 1
    notebook.controls.locator("select:visible").first.select_option("exactly 5")
    notebook.button("Cut this frame in 5").click()
    notebook.until("ex.labels.nunique() == 5")
    notebook.button("Undo").click()
    notebook.until("ex.labels.nunique() == 2")

    notebook.tab("Evolve")
    usual = notebook.value("ex.sigma")
    scan.locator("button").nth(9).click()
    notebook.until(f"ex.sigma > 1.5 * {usual}")
    expect(scan.locator("button").nth(9)).to_have_attribute("aria-pressed", "true")


def test_noise_is_said_to_have_no_structure(lab, page):
    notebook = lab(MOONS + "dqc.explore(np.random.default_rng(0).random((300, 5)))")
    notebook.button("Find clusters").click()
    expect(page.locator(".dqc-news")).to_contain_text("no structure")


def test_slices_are_tied_in_the_picture_and_the_tree_and_an_old_sigma_is_marked(lab, page):
    notebook = lab(STRAND + "ex")
    notebook.run("ex.auto_cluster(4)")
    expect(page.locator(".dqc-news")).to_contain_text("slices of one continuum")
    borders = notebook.value("len(ex.borders())")
    expect(notebook.player.locator("path[data-border=none]")).to_have_count(borders)
    expect(notebook.player.locator(".dqc-legend")).to_contain_text("no border")
    notebook.tab("Clusters")
    expect(page.locator(".dqc-tree .dqc-tie")).to_have_count(borders)
    page.locator(".dqc-tree [aria-pressed=true]").first.click()
    expect(notebook.controls).to_contain_text("no border with Cluster")
    notebook.run("ex.sigma *= 2")
    expect(notebook.player.locator(".dqc-caveat")).to_contain_text("Clusters were found at σ")


def test_new_points_have_their_own_marker(lab):
    notebook = lab(MOONS + "ex")
    notebook.pause_at(0)
    before = colored(notebook.stage)
    notebook.run("ex.add_points([[-0.9, -0.4]])")
    expect(notebook.player.get_by_text("new rows")).to_be_visible()
    until(lambda: colored(notebook.stage) > before + 30)


@pytest.mark.own_page
def test_a_lassoed_cluster_survives_a_killed_kernel(lab, page):
    notebook = lab(CRABS.replace("mass=0.2", "mass=0.2, autosave='kept.dqc'") + "ex")
    notebook.pause_at(-1)
    x, y = notebook.centre()
    notebook.drag([(x, y - 200), (x + 250, y - 200), (x + 250, y + 200), (x, y + 200)], key="Shift")
    rows = notebook.until("ex.selection.tolist()")
    notebook.tab("Clusters")
    notebook.controls.get_by_placeholder("Name the selection").fill("mine")
    notebook.controls.get_by_role("button", name="Assign").click()
    notebook.until("bool(ex.labels.count())")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    notebook.ready()
    notebook.run_all()
    assert notebook.value("ex.labels.dropna().index.tolist()") == rows
    expect(notebook.player.locator(".dqc-legend")).to_contain_text("mine")


def test_copy_as_code_gives_a_cell_that_runs(crabs_lab, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    crabs_lab.tab("Evolve")
    crabs_lab.button("Next stage").click()
    expect(crabs_lab.player.locator(".dqc-time")).to_contain_text("/60")
    expect(page.locator(".dqc-status")).to_contain_text("Ready")
    crabs_lab.button("Copy as code").click()
    expect(page.locator(".dqc-copy")).to_contain_text("Copied")
    code = page.evaluate("navigator.clipboard.readText()")
    assert "crabs," in code
    assert crabs_lab.run(
        f"old = ex\n{code}", "np.allclose(old.positions(), ex.positions()) and old is not ex"
    )


def test_reproducibility_appears_beside_each_cluster(lab, page):
    lab("import dqc_widget as dqc\nex = dqc.explore(dqc.datasets.load_crabs())\nex").run(
        "ex.auto_cluster(4)"
    )
    expect(page.locator(".dqc-score")).to_have_text([re.compile(r"[01]\.\d\d")] * 4)
