import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import Error, expect

from .conftest import CRABS
from .harness import Notebook, colored, sees_motion, until

EXAMPLES = Path(__file__).parents[2] / "example_notebooks"


def saved_player(page):
    return page.frame_locator(".dqc-snapshot iframe").first


def save_when(notebook, text):
    until(lambda: text in nbformat.writes(notebook.save()))


def reopen(notebook, name=None):
    with suppress(Error):  # JupyterLab aborts this if it changes its own address just then.
        notebook.page.goto("about:blank")
    notebook.page.goto("about:blank")
    notebook.server.stop_kernels()
    return Notebook(notebook.server, notebook.page, name or notebook.path.name)


def test_the_crab_notebook_from_first_run_to_reopening(server, page):
    shutil.copy(EXAMPLES / "crabs.ipynb", server.folder)
    notebook = Notebook(server, page, "crabs.ipynb").run_all()
    notebook.go_to(1)
    assert sees_motion(notebook.stage)
    expect(page.locator(".dqc-snapshot")).to_be_hidden()
    assert notebook.value("[ex.sigma, ex.mass, ex.stage_length]") == [
        notebook.value("dqc.explore(crabs).sigma"),
        0.25 / notebook.value("ex.sigma") ** 2,
        None,
    ]

    box = page.locator(".dqc-sigma .noUi-handle").bounding_box()
    first = notebook.value("ex.sigma")
    notebook.drag([(box["x"] + 8 + dx, box["y"] + 8) for dx in (0, 8, 16)])
    notebook.until(f"ex.sigma > 1.1 * {first}")
    entry = page.locator(".dqc-sigma input[type=number]")
    until(lambda: float(entry.input_value()) == notebook.value("ex.sigma"))

    notebook.tab("Evolve")
    handle = page.locator(".dqc-mass .noUi-handle")
    before = handle.bounding_box()["x"]
    notebook.command("notebook:insert-cell-below")
    notebook.command("notebook:replace-selection", text="ex.mass = 3.5")
    notebook.command("notebook:run-cell")
    expect(page.locator(".dqc-mass input[type=number]")).to_have_value("3.5")
    until(lambda: handle.bounding_box()["x"] > before + 10)

    notebook.button("Next stage").click()
    save_when(notebook, "over 91 frames")
    assert notebook.path.stat().st_size < 1.5e6

    reopen(notebook).go_to(1)
    assert sees_motion(saved_player(page).locator(".dqc-stage"))
    expect(saved_player(page).locator(".dqc-time")).to_contain_text("/90")
    for text in ("model not found", "Loading widget"):
        expect(page.get_by_text(text)).to_be_hidden()
    assert not page.outside
    server.stop_kernels()


@pytest.mark.own_page
def test_an_untrusted_notebook_shows_a_moving_picture(lab, page, server):
    notebook = lab(CRABS + "ex", "ex.potential_surface")
    save_when(notebook, "over 31 frames")
    book = notebook.save()
    book.cells[0].source += " # Any edit breaks the signature."
    nbformat.write(book, server.folder / "untrusted.ipynb")
    reopen(notebook, "untrusted.ipynb")
    assert sees_motion(page.locator("img[src^='data:image/webp']"))
    assert colored(page.get_by_alt_text("The potential")) > 300
    expect(page.get_by_text("model not found")).to_be_hidden()


def test_nbconvert_gives_a_page_that_plays_offline(server, page):
    exports = "ex.to_html('own.html'); ex.to_png('own.png'); ex.to_gif('own.gif')\n"
    name = server.write([CRABS + exports + "ex", "ex.next_stage()"])
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", name]
    subprocess.run(command, cwd=server.folder, env=server.environment, check=True)
    page.goto((server.folder / name).with_suffix(".html").as_uri())
    assert sees_motion(saved_player(page).locator(".dqc-stage"))
    expect(saved_player(page).locator(".dqc-time")).to_contain_text("/60")
    page.errors.clear()  # nbconvert's own scripts miss their CDN.
    page.outside.clear()

    page.goto((server.folder / "own.html").as_uri())
    assert sees_motion(page.locator(".dqc-stage"))
    page.get_by_role("button", name="blue male").click(modifiers=["Shift"])
    expect(page.locator(".dqc-legend [aria-pressed=false]")).to_have_count(3)
    assert not page.outside
    assert all((server.folder / f"own.{kind}").stat().st_size > 5_000 for kind in ("png", "gif"))


@pytest.mark.own_page
def test_after_a_reload_frames_return_and_a_stale_copy_is_announced(crabs_lab, page):
    crabs_lab.run("ex.next_stage()")
    save_when(crabs_lab, "over 61 frames")
    page.reload()
    crabs_lab.ready()
    expect(crabs_lab.player.locator(".dqc-time")).to_contain_text("60/60")
    assert colored(crabs_lab.stage) > 300
    crabs_lab.tab("Evolve")
    crabs_lab.button("Back").click()
    expect(crabs_lab.player.locator(".dqc-notice")).to_contain_text("out of date")


def test_a_progress_bar_shows_during_long_work_and_leaves_nothing(server, page):
    cell = """import pathlib, time
from dqc_widget.runtime.progress import track
for _ in track(range(3000), "Counting"):
    if pathlib.Path("bar-seen").exists():
        break
    time.sleep(0.1)
"""
    notebook = Notebook(server, page, server.write([cell]))
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    output = page.locator(".jp-OutputArea")
    expect(output).to_contain_text("Counting")
    # The output is empty for a moment each time that it is redrawn.
    first = until(output.inner_text)
    assert until(lambda: (now := output.inner_text()) != first and now).count("Counting") == 1
    (server.folder / "bar-seen").touch()
    notebook.run("")
    expect(output).to_have_text("")
    assert [out.get("data") for out in notebook.save().cells[0].outputs] == [{"text/plain": ""}]
    server.stop_kernels()
