"""marimo, Firefox, and JupyterLab made to behave as Colab is said to."""

import base64
import io
import itertools
import json
import re
import shutil
import subprocess
from contextlib import closing

import numpy as np
import psutil
import pytest
import websocket
from PIL import Image
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import Server, sees_motion, until

MARIMO = """import marimo
app = marimo.App()

@app.cell
def _():
    import dqc_widget as dqc
    ex = dqc.explore(dqc.datasets.load_crabs(), color="group")
    ex
    return (ex,)
"""
MUTE_THREADS = """import sys, threading
from dqc_widget.view.widgets import hosts
hosts.threads_are_mute = lambda: True
session = get_ipython().kernel.session
def send(*arguments, send=session.send, **options):
    if not threading.current_thread().name.startswith("dqc"):
        return send(*arguments, **options)
session.send = send
"""
# Firefox would otherwise ask Mozilla's servers for settings and updates.
OFFLINE = 'user_pref("network.dns.disabled", true); user_pref("webgl.force-enabled", true);'


@pytest.mark.release
def test_marimo(tmp_path, page):
    (tmp_path / "book.py").write_text(MARIMO)
    with Server(tmp_path, "marimo", arguments=["run", "book.py"]) as server:
        page.goto(server.url)
        page.locator(".dqc-stage").wait_for()
        assert sees_motion(page.locator(".dqc-stage"))
        page.get_by_role("button", name="Next stage").click()
        expect(page.locator(".dqc-time")).to_contain_text("/90")
        page.get_by_role("button", name="Find clusters").click()
        expect(page.locator(".dqc-legend")).to_contain_text("Cluster 4")
        mass = page.get_by_label("Mass, typed")
        before = float(mass.input_value())
        page.get_by_label("σ", exact=True).press("End")
        until(lambda: float(mass.input_value()) < before / 4)
        mass.fill("-1")
        mass.press("Enter")
        expect(page.locator(".dqc-main")).to_contain_text("mass must be a positive")
        page.get_by_label("Filter passes").fill("1")
        page.keyboard.press("Enter")
        expect(page.locator(".dqc-main")).to_contain_text(re.compile("filter pass |Filtering st"))
        page.screenshot(path=tmp_path / "marimo.png")
        page.close()


@pytest.mark.own_page
def test_it_works_where_messages_from_threads_are_lost(lab, page):
    notebook = lab(MUTE_THREADS, CRABS + "ex")
    assert sees_motion(notebook.stage)
    notebook.tab("Evolve")
    notebook.button("Next stage").click()
    expect(notebook.player.locator(".dqc-time")).to_contain_text("/60")
    until(lambda: "over 61 frames" in str(notebook.save()))


class Firefox:
    """Playwright drives only its own build, so this speaks WebDriver BiDi to the system's."""

    def __init__(self, program, profile):
        profile.mkdir()
        (profile / "user.js").write_text(OFFLINE)
        command = ["xvfb-run", "-a", program, "--profile", profile, "--remote-debugging-port=0"]
        with open(profile / "log", "w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        address = until(lambda: re.search(r"ws://\S+", (profile / "log").read_text()), 90)[0]
        self.socket = websocket.create_connection(
            f"{address}/session", 90, suppress_origin=True, http_no_proxy=["127.0.0.1"]
        )
        self.ids = itertools.count()
        self.call("session.new", capabilities={})
        self.context = self.call("browsingContext.getTree")["contexts"][0]["context"]

    def call(self, method, **parameters):
        self.socket.send(json.dumps({"id": next(self.ids), "method": method, "params": parameters}))
        reply = json.loads(self.socket.recv())
        assert "result" in reply, reply
        return reply["result"]

    def value(self, expression):
        target = {"context": self.context}
        reply = self.call(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        return reply.get("result", {}).get("value")

    def colors(self):
        shot = self.call("browsingContext.captureScreenshot", context=self.context)["data"]
        image = Image.open(io.BytesIO(base64.b64decode(shot))).convert("RGB")
        return np.ptp(np.asarray(image), axis=2) > 60

    def close(self):
        self.socket.close()
        for child in psutil.Process(self.process.pid).children(recursive=True):
            child.terminate()
        self.process.wait(30)


@pytest.mark.release
def test_firefox(server, tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program or not shutil.which("xvfb-run"):
        pytest.skip("Firefox and Xvfb are not on PATH")
    address = f"{server.url}/lab/workspaces/firefox/tree/{server.write([CRABS + 'ex'])}"
    with closing(Firefox(program, tmp_path / "profile")) as firefox:
        url = f"{address}?token={server.token}"
        firefox.call("browsingContext.navigate", context=firefox.context, url=url, wait="complete")
        status = "jupyterapp.shell.currentWidget.sessionContext.kernelDisplayStatus"
        # JupyterLab picks a notebook by the focus, which takes a window manager.
        focus = "document.querySelector('.jp-Notebook').dispatchEvent(new FocusEvent('focus'))"
        until(lambda: firefox.value(f"{focus}, {status}") == "idle", 90)
        firefox.value("jupyterapp.commands.execute('notebook:run-all-cells')")
        text = "document.querySelector('.dqc-player').innerText"
        until(lambda: "blue male" in (firefox.value(text) or ""), 60)
        first = firefox.colors()
        until(lambda: (firefox.colors() != first).sum() > 1_500)
        buttons = "[...document.querySelectorAll('button')]"
        firefox.value(f"{buttons}.find((b) => b.textContent == 'Find clusters').click()")
        until(lambda: "Cluster 4" in firefox.value(text))
        assert "WebGL is not available" not in firefox.value(text)
    server.stop_kernels()
