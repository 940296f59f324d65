"""The package as users get it: installed outside the checkout, with no Node on PATH."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from .conftest import CRABS
from .harness import Notebook, Server, sees_motion

ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, with nothing built."""
    folder = tmp_path_factory.mktemp("source")
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Copy"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.release
def test_an_installed_copy_plays(route, repository, tmp_path, page, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    tools, python = tmp_path / "tools", tmp_path / "env/bin/python"
    tools.mkdir()
    for name in ("git", "sh", "env", "uname"):
        (tools / name).symlink_to(shutil.which(name))
    path = f"{python.parent}{os.pathsep}{tools}"
    assert not shutil.which("node", path=path)

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)

    run(*UV, "venv", "--seed", "--python", sys.executable, "env")
    if route == "wheel":
        run(*UV, "build", "--python", python, "--out-dir", "dist", repository)
        run(*UV, "pip", "install", "--python", python, *tmp_path.glob("dist/*.whl"), "jupyterlab")
    else:
        requirements = repository / "pyproject.toml"
        run(*UV, "pip", "install", "--python", python, "-r", requirements, "jupyterlab")
        run(python, "-m", "pip", "install", f"git+{repository.as_uri()}")

    with Server(tmp_path, python=python, path=path) as server:
        notebook = Notebook(server, page, server.write([CRABS + "ex"])).run_all()
        assert notebook.value("dqc.__file__").startswith(str(tmp_path))
        assert sees_motion(notebook.stage)
        page.close()
