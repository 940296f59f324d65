import doctest
import inspect
import re
from pathlib import Path

import pytest
from traitlets import HasTraits

import dqc_widget as dqc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [name for name in dqc.__all__ if ">>>" in (getattr(dqc, name).__doc__ or "")]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in BLOCK.findall(page.read_text()):
        exec(compile(block, page.name, "exec"), names)
    for value in names.values():
        if isinstance(value, dqc.Explorer):
            assert value.wait().status == "ready"


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples_give_what_they_show(name):
    thing = getattr(dqc, name)
    example = doctest.DocTestParser().get_doctest(
        thing.__doc__, dict(vars(inspect.getmodule(thing))), name, None, 0
    )
    assert doctest.DocTestRunner().run(example).failed == 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CHANGELOG.md", *(ROOT / "benchmarks").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text()
    members = set(dir(dqc.Explorer)) - set(dir(HasTraits))
    for name in {*dqc.__all__, *members}:
        assert name[0] == "_" or re.search(rf"`{name}[`(.]", text), name
