import pytest

from .harness import Notebook, Server, chromium, new_page

CRABS = """import numpy as np, dqc_widget as dqc
crabs = dqc.datasets.load_crabs()
ex = dqc.explore(crabs, color="group", embedding=dqc.SVDEmbedding([0, 1, 2]), sigma=0.07, mass=0.2)
"""


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """For the kernels. They share their cores with the browser, and BLAS's threads then stall."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture(scope="session")
def shared(browser, server):
    """Loading JupyterLab and starting a kernel take longer than most tests, so it is done once."""
    notebook = Notebook(server, new_page(browser), server.write([""]))
    server.spared = notebook.path.name
    yield notebook
    notebook.page.context.close()


def has_own_page(request):
    return request.node.get_closest_marker("own_page") or "lab" not in request.fixturenames


@pytest.fixture
def page(browser, request, tmp_path):
    own = has_own_page(request)
    page = new_page(browser) if own else request.getfixturevalue("shared").page
    page.errors.clear()
    yield page
    if own and not page.is_closed():
        page.screenshot(path=tmp_path / "last.png")  # For looking into a failure.
    if own:
        page.context.close()
    assert not page.errors


@pytest.fixture
def lab(server, page, request, tmp_path):
    """Puts the given cells in a notebook in JupyterLab, and runs them."""
    shared = None if has_own_page(request) else request.getfixturevalue("shared")

    def run(*cells):
        notebook = shared.refill(cells) if shared else Notebook(server, page, server.write(cells))
        notebook.run_all().go_to(0)
        return notebook

    yield run
    if not page.is_closed():
        page.screenshot(path=tmp_path / "last.png")
    if shared:
        shared.refill([""])
    else:
        page.close()
        server.stop_kernels()


@pytest.fixture
def crabs_lab(lab):
    notebook = lab(CRABS + "ex")
    notebook.pause_at(-1)
    return notebook
