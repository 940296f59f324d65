import numpy as np
import pytest
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import colored, pixels, sees_motion, shows, until

BLUE, ORANGE, GREEN = "#0072b2", "#e69f00", "#009e73"
# Three groups; all sixty rows of the first lie on one spot.
GROUPS = """import numpy as np, pandas as pd, dqc_widget as dqc
points = np.random.default_rng(0).normal(size=(180, 3)) * np.repeat([0, 0.4, 0.4], 60)[:, None]
points += np.repeat([[0, 8, 0], [-6, 0, 0], [6, -6, 3]], 60, axis=0)
table = pd.DataFrame(points, columns=list("xyz"), index=[f"r{i}" for i in range(180)])
table["kind"] = np.repeat(list("abc"), 60)
ex = dqc.explore(table, color="kind", sigma=0.8, embedding="passthrough")
ex"""


def around(spot, margin=14):
    middle = (spot.min(axis=0) + spot.max(axis=0)) / 2
    radius = np.linalg.norm(spot - middle, axis=1).max() + margin
    angles = np.linspace(0, 2.2 * np.pi, 14)
    return middle + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def selects(notebook, rows):
    notebook.until(f"ex.selection.tolist() == {list(rows)}")
    return True


def test_lasso_box_add_subtract_and_undo_after_turning(lab, page):
    notebook = lab(GROUPS)
    notebook.pause_at(17)
    notebook.drag([notebook.centre(), notebook.centre() + np.array([35, 15])])
    notebook.still()
    blue, orange, green = map(notebook.spot, (BLUE, ORANGE, GREEN))
    notebook.button("Lasso").click()
    notebook.drag(around(blue))
    assert selects(notebook, range(60))
    notebook.drag(around(orange), key="Shift")
    assert selects(notebook, range(120))
    notebook.drag(around(blue), key="Alt")
    assert selects(notebook, range(60, 120))
    notebook.button("Box").click()
    notebook.drag([green.min(axis=0) - 9, green.max(axis=0) + 9])
    assert selects(notebook, range(120, 180))
    assert notebook.value("ex.selected.index[0]") == "r120"
    page.keyboard.press("Control+z")
    assert selects(notebook, range(60, 120))
    corner = notebook.centre() - [300, 180]
    notebook.drag([corner, corner + 30])
    assert selects(notebook, [])
    assert notebook.run("ex.assign('nothing')", "int(ex.labels.notna().sum())") == 0


def test_naming_and_editing_clusters_with_the_mouse(lab, page):
    notebook = lab(GROUPS)
    notebook.pause_at(-1)
    orange, green = notebook.spot(ORANGE), notebook.spot(GREEN)
    page.mouse.dblclick(*orange[len(orange) // 2])
    assert selects(notebook, range(60, 120))
    page.keyboard.type("bad dad")  # Each of these letters is a notebook shortcut.
    page.keyboard.press("Enter")
    notebook.until("ex.labels['r60'] == 'bad dad'")
    notebook.drag(around(green), key="Shift")
    assert selects(notebook, range(120, 180))
    notebook.button("Assign").click()

    def sizes(expected):
        return notebook.until(f"ex.labels.value_counts().to_dict() == {expected}")

    notebook.tab("Clusters")
    page.get_by_label("Name of Cluster 1").fill("second")
    page.keyboard.press("Enter")
    assert sizes({"bad dad": 60, "second": 60})
    page.get_by_label("Colour of second").fill("#ff0000")
    notebook.pause_at(0)
    until(lambda: len(notebook.spot("#ff0000")) > 100)
    notebook.button("Hide second").click()
    until(lambda: len(notebook.spot("#ff0000")) == 0)
    notebook.button("Undo").click()
    page.get_by_label("Choose second").check()
    expect(page.get_by_text("Pair Jaccard score 0.667")).to_be_visible()
    notebook.button("Remove").click()
    notebook.until("bool(np.isnan(ex.positions()[120:]).all())")
    until(lambda: len(notebook.spot("#ff0000")) == 0)
    notebook.button("Restore").click()
    page.get_by_label("Choose bad dad").check()
    notebook.button("Merge").click()
    assert sizes({"second": 120})
    notebook.button("Delete second").click()
    assert sizes({})
    expect(page.locator(".jp-Cell")).to_have_count(1)


def test_a_selection_set_in_a_cell_is_highlighted(crabs_lab):
    plain = colored(crabs_lab.stage)
    crabs_lab.run("ex.selection = np.array([23, 31, 12])")
    expect(crabs_lab.player.locator(".dqc-selected")).to_have_text("3 selected")
    crabs_lab.still()
    vivid = np.ptp(pixels(crabs_lab.stage)[:-50, :-160], axis=2) > 170
    assert 30 < vivid.sum() < 260 < plain


def test_hover_and_click_find_the_point_between_keyframes(lab, page):
    """40,000 rows are sent as every other frame, so frame 4 is interpolated in the browser."""
    notebook = lab(
        """import numpy as np, pandas as pd, dqc_widget as dqc
points = np.random.default_rng(0).uniform(size=(40_000, 2))
points[4321] = 1.12, 0.5
table = pd.DataFrame(points, columns=["x", "y"]).rename(index=lambda row: f"item {row}")
ex = dqc.explore(table, color=np.where(np.arange(40_000) == 4321, "b", "a"), sigma=0.1)
ex"""
    )
    notebook.pause_at(4)
    keyframes = notebook.value(
        "[getattr(ex.viewer, f'batch_{n}')['frames'] for n in ex.viewer.batches]"
    )
    assert not any(4 in frames for frames in keyframes)
    place = notebook.spot(ORANGE).mean(axis=0) + 0.5
    page.mouse.move(*place)
    expect(page.get_by_role("tooltip")).to_contain_text("item 4321")
    page.mouse.click(*place)
    assert selects(notebook, [4321])


def test_hover_among_five_thousand_finds_the_row_that_is_drawn_there(lab, page):
    notebook = lab(
        """import numpy as np, dqc_widget as dqc
grid = np.mgrid[:100, :50].reshape(2, -1).T * 1.0
ex = dqc.explore(grid, color=np.where(np.arange(5000) == 2525, "b", "a"), sigma=3.0)
ex"""
    )
    notebook.pause_at(7)
    page.mouse.move(*(notebook.spot(ORANGE).mean(axis=0) + 0.5))
    expect(page.get_by_role("tooltip").locator("b").first).to_have_text("2525")


def test_legend_hides_groups_switches_cleanly_and_holds_many(crabs_lab, page):
    notebook, legend = crabs_lab, page.locator(".dqc-legend")
    before = pixels(notebook.stage)
    page.get_by_label("Colour by").select_option("FL")
    expect(legend.locator(".dqc-ramp")).to_be_visible()
    expect(legend.locator("button")).to_have_count(0)
    notebook.run("ex.color = [f'label {row}' for row in range(200)]")
    legend.get_by_label("Find a group").fill("label 199")
    expect(legend.locator("button:visible")).to_have_count(1)
    assert legend.bounding_box()["height"] < notebook.stage.bounding_box()["height"]
    page.get_by_label("Colour by").select_option("group")
    until(lambda: shows(notebook.stage, before))
    legend.get_by_role("button", name="blue male").click()
    until(lambda: len(notebook.spot(ORANGE)) == 0)
    notebook.run("ex.color = 'sex'; ex.sigma = 0.1; ex.wait(); ex.color = 'group'")
    expect(legend.locator("[aria-pressed=false]")).to_contain_text("blue male")


@pytest.mark.own_page
def test_markup_in_labels_stays_text(lab, page, server):
    label = '<img src=x onerror="top.broken=1"></script>"'
    notebook = lab(
        GROUPS.replace('list("abc")', repr([label, "b", "c"])),
        f"ex.to_html('marked.html'); ex.assign({label!r}, [0]); ex.color = 'kind'",
    )
    notebook.pause_at(0)
    expect(page.locator(".dqc-legend-label").first).to_have_text(label)
    page.mouse.move(*notebook.spot(BLUE).mean(axis=0))
    expect(page.get_by_role("tooltip")).to_contain_text(label)
    notebook.tab("Clusters")
    expect(page.locator(".dqc-table td").first).to_have_text(label)
    assert page.locator("img[src=x]").count() == 0
    page.goto((server.folder / "marked.html").as_uri())
    expect(page.locator(".dqc-legend-label").first).to_have_text(label)
    assert page.evaluate("window.broken") is None


def test_distances_wave_and_surface(lab, page):
    notebook = lab(CRABS + "ex")
    notebook.button("Distances").click()
    bands = page.locator(".dqc-player").nth(1)
    assert sees_motion(bands.locator(".dqc-stage"))
    notebook.run("ex.frame = 20")
    expect(bands.locator(".dqc-time")).to_contain_text("20/30")
    bands.get_by_role("button", name="Box").click()
    box = bands.locator(".dqc-stage").bounding_box()
    axes = bands.locator(".dqc-axes path").bounding_box()
    x, y, middle = box["x"], box["y"], axes["x"] + axes["width"] / 2
    notebook.drag([(x + 20, y + 5), (middle, y + box["height"] - 5)])
    assert selects(notebook, range(100))

    notebook.run("ex.selection = []; ex.focus = 60; ex.color = 'wave'")
    expect(page.locator(".dqc-legend-title").first).to_have_text("Wave of row 60")
    notebook.pause_at(0)
    narrow = len(notebook.spot("#1f9e89"))
    notebook.pause_at(30)
    assert len(notebook.spot("#1f9e89")) != narrow

    notebook.run("ex.color = 'group'")
    notebook.button("Potential").click()
    surface = page.locator("canvas:not(.dqc-points):visible").last
    until(lambda: colored(surface) > 1_000)
    before = pixels(surface)
    notebook.run("ex.sigma = 0.2")
    until(lambda: np.abs(pixels(surface) - before).mean() > 3)


def test_points_glide_between_embeddings(crabs_lab, page):
    page.evaluate(
        """() => {
          window.draws = 0;
          const { drawArrays } = WebGL2RenderingContext.prototype;
          WebGL2RenderingContext.prototype.drawArrays = function (...values) {
            draws++;
            return drawArrays.apply(this, values);
          };
        }"""
    )
    crabs_lab.tab("Features")
    page.get_by_label("Sphere").uncheck()
    crabs_lab.until("not ex.embedding.sphere")
    until(lambda: page.evaluate("draws") > 6)
    crabs_lab.still()
    assert colored(crabs_lab.stage) > 1_000
