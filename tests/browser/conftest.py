import pytest

from .harness import Notebook, Server, chromium, new_page

CRABS = """import numpy as np, dqc_widget as dqc
crabs = dqc.datasets.load_crabs()
ex = dqc.explore(crabs, color="group", embedding=dqc.SVDEmbedding([0, 1, 2]), sigma=0.07, mass=0.2)
"""


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture
def page(browser):
    page = new_page(browser)
    yield page
    page.context.close()
    assert not page.errors


@pytest.fixture
def lab(server, page, tmp_path):
    """Opens a new notebook with the given cells in JupyterLab, and runs them."""

    def run(*cells):
        notebook = Notebook(server, page, server.write(cells)).run_all()
        notebook.go_to(0)
        return notebook

    yield run
    page.screenshot(path=tmp_path / "last.png")  # For looking into a failure.
    page.close()
    server.stop_kernels()


@pytest.fixture
def crabs_lab(lab):
    notebook = lab(CRABS + "ex")
    notebook.pause_at(-1)
    return notebook
