import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest
from radon.complexity import cc_visit
from radon.visitors import Function

PACKAGE = Path(__file__).parents[1] / "dqc_widget"
PARTS = ["runtime", "quantum", "tables", "model", "analysis", "state", "view"]
MODEL = [
    *(
        "settings",
        "graph",
        "preparation",
        "neighbours",
        "shapes",
        "embedding",
        "motion",
        "clustering",
    ),
    *(
        "settler",
        "choices",
        "notes",
        "reference",
        "remote",
        "space",
        "evolving",
        "model",
        "fitting",
    ),
]
MOST_BRANCHES = 20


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


def test_every_folder_is_a_part():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == {*PARTS, "datasets"}


def test_each_step_of_the_model_imports_only_earlier_ones():
    for path in set((PACKAGE / "model").rglob("*.py")) - {PACKAGE / "model/__init__.py"}:
        step = path.relative_to(PACKAGE / "model").parts[0].removesuffix(".py")
        used = {
            name.split(".")[2] for name in imports(path) if name.startswith("dqc_widget.model.")
        }
        assert used <= set(MODEL[: MODEL.index(step) + 1]), path


def test_no_function_has_too_many_branches():
    tangled = [
        f"{path.name}: {block.name}"
        for path in PACKAGE.rglob("*.py")
        for block in cc_visit(path.read_text(encoding="utf-8"))
        if isinstance(block, Function) and block.complexity > MOST_BRANCHES
    ]
    assert not tangled
