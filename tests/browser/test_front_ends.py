"""Front ends and kernels other than the usual ones."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

from .conftest import CRABS
from .harness import Notebook, Server, sees_motion, until


def plays_and_obeys(page):
    assert sees_motion(page.locator(".dqc-player .dqc-stage").first)
    expect(page.locator(".dqc-snapshot")).to_be_hidden()
    page.get_by_role("button", name="Evolve").click()
    page.get_by_role("button", name="Next stage").click()
    expect(page.locator(".dqc-time").first).to_contain_text("/60")
    page.get_by_role("button", name="Find clusters").click()
    expect(page.locator(".dqc-legend").first).to_contain_text("Cluster 4")


@pytest.mark.release
def test_notebook_7(tmp_path, page):
    with Server(tmp_path, "notebook") as server:
        notebook = Notebook(server, page, server.write([CRABS + "ex"]), "notebooks")
        page.errors.clear()  # Notebook throws one of its own as it starts.
        notebook.run_all()
        plays_and_obeys(page)
        page.close()


@pytest.mark.release
def test_voila(tmp_path, page):
    with Server(tmp_path, "voila") as server:
        page.goto(f"{server.url}/voila/render/{server.write([CRABS + 'ex'])}", timeout=90_000)
        plays_and_obeys(page)
        page.close()


@pytest.mark.release
def test_ipykernel_6(tmp_path, page, monkeypatch):
    install = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "--no-deps",
        "--python",
        sys.executable,
    ]
    subprocess.run(
        [*install, "--target", tmp_path / "old", "ipykernel<7", "nest-asyncio"], check=True
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "old"))
    with Server(tmp_path) as server:
        notebook = Notebook(server, page, server.write([CRABS + "ex"])).run_all()
        assert notebook.value("__import__('ipykernel').version_info[0]") == 6
        plays_and_obeys(page)
        until(lambda: "over 61 frames" in str(notebook.save()))
        page.close()
