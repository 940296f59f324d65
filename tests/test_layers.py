import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "dqc_widget"
LAYERS = [
    *(
        "runtime",
        "quantum",
        "tables",
        "preparation",
        "embedding",
        "clustering",
        "explaining",
        "filaments",
        "model",
        "estimators",
    ),
    *("pipeline", "state", "scene", "export", "widgets"),
]


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    names = [name.split(".") for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    own = {name[1] for name in names if name[0] == "dqc_widget"}
    assert own
    assert own <= set(LAYERS[: LAYERS.index(layer) + 1])
    if layer != "widgets":
        assert not {name[0] for name in names} & {"ipywidgets", "anywidget", "pythreejs", "IPython"}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == {*LAYERS, "datasets"}
