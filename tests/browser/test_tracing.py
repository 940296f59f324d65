"""Tracing a filament with the mouse."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from .harness import until

FORK = """import numpy as np, pandas as pd, dqc_widget as dqc
rng = np.random.default_rng(0)
arm, along = np.arange(450) % 3, rng.random(450)
table = pd.DataFrame(10 * np.eye(3)[arm] * along[:, None], columns=["a", "b", "<b>c"])
table += rng.normal(0, 0.25, (450, 3))
table["tip"] = np.where(along > 0.93, arm, -1).astype(str)
ex = dqc.explore(table, color="tip")
ex"""


def test_trace_set_the_start_and_name_an_arm(lab, page):
    notebook = lab(FORK)
    notebook.pause_at(0)
    expect(notebook.controls.locator(".dqc-status")).to_contain_text("a tree with 3 arms")
    strand = notebook.stage.locator("[data-skeleton=strand]")
    at_rest = strand.get_attribute("d")
    notebook.pause_at(-1)
    assert strand.get_attribute("d") != at_rest
    notebook.pause_at(0)
    tip = np.median(notebook.spot("#009e73"), axis=0)  # The end of the second arm

    notebook.button("Trace").click()
    panel = page.locator(".dqc-trends")
    expect(panel).to_contain_text("Click a point to start there")
    notebook.still()
    page.mouse.click(*tip)
    notebook.until("'ex.trace()' not in ex.to_code() and not len(ex.selection)")
    expect(panel).not_to_contain_text("Click a point")
    ring = notebook.stage.locator("[data-skeleton=start]")
    until(lambda: np.hypot(*(tip - [ring.bounding_box()[axis] for axis in "xy"])) < 40)
    expect(panel.locator(".dqc-curves button").first).to_have_text("b")
    expect(panel).to_contain_text("At the fork: Branch 2 against Branch 3")

    panel.get_by_role("button", name="Select").click()
    notebook.until("int((arm[ex.selection] == 1).sum()) > 130 > len(ex.selection) - 40")
    panel.get_by_label("Name of the branch").fill("stem")
    page.keyboard.press("Enter")
    notebook.until("int((ex.labels == 'stem').sum()) == len(ex.selection)")
    panel.get_by_role("button", name="Branch 3").click()
    expect(panel.locator(".dqc-curves button").first).not_to_have_text("b")
    panel.locator(".dqc-peaks").get_by_role("button", name="<b>c").click()
    notebook.until("ex.color == '<b>c'")

    with page.expect_download() as download:
        panel.get_by_role("button", name="Download labels").click()
    labels = pd.read_csv(download.value.path())
    assert labels["position"].between(0, 1).all()
    assert set(labels["branch"][labels["cluster"] == "stem"]) == {"Branch 1"}
    panel.get_by_role("button", name="Forget").click()
    expect(ring).to_have_count(0)
    notebook.run("ex.undo()")
    expect(ring).to_have_count(1)
