"""The manual's Python and shell examples run, and its links lead somewhere."""

import re

import pytest

import plantopt
from docs import key_tables
from docs.run_examples import ROOT, examples, pictures, run_page
from plantopt.instances.axes import Items
from plantopt.problems import PROBLEMS

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def label(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [each for each in PAGES if examples(each)], ids=label)
def test_the_examples_run(page, tmp_path):
    variables = run_page(page, tmp_path)
    results = [each for each in variables.values() if isinstance(each, plantopt.Result)]
    assert all(result.status != "unknown" or result.bound is not None for result in results)
    if page.parent.name == "tutorials":
        assert all((tmp_path / name).exists() for name in pictures(page))


@pytest.mark.parametrize("name", ["no-wait.md", "single-row.md"])
def test_a_variant_or_an_own_problem_takes_under_sixty_lines(name):
    code = "".join(text for _, text in examples(DOCS / "tutorials" / name))
    assert len([line for line in code.splitlines() if line]) < 60


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [each for each in targets if not (page.parent / each).exists()] == []


@pytest.mark.parametrize("page", sorted((DOCS / "how-it-works").glob("*.md")), ids=label)
def test_the_modules_that_are_named_exist(page):
    paths = re.findall(r"`(\w+/[\w/.]*)`", page.read_text(encoding="utf-8"))
    assert [each for each in paths if not (ROOT / "plantopt" / each).exists()] == []


@pytest.mark.parametrize("page", key_tables.PAGES, ids=label)
def test_the_tables_of_keys_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert text == key_tables.current(text), "run `make keys`"


def test_every_problem_and_kind_of_item_has_a_table_of_keys():
    text = "".join(page.read_text(encoding="utf-8") for page in key_tables.PAGES)
    shown = [key_tables.records(found[2], found[3]) for found in key_tables.BLOCK.finditer(text)]
    problems = [key_tables.records(name, "") for name, each in PROBLEMS.items() if each.sheets]
    items = [key.form.keys for keys in shown for key in keys if isinstance(key.form, Items)]
    assert {*problems, *items} == set(shown)


def test_the_api_page_covers_every_public_name():
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    shown = set(re.findall(r"^::: plantopt\.(\w+)$", page, re.M))
    assert set(plantopt.__all__) - shown == {"__version__"}


def test_the_methods_page_names_every_method():
    page = (DOCS / "reference" / "methods.md").read_text(encoding="utf-8")
    names = {method.name for problem in PROBLEMS.values() for method in problem.methods}
    assert [name for name in names if f"`{name}`" not in page] == []
