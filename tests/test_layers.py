import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "dqc_widget"
PARTS = ["runtime", "quantum", "tables", "model", "analysis", "state", "view"]


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", PARTS)
def test_imports_point_one_way(part):
    names = [name.split(".") for path in (PACKAGE / part).rglob("*.py") for name in imports(path)]
    own = {name[1] for name in names if name[0] == "dqc_widget"}
    assert own
    assert own <= set(PARTS[: PARTS.index(part) + 1])
    if part != "view":
        assert not {name[0] for name in names} & {"ipywidgets", "anywidget", "pythreejs", "IPython"}
