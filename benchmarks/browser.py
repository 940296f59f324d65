"""Bytes sent, frame rates, hover and lasso, in JupyterLab."""

import tempfile
import time
from typing import Any

import numpy as np

from tests.browser.harness import Notebook, Server, chromium, colored, new_page, until

from .common import PAPER_ROWS, heading, line, timed

CELL = """import dqc_widget as dqc, numpy as np
rng = np.random.default_rng(0)
labels = rng.integers(12, size={rows})
points = rng.normal(size=({rows}, 3)) + 6 * rng.normal(size=(12, 3))[labels]
dqc.explore(points[:50]).wait().close()  # So that everything is imported"""
SHOW = "ex = dqc.explore(points, color=labels.astype(str))\nex"
# Playwright's own record of frames would copy every byte once more.
COUNTERS = """
window.counts = { bytes: 0, draws: 0 };
window.WebSocket = class extends WebSocket {
  constructor(...values) {
    super(...values);
    const count = ({ data }) => (counts.bytes += data.byteLength ?? data.length);
    this.addEventListener("message", count);
  }
};
const { clear } = WebGL2RenderingContext.prototype;
WebGL2RenderingContext.prototype.clear = function (mask) {
  counts.draws++;
  return clear.call(this, mask);
};"""
RENDERER = """() => {
  const gl = document.createElement("canvas").getContext("webgl2");
  return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
}"""


def frame_rate(page: Any) -> float:
    page.wait_for_timeout(3_000)
    before, start = page.evaluate("counts.draws"), time.perf_counter()
    page.wait_for_timeout(5_000)
    return float((page.evaluate("counts.draws") - before) / (time.perf_counter() - start))


def megabytes(page: Any, notebook: Any) -> float:
    """Since the last call, once the saved copy has been sent too."""
    notebook.until("not any(t.name[:3] == 'dqc' for t in __import__('threading').enumerate())")
    return float(page.evaluate("[counts.bytes, (counts.bytes = 0)][0]") / 1e6)


def measure(server: Any, page: Any, rows: int) -> None:
    notebook = Notebook(server, page, server.write([CELL.format(rows=rows), SHOW]))
    notebook.run_cell(0)
    megabytes(page, notebook)
    loading = timed(lambda: (notebook.run_cell(1), until(lambda: colored(notebook.stage) > 500)))[0]
    first, playing = megabytes(page, notebook), frame_rate(page)
    notebook.run("ex.next_stage(); ex.frame = 0; ex.wait()")
    second = megabytes(page, notebook)
    notebook.pause_at(0)

    spot = notebook.spot("#0072b2")
    x, y = spot[np.abs(spot - np.median(spot, axis=0)).sum(axis=1).argmin()]
    tooltip = notebook.player.locator(".dqc-tooltip")
    hover = timed(lambda: (page.mouse.move(x, y), tooltip.get_by_text("row").first.wait_for()))[0]
    notebook.drag(
        [(x - 60, y - 60), (x + 60, y - 60), (x + 60, y + 60), (x - 60, y + 60)], key="Shift"
    )
    lasso, selected = timed(notebook.until, "len(ex.selection)")
    line(f"{rows:,}", loading, first, second, playing, hover, lasso, f"{selected:,}")


if __name__ == "__main__":
    with chromium() as browser, tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        print(f"Chromium {browser.version}, {new_page(browser).evaluate(RENDERER)}")
        heading(
            *("Rows", "First picture s", "MB, first run", "MB, next stage", "Frames/s"),
            *("Hover s", "Lasso s", "Rows lassoed"),
        )
        for rows in (200, PAPER_ROWS, 1_000_000):
            page = new_page(browser)
            page.set_default_timeout(120_000)
            page.add_init_script(COUNTERS)
            measure(server, page, rows)
            page.context.close()
            server.stop_kernels()
