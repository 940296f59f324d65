from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOKS = sorted((Path(__file__).parents[1] / "example_notebooks").glob("*.ipynb"))


def case(path):
    """The first example is checked every time, and the others before a release."""
    marks = () if path.stem == "crabs" else pytest.mark.release
    return pytest.param(path, id=path.stem, marks=marks)


@pytest.mark.parametrize("path", [*map(case, NOTEBOOKS)])
def test_runs_and_keeps_its_animations(path, tmp_path, request):
    if path.stem == "golub":
        request.getfixturevalue("data_folder")
    book = nbformat.read(path, 4)
    NotebookClient(book, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert not [o for o in outputs if "%|" in o.get("data", {}).get("text/plain", "")]
    copies = [o for o in outputs if "dqc-snapshot" in o.get("data", {}).get("text/html", "")]
    assert copies
    assert all(
        "image/png" in copy.data and len(nbformat.v4.writes(copy_book(copy))) < 5e6
        for copy in copies
    )


def copy_book(output):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])])
