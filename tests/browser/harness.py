"""Drives a real Jupyter server from a real browser. The benchmarks use it too."""

import ast
import io
import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import nbformat
import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

PATIENCE = int(os.environ.get("DQC_PATIENCE", 60))  # Seconds, enough for a busy machine
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False}
}
ASK_KERNEL = """async ([code, expression]) => {
  const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
  const request = { code, user_expressions: { value: expression }, store_history: false };
  return (await kernel.requestExecute(request).done).content;
}"""


@contextmanager
def chromium():
    found = os.environ.get("DQC_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    with sync_playwright() as playwright:
        flags = [*QUIET, "--disable-quic", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        yield browser
        browser.close()


def new_page(browser, **options):
    """A page that records its errors, and every request that leaves this machine."""
    page = browser.new_context(viewport={"width": 1280, "height": 1000}, **options).new_page()
    page.set_default_timeout(1_000 * PATIENCE)
    expect.set_options(timeout=1_000 * PATIENCE)  # It has a limit of its own, of five seconds.
    page.errors, page.outside = [], []
    page.slow_starts = []  # anywidget gives up on those, and our widgets recover.

    def record(error):
        slow = "[anywidget] Failed to initialize model" in str(error)
        (page.slow_starts if slow else page.errors).append(f"{error}\n{error.stack}")

    page.on("pageerror", record)

    def refuse(route):
        page.outside.append(route.request.url)
        route.abort()

    page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), refuse)
    return page


def readable(traceback):
    return re.sub(r"\x1b\[[\d;]*m", "", "\n".join(traceback[-3:]))


def until(condition, timeout=PATIENCE):
    """Poll until `condition()` is true, and return what it gave."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.1)
    return result


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")).astype(int)


def colored(locator):
    """How many pixels are clearly not grey, as only points and swatches are."""
    return int((np.ptp(pixels(locator), axis=2) > 60).sum())


def shows(locator, expected):
    """Whether it looks like `expected`, give or take about one point."""
    return (np.abs(pixels(locator) - expected).max(axis=2) > 40).sum() < 100


def sees_motion(locator):
    until(lambda: colored(locator) > 300)
    first = pixels(locator)
    return until(lambda: (np.abs(pixels(locator) - first).max(axis=2) > 60).sum() > 300)


class Server:
    def __init__(
        self, folder, app="jupyterlab", python=sys.executable, arguments=(), path=None, settings=()
    ):
        self.folder, self.token = Path(folder), secrets.token_hex(8)
        self.spared = None  # A notebook whose kernel `stop_kernels` leaves running
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}"
        home = self.folder / ".home"
        names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        self.environment = {**os.environ, **{name: str(home / name) for name in names}}
        self.environment["PATH"] = path or f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
        for plugin, values in {**SETTINGS, **dict(settings)}.items():
            file = home / "JUPYTER_CONFIG_DIR/lab/user-settings" / plugin.replace(":", "/")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.with_suffix(".jupyterlab-settings").write_text(json.dumps(values))
        options = ["--no-browser", f"--port={port}", *arguments]
        if app == "marimo":
            options = [*arguments, "--headless", "--no-token", "--host=127.0.0.1", f"--port={port}"]
            self.environment |= {"MARIMO_SKIP_UPDATE_CHECK": "1", "XDG_CONFIG_HOME": str(home)}
            self.environment |= {"XDG_STATE_HOME": str(home)}
        elif app == "voila":
            options += ["--Voila.ip=127.0.0.1"]
        else:
            options += [
                *("--ip=127.0.0.1", "--allow-root", f"--IdentityProvider.token={self.token}"),
                "--LabApp.expose_app_in_browser=True",
                "--JupyterNotebookApp.expose_app_in_browser=True",
                "--LabApp.extension_manager=readonly",
                "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            ]
        with open(home / "log", "w") as log:
            self.process = subprocess.Popen(
                [python, "-m", app, *options],
                cwd=folder,
                env=self.environment,
                stdout=log,
                stderr=log,
            )

        def listening():
            assert self.process.poll() is None, (home / "log").read_text()
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        until(listening, 90)

    def call(self, path, method="GET"):
        request = urllib.request.Request(f"{self.url}/api/{path}?token={self.token}", method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.loads(reply.read() or "null")

    def stop_kernels(self):
        for session in self.call("sessions"):
            if session["path"] != self.spared:
                self.call(f"sessions/{session['id']}", "DELETE")

    def write(self, cells):
        name = f"{secrets.token_hex(4)}.ipynb"
        spec = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        book = nbformat.v4.new_notebook(
            cells=[*map(nbformat.v4.new_code_cell, cells)], metadata=spec
        )
        nbformat.write(book, self.folder / name)
        return name

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(30)


class Notebook:
    def __init__(self, server, page, name, route=None):
        self.server, self.page, self.path = server, page, server.folder / name
        route = route or f"lab/workspaces/{secrets.token_hex(4)}/tree"
        page.goto(f"{server.url}/{route}/{name}?token={server.token}")
        self.ready()
        self.player = page.locator(".dqc-player").first
        self.stage = self.player.locator(".dqc-stage")
        self.controls = page.locator(".dqc-controls")

    def ready(self):
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")
        self.page.evaluate("jupyterapp.shell.collapseLeft?.()")

    def command(self, name, **arguments):
        self.page.evaluate(
            "async ([n, a]) => void await jupyterapp.commands.execute(n, a)", [name, arguments]
        )

    def refill(self, cells):
        """Start afresh with these cells, in the same page and kernel."""
        self.page.mouse.move(0, 0)
        self.page.evaluate(
            """(sources) => {
              const cells = jupyterapp.shell.currentWidget.model.sharedModel;
              const old = cells.cells.length;
              cells.insertCells(0, sources.map((source) => ({ cell_type: "code", source })));
              cells.deleteCellRange(sources.length, sources.length + old);
            }""",
            list(cells),
        )
        self.run("if 'ex' in dir(): ex.close()\n%reset -f")
        return self

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.run("")
        errors = self.page.evaluate(
            """() => jupyterapp.shell.currentWidget.model.toJSON().cells
                .flatMap((cell) => cell.outputs ?? []).flatMap((out) => out.traceback ?? [])"""
        )
        assert not errors, readable(errors)
        return self

    def go_to(self, index):
        self.page.evaluate(
            """async (index) => {
              const { content } = jupyterapp.shell.currentWidget;
              content.activeCellIndex = index;
              await content.scrollToItem(index, "start");
            }""",
            index,
        )

    def run_cell(self, index):
        self.go_to(index)
        self.command("notebook:run-cell")

    def run(self, code, expression="None"):
        reply = self.page.evaluate(ASK_KERNEL, [code, f"__import__('json').dumps({expression})"])
        for part in (reply, reply.get("user_expressions", {}).get("value", reply)):
            assert part["status"] == "ok", readable(part.get("traceback", []))
        return json.loads(ast.literal_eval(part["data"]["text/plain"]))

    def start(self, code):
        """Set the kernel to work, and do not wait."""
        self.page.evaluate(f"(request) => void ({ASK_KERNEL})(request)", [code, "None"])

    def value(self, expression):
        return self.run("", expression)

    def until(self, expression):
        return until(lambda: self.value(expression))

    def save(self):
        self.command("docmanager:save")
        return nbformat.read(self.path, 4)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def tab(self, name):
        """Open it, unless it is open."""
        tab = self.controls.locator(".dqc-tab", has_text=name)
        if "mod-active" not in tab.get_attribute("class"):
            tab.click()

    def pause_at(self, frame):
        number = self.run(f"ex.wait(); ex.frame = {frame}", "ex.frame")
        until(lambda: f" {number}/" in self.player.locator(".dqc-time").inner_text())
        self.still()

    def still(self):
        """Wait until the picture has stopped changing."""

        def unchanged():
            self.player.locator(".dqc-stage:not([data-moving])").wait_for()
            before = pixels(self.stage)
            self.animation_frames(3)
            return np.array_equal(before, pixels(self.stage))

        until(unchanged)

    def animation_frames(self, count):
        """Let the browser offer this many chances to draw."""
        self.page.evaluate(
            "async (count) => { while (count--) await new Promise(requestAnimationFrame); }", count
        )

    def drag(self, path, button="left", key=None):
        """Drag along page coordinates with the real mouse."""
        mouse, keyboard = self.page.mouse, self.page.keyboard
        if key:
            keyboard.down(key)
        mouse.move(*path[0])
        mouse.down(button=button)
        for point in path[1:]:
            mouse.move(*point, steps=2)
        mouse.up(button=button)
        if key:
            keyboard.up(key)

    def centre(self):
        self.stage.scroll_into_view_if_needed()
        box = self.stage.bounding_box()
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def spot(self, color):
        """Page coordinates of the pixels that have the hue of `color`, legend aside."""
        self.centre()
        style = ".dqc-legend, .dqc-naming, .dqc-notice, .dqc-tooltip { visibility: hidden }"
        shot = Image.open(io.BytesIO(self.stage.screenshot(style=style))).convert("HSV")
        hue = Image.new("RGB", (1, 1), color).convert("HSV").getpixel((0, 0))[0]
        hsv = np.asarray(shot).astype(int)
        ys, xs = np.nonzero((np.abs(hsv[..., 0] - hue) <= 3) & (hsv[..., 1] > 50))
        box = self.stage.bounding_box()
        return np.column_stack([xs + box["x"], ys + box["y"]])
