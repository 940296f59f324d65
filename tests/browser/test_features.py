"""The Features tab: the space, the preparation and the columns."""

from playwright.sync_api import expect

WINE = """import numpy as np, dqc_widget as dqc
from sklearn.datasets import load_wine
wine = load_wine(as_frame=True).frame.assign(BottleID=np.arange(178)[::-1] * 7)
ex = dqc.explore(wine, color="target")
"""


def test_space_preparation_and_columns_are_steered_by_hand(lab, page):
    notebook = lab(WINE + "ex.auto_cluster()\nex.selection = [4]\nex")
    expect(notebook.player).to_contain_text("Map 3")
    expect(notebook.controls.last).to_contain_text("'BottleID' (a key)")
    notebook.tab("Features")
    notebook.button("Linear").click()
    expect(notebook.player).to_contain_text("PC3")
    assert notebook.value("[ex.labels.nunique(), ex.selection.tolist()]") == [3, [4]]

    page.get_by_label("Values", exact=True).select_option("Leave as they are")
    notebook.until("ex.prepare == 'none'")
    page.get_by_label("Find a column").fill("bottle")
    expect(page.locator(".dqc-columns label")).to_have_count(1)
    page.get_by_label("Use BottleID").check()
    notebook.until("'BottleID' in ex.features")

    notebook.button("Auto").click()
    expect(notebook.player).to_contain_text("Map 3")
    notebook.player.locator("select").first.select_option("(Faithfulness)")
    expect(notebook.player.locator(".dqc-legend")).to_contain_text("Neighbours kept")


def test_any_of_thirty_thousand_genes_is_found_by_keyboard(lab, page):
    notebook = lab(
        """import anndata, numpy as np, pandas as pd, dqc_widget as dqc
values = np.random.default_rng(0).random((40, 30_000))
cells = anndata.AnnData(values, var=pd.DataFrame(index=[f"G{n}" for n in range(30_000)]))
ex = dqc.explore(cells, columns=["G0", "G1", "G2"])
ex"""
    )
    page.get_by_label("Search the colours").fill("g2999")
    expect(page.locator(".dqc-search [role=option]")).to_have_count(11)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(notebook.player.locator(".dqc-legend-title")).to_have_text("G29990")
