import inspect
import re

import pytest

import chemrx
from chemrx import limits
from chemrx.config.reference import generated_files
from chemrx.support.resources import bundle

PAGES = [bundle() / "README.md", *sorted((bundle() / "docs").glob("*.md"))]
FUNCTIONS = [name for name in chemrx.__all__ if not inspect.isclass(getattr(chemrx, name))]


@pytest.mark.parametrize("name", generated_files())
def test_generated_files_are_current(name):
    assert (bundle() / name).read_text("utf-8") == generated_files()[name], "run: make schema"


def test_the_reference_gives_the_bounds_that_hold():
    assert "`particles` | whole number ≥ 20," in generated_files()["docs/config.md"]
    assert '"ge":' not in generated_files()["workflow/config.schema.json"]


def test_every_config_key_is_explained():
    assert not re.findall(r"^\| `.*\|  \|$", generated_files()["docs/config.md"], re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_every_limit_is_stated():
    page = (bundle() / "docs/limits.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| `([A-Z_]+)` \| ([\d,]+) \|", page, re.M))
    assert stated == {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}


def test_imports_follow_the_map_of_the_code():
    page = (bundle() / "docs/code.md").read_text("utf-8").split("## ")[1]
    order = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", page, re.M)))
    for package in (bundle() / "src/chemrx").glob("*/__init__.py"):
        later = "|".join(order[order.index(package.parent.name) + 1 :]) or "$^"
        for file in package.parent.rglob("*.py"):
            assert not re.findall(rf"from chemrx\.(?:{later})\b", file.read_text("utf-8")), file


def test_every_public_name_exists():
    assert all(getattr(chemrx, name).__name__ == name for name in chemrx.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_arguments_and_result(name):
    function = getattr(chemrx, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    arguments, _, result = text.partition("\nArgs:\n")[2].partition("\nReturns:\n")
    entries = re.findall(r"^    (\w+(?:, \w+)*): \S", arguments, re.M)
    assert sorted(", ".join(entries).split(", ")) == sorted(signature.parameters)
    assert "Returns nothing" in text if signature.return_annotation is None else result.strip()


def test_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").symlink_to(bundle() / "models")
    blocks = re.findall(
        r"```python\n(.*?)```", (bundle() / "docs/python.md").read_text("utf-8"), re.S
    )
    names = {}
    for block in blocks:
        exec(block, names)
    assert names["rates"].table["runs"].eq(400).all()
    assert names["trace"].watched.values.max() <= 40
