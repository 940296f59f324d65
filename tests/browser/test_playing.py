import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import colored, pixels, sees_motion, shows, until

COUNT_GL_CALLS = """
window.glCalls = { draws: 0, uploads: 0 };
const kinds = { drawArrays: "draws", bufferData: "uploads", bufferSubData: "uploads" };
for (const [name, kind] of Object.entries(kinds)) {
  const original = WebGL2RenderingContext.prototype[name];
  WebGL2RenderingContext.prototype[name] = function (...values) {
    glCalls[kind]++;
    return original.apply(this, values);
  };
}"""


def test_pausing_scrubbing_and_rewinding_agree_with_python(crabs_lab, page):
    notebook, slider = crabs_lab, page.get_by_label("Time", exact=True)
    notebook.pause_at(0)
    data = pixels(notebook.stage)
    page.get_by_label("Speed").select_option("0.25×")
    notebook.button("Play").click()
    until(lambda: int(slider.input_value()) > 3)
    notebook.button("Pause").click()
    notebook.until(f"ex.frame == {slider.input_value()}")
    slider.fill("12")
    notebook.until("ex.frame == 12")
    notebook.tab("Evolve")
    notebook.button("From this frame").click()
    notebook.until("ex.n_frames == 43")
    expect(notebook.player.locator(".dqc-marks button")).to_have_count(2)
    slider.fill("0")
    until(lambda: shows(notebook.stage, data))
    notebook.button("Loop").click()
    page.get_by_label("Speed").select_option("4×")
    notebook.button("Play").click()
    notebook.until("ex.frame == 42")


def test_mouse_and_keys_move_the_camera_and_leave_the_notebook_alone(crabs_lab, page):
    notebook, centre = crabs_lab, crabs_lab.centre()
    home = pixels(notebook.stage)
    notebook.drag([centre, centre + np.array([60, 20])], button="right")
    notebook.until("any(ex.viewer.camera['state']['target'])")
    expect(page.locator(".lm-Menu")).to_have_count(0)
    page.mouse.wheel(0, -300)
    notebook.until("ex.viewer.camera['state']['zoom'] > 1")
    turned = notebook.value("ex.viewer.camera['state']['azimuth']")
    for key in ("Space", "a", "d", "d"):
        page.keyboard.press(key)
    notebook.until(
        f"ex.viewer.camera['state']['azimuth'] > {turned} and ex.viewer.cursor['playing']"
    )
    expect(page.locator(".jp-Cell")).to_have_count(1)
    page.keyboard.press("End")
    page.keyboard.press("r")
    page.mouse.move(0, 0)
    until(lambda: np.abs(pixels(notebook.stage) - home)[2:-2, 2:-2].max() < 8)


def test_the_camera_and_box_hold_while_frames_arrive(crabs_lab, page):
    notebook, centre = crabs_lab, crabs_lab.centre()
    notebook.drag([centre, centre + np.array([70, 30])])
    box = notebook.stage.locator(".dqc-axes path")
    notebook.still()
    before = box.get_attribute("d")
    notebook.run("ex.sigma = 0.2; ex.next_stage(); ex.color = 'FL'; ex.mass = 1")
    notebook.pause_at(-1)
    assert box.get_attribute("d") == before


def test_a_quick_drag_leaves_only_the_last_values_frames(crabs_lab, page):
    notebook, box = crabs_lab, page.locator(".dqc-sigma .noUi-handle").bounding_box()
    notebook.drag([(box["x"] + 8 + dx, box["y"] + 8) for dx in (0, 30, -30, 30, -30, 30, -30, 12)])
    # The page holds a slider's last value back until the kernel has taken the one before.
    notch = page.locator(".dqc-sigma .noUi-handle").get_attribute("aria-valuenow")
    notebook.until(f"ex.controls.evolve.sigma.slider.value == {notch}")
    entry = page.locator(".dqc-sigma input[type=number]")
    until(lambda: float(entry.input_value()) == notebook.value("ex.sigma"))
    notebook.pause_at(0)  # Once the page shows this, it has all frames that were sent before.
    notebook.pause_at(-1)
    dragged = pixels(notebook.stage)
    notebook.run("last = ex.sigma; ex.sigma = 0.3; ex.wait();")
    until(lambda: not shows(notebook.stage, dragged))
    notebook.run("ex.sigma = last; ex.wait();")
    until(lambda: shows(notebook.stage, dragged))


@pytest.mark.own_page
def test_it_draws_only_changes_only_on_screen_and_uploads_nothing_to_play(lab, page):
    page.add_init_script(COUNT_GL_CALLS)
    notebook = lab(CRABS + "ex", *["print('\\n' * 30)"] * 6)

    slider = page.get_by_label("Time", exact=True)

    def calls(kind, meanwhile=lambda: notebook.animation_frames(30)):
        before = page.evaluate(f"glCalls.{kind}")
        meanwhile()
        return page.evaluate(f"glCalls.{kind}") - before

    def play_through():
        notebook.button("Play").click()
        until(lambda: 0 < int(slider.input_value()) < 30)
        until(lambda: slider.input_value() == "30")

    # A keyframe is uploaded when it is first drawn, and a busy machine skips some while playing.
    notebook.pause_at(0)
    for frame in range(31):
        slider.fill(str(frame))
        notebook.animation_frames(2)
    drawn = page.evaluate("glCalls.draws")
    assert calls("uploads", play_through) == 0
    assert page.evaluate("glCalls.draws") > drawn
    canvas = notebook.stage.locator("canvas").element_handle()
    notebook.go_to(6)
    until(lambda: not canvas.evaluate("canvas => canvas.isConnected"))
    assert calls("draws") == 0
    notebook.go_to(0)
    notebook.pause_at(5)
    assert calls("draws") == 0


def test_late_and_repeated_views_have_every_frame(lab, page):
    notebook = lab(CRABS + "ex.next_stage(); ex.frame = -1", "ex", "ex.viewer")
    for cell in (1, 2):
        notebook.go_to(cell)
        player = page.locator(".jp-Cell").nth(cell).locator(".dqc-player")
        expect(player.locator(".dqc-time")).to_contain_text("60/60")
        until(lambda player=player: colored(player.locator(".dqc-stage")) > 500)


def test_twenty_widgets_each_draw_when_scrolled_to(lab, page):
    notebook = lab(CRABS, *["dqc.explore(crabs, sigma=1.0).viewer"] * 20)
    for cell in [*range(1, 21), 1]:
        notebook.go_to(cell)
        stage = page.locator(".jp-Cell.jp-mod-active .dqc-stage")
        until(lambda stage=stage: colored(stage) > 500)
    expect(page.get_by_text("WebGL is not available")).to_have_count(0)


@pytest.mark.own_page
@pytest.mark.release
def test_thirty_reruns_free_memory_and_threads(lab, page):
    notebook = lab(CRABS + "ex")
    notebook.run("import gc, threading, ipywidgets, psutil")
    # Counted in the same request that finds the work done, as a late message can start a thread.
    census = """not any(t.name.startswith('dqc') for t in threading.enumerate()) and {
        'collected': gc.collect(),
        'explorers': sum(type(o) is dqc.Explorer for o in gc.get_objects()),
        'widgets': len(ipywidgets.widgets.widget._instances),
        'threads': threading.active_count(),
        'megabytes': psutil.Process().memory_info().rss / 1e6,
    }"""

    def after(runs):
        for _ in range(runs):
            notebook.run_cell(0)
        return notebook.until(census)

    early, late = after(6), after(24)
    assert late["explorers"] == 1
    assert late["widgets"] <= early["widgets"]
    assert late["threads"] <= early["threads"]
    assert late["megabytes"] < early["megabytes"] + 80
    assert page.evaluate("dqcClocks.size") == 1
    assert sees_motion(notebook.stage)


@pytest.mark.own_page
def test_without_webgl_there_is_a_picture_and_a_message(lab, page):
    page.add_init_script(
        """const original = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, options) {
          return kind.startsWith("webgl") ? null : original.call(this, kind, options);
        };"""
    )
    notebook = lab(CRABS + "ex")
    assert sees_motion(notebook.stage)
    expect(notebook.player.locator(".dqc-notice")).to_contain_text("WebGL is not available")


def test_a_lost_context_comes_back(crabs_lab):
    before = pixels(crabs_lab.stage)
    canvas = crabs_lab.stage.locator("canvas")
    canvas.evaluate("c => c.getContext('webgl2').getExtension('WEBGL_lose_context').loseContext()")
    until(lambda: canvas.evaluate("c => !c.getContext('webgl2').isContextLost()"))
    until(lambda: shows(crabs_lab.stage, before))


def test_axes_chosen_while_the_kernel_is_busy_all_count(crabs_lab, page, tmp_path):
    released = tmp_path / "released"
    crabs_lab.start(
        f"import os, time\nwhile not os.path.exists({str(released)!r}): time.sleep(0.05)"
    )
    page.get_by_label("Z axis").select_option("flat")
    page.get_by_label("X axis").select_option("PC3")
    page.get_by_label("Y axis").select_option("PC1")
    released.touch()
    expect(crabs_lab.stage.locator(".dqc-axis-name")).to_have_text(["PC3", "PC1"])
    assert crabs_lab.value("ex.axes") == [2, 0]


def test_axes_trails_theme_errors_and_the_png_button(crabs_lab, page):
    notebook, names = crabs_lab, crabs_lab.stage.locator(".dqc-axis-name")
    page.get_by_label("Z axis").select_option("flat")
    page.get_by_label("X axis").select_option("PC3")
    notebook.until("ex.axes == (2, 1)")
    expect(names).to_have_text(["PC3", "PC2"])
    notebook.still()
    plain = colored(notebook.stage)
    notebook.button("Trails").click()
    until(lambda: colored(notebook.stage) > 1.1 * plain)

    with page.expect_download() as download:
        notebook.button("Save PNG").click()
    saved = np.asarray(Image.open(download.value.path()).convert("RGB")).astype(int)
    assert (np.ptp(saved, axis=2) > 60).sum() > 2 * plain

    notebook.run("ex.embedding = dqc.SVDEmbedding([7])")
    expect(page.locator(".dqc-problem")).to_contain_text("components must be")
    notebook.command("apputils:change-theme", theme="JupyterLab Dark")
    until(lambda: np.median(pixels(notebook.stage)) < 40)
    notebook.command("apputils:change-theme", theme="JupyterLab Light")
    until(lambda: np.median(pixels(notebook.stage)) > 240)
