"""What a new user meets: the controls in view, typing a name, a second view, and a page to send."""

import pytest
from playwright.sync_api import expect

from .harness import colored, until

GROUPS = """import numpy as np, pandas as pd, dqc_widget as dqc
rng, group = np.random.default_rng(0), np.arange(180) % 3
table = pd.DataFrame(14 * np.eye(3)[group] + rng.normal(size=(180, 3)), columns=["a", "b", "<i>c"])
table["loan"] = np.where(group == 0, "</script>bad", "good")
ex = dqc.explore(table, color="loan")
ex"""
AT_HAND = (".dqc-sigma", ".dqc-mass", "text=Filter passes", "text=Next stage", "text=Find clusters")


def box_around(points, margin=14):
    (left, top), (right, bottom) = points.min(axis=0) - margin, points.max(axis=0) + margin
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


@pytest.mark.own_page
def test_the_controls_stay_at_hand_and_in_place(lab, page):
    page.set_viewport_size({"width": 800, "height": 900})
    notebook = lab(GROUPS)
    notebook.pause_at(0)

    def beside_the_picture():
        picture = notebook.stage.bounding_box()
        boxes = [notebook.controls.locator(part).first.bounding_box() for part in AT_HAND]
        return all(b["x"] > picture["x"] + picture["width"] and b["y"] < 600 for b in boxes)

    def buttons():
        return [
            b.bounding_box() for b in notebook.controls.locator(".jupyter-button:visible").all()
        ]

    assert beside_the_picture()
    before = buttons()
    notebook.button("Find clusters").click()
    expect(page.get_by_label("Colour of Cluster 3")).to_be_visible()
    expect(notebook.stage.locator("[data-leader]")).to_have_count(3)
    assert buttons() == before
    notebook.button("Full screen").click()
    until(lambda: page.evaluate("!!document.fullscreenElement?.querySelector('.dqc-controls')"))
    assert beside_the_picture()


def test_a_name_is_typed_straight_after_a_lasso_and_kept(lab, page):
    notebook = lab(GROUPS)
    notebook.pause_at(0)
    notebook.drag(box_around(notebook.spot("#0072b2")), key="Shift")
    page.keyboard.type("bad fraud")
    page.keyboard.press("Enter")
    notebook.until("ex.labels.eq('bad fraud').tolist() == (group == 0).tolist()")
    assert not page.evaluate("document.fullscreenElement")
    notebook.button("Keep them").click()
    expect(notebook.button("Keep them")).to_be_hidden()
    notebook.run_cell(0)
    notebook.until("ex.labels.eq('bad fraud').tolist() == (group == 0).tolist()")
    notebook.run("ex.close()")
    (kept,) = notebook.server.folder.rglob("dqc-names-*.dqc")
    kept.unlink()


def test_gating_in_the_second_view_and_the_colour_range(lab, page):
    notebook = lab(GROUPS)
    notebook.pause_at(0)
    notebook.button("Scatter").click()
    main, notebook.stage = notebook.stage, page.locator(".dqc-stage").nth(1)
    until(lambda: colored(notebook.stage) > 300)
    notebook.drag(box_around(notebook.spot("#0072b2")), key="Shift")
    notebook.until("ex.selection.tolist() == np.flatnonzero(group == 0).tolist()")
    page.get_by_role("combobox", name="x", exact=True).fill("<i>c")
    page.keyboard.press("Tab")
    expect(notebook.stage).to_contain_text("<i>c")

    notebook.tab("Clusters")
    page.get_by_placeholder("Select rows by label or category").fill("loan = good")
    page.keyboard.press("Tab")
    notebook.until("len(ex.selection) == 120")
    notebook.run("ex.selection = []; ex.color = 'a'")
    notebook.stage = main
    page.get_by_label("Top of the colours").first.fill("3")
    page.keyboard.press("Enter")
    notebook.until("ex.color_range and ex.color_range[1] == 3")


def test_panels_give_profiles_and_figures(lab, page):
    notebook = lab(GROUPS)
    notebook.run("ex.auto_cluster(); ex.selection = group == 0")
    notebook.button("Markers").click()
    expect(page.locator(".dqc-profile")).to_contain_text(
        "100% loan = </script>bad, against 33% overall"
    )
    with page.expect_download() as download:
        notebook.button("Download figure").click()
    assert "&lt;i&gt;c</text>" in download.value.path().read_text()


def test_a_page_to_send_has_colours_summary_and_notes(page, tmp_path):
    names = {}
    exec(GROUPS, names)
    names["ex"].auto_cluster()
    names["ex"].rename("Cluster 1", "<img src=x>")
    names["ex"].to_html(tmp_path / "page.html")
    page.goto((tmp_path / "page.html").as_uri())
    report, legend = page.locator(".dqc-report"), page.locator(".dqc-legend")
    expect(report.locator(".dqc-summary tr")).to_have_count(4)
    expect(report).to_contain_text("<img src=x>")
    expect(report).to_contain_text("Found 3 clusters")
    page.get_by_label("Colour by").select_option("loan")
    expect(legend).to_contain_text("</script>bad")
    report.get_by_role("button", name="<i>c").first.click()
    expect(legend).to_contain_text("<i>c")
    assert colored(page.locator(".dqc-stage")) > 300 and not page.locator("img").count()
    assert not page.outside
