"""The picture arrives however slow the page is, and keys and typing do only what was meant."""

import pytest
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import Notebook, until

FREEZE = """{ const make = URL.createObjectURL;
  URL.createObjectURL = (blob) => {
    const start = Date.now();
    if (blob.size > 1e5 && !window.froze) while (Date.now() - start < 2500) window.froze = true;
    return make(blob);
  } }"""
SLOW_UNPACKING = """{ const Plain = DecompressionStream;
  const wait = () => new Promise((done) => setTimeout(done, 2500));
  window.DecompressionStream = function (format) {
    const { readable, writable } = new Plain(format);
    window.froze = true;
    return { writable, readable: readable.pipeThrough(new TransformStream({ start: wait })) };
  } }"""


def follows_python(notebook, frame):
    notebook.run(f"ex.wait(); ex.frame = {frame}; ex.assign('mine {frame}', [{frame}])")
    expect(notebook.player.locator(".dqc-time")).to_contain_text(f" {frame}/")
    expect(notebook.page.get_by_label(f"Name of mine {frame}")).to_be_attached()


@pytest.mark.own_page
@pytest.mark.parametrize("trouble", [FREEZE, SLOW_UNPACKING], ids=["frozen", "slow unpacking"])
def test_a_slow_page_follows_python_also_when_reopened(trouble, lab, page, server):
    page.add_init_script(trouble)
    notebook = lab(CRABS + "ex")
    follows_python(notebook, 3)
    assert page.evaluate("window.froze")
    # After a freeze, the import races anywidget's timer, and either may win.
    assert page.slow_starts or trouble == FREEZE
    notebook.save()
    follows_python(Notebook(server, page, notebook.path.name), 5)


@pytest.mark.own_page
def test_the_saved_copy_takes_over_when_the_kernel_is_shut_down(lab, page):
    notebook = lab(CRABS + "ex")
    follows_python(notebook, 3)
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    expect(notebook.controls).to_be_hidden()
    expect(page.locator(".dqc-snapshot")).to_be_visible()


def test_keys_on_a_button_spare_the_cell_and_ctrl_s_saves(crabs_lab, page):
    crabs_lab.button("Find clusters").click()
    for _ in range(2):
        page.keyboard.press("d")
    crabs_lab.run("")
    expect(crabs_lab.player).to_be_visible()
    before = crabs_lab.path.stat().st_mtime_ns
    crabs_lab.stage.click(position={"x": 5, "y": 300})
    page.keyboard.press("Control+s")
    until(lambda: crabs_lab.path.stat().st_mtime_ns > before)


def test_typing_in_the_next_name_survives_the_renaming_of_the_last(crabs_lab, page):
    crabs_lab.run("ex.assign('one', range(50)); ex.assign('two', range(50, 100))")
    page.get_by_label("Name of one").fill("CD14")
    page.get_by_label("Name of two").click(click_count=3)
    expect(page.get_by_label("Name of CD14")).to_be_visible()
    page.keyboard.type("CD16\n")
    crabs_lab.until("sorted(set(ex.labels.dropna())) == ['CD14', 'CD16']")


def test_the_notes_stay_open_when_they_change(crabs_lab, page):
    page.locator("details.dqc-note summary").click()
    crabs_lab.run("ex.assign('one', range(50)); ex.remove('one'); ex.wait()")
    expect(page.locator("details.dqc-note li", has_text="Removed 'one'")).to_be_visible()


def test_the_ends_of_a_ramp_take_a_decimal_comma_and_refuse_nonsense(crabs_lab, page):
    crabs_lab.run("ex.color = 'CW'")
    top = page.get_by_label("Top of the colours")
    top.fill("40,5")
    top.press("Enter")
    crabs_lab.until("ex.color_range is not None and ex.color_range[1] == 40.5")
    expect(top).to_have_value("≥ 40.5")
    top.fill("1")
    top.press("Enter")
    expect(top).to_have_value("≥ 40.5")
