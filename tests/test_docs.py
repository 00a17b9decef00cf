import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.released.surface import documented_modules

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PACKAGES = [marker.parent for marker in ROOT.glob("*/rmode_*/py.typed")]
SOURCES = {".py", ".toml", ".html", ".js", ".service"}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_manual_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)(.+?)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\((docs/.+?\.md)\)", PAGES[0].read_text()))
    assert listed == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_every_page_that_the_code_names_exists():
    folders = [*PACKAGES, ROOT / "examples"]
    files = [file for folder in folders for file in folder.rglob("*") if file.suffix in SOURCES]
    named = {name for file in files for name in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert "docs/station.md" in named
    assert {name for name in named if not (ROOT / name).exists()} == set()


def test_every_file_that_the_developers_page_names_exists():
    packages = {package.name: package for package in PACKAGES}
    named = re.findall(r"`(rmode_\w+)/(.*?)`", (ROOT / "docs/development.md").read_text())
    assert named
    assert [path for package, path in named if not (packages[package] / path).exists()] == []


def test_every_plot_is_on_a_page():
    shown = {name for page in PAGES for name in re.findall(r"plots/(.+?)\)", prose(page))}
    assert shown == {plot.name for plot in ROOT.glob("docs/plots/*")}


def imported_modules(text):
    for package, names in re.findall(r"^ *from (rmode\S+) import (\([^)]*\)|.*)", text, re.M):
        for name in re.findall(r"\w+", re.sub(r" as \w+|#.*", "", names)):
            value = pkgutil.resolve_name(f"{package}.{name}")
            yield (value.__name__, None) if inspect.ismodule(value) else (package, name)
    yield from ((name, None) for name in re.findall(r"^ *import (rmode[\w.]+)", text, re.M))


def test_the_examples_import_only_what_the_api_page_promises():
    documented = documented_modules()
    for_users = [page for page in PAGES if page.name != "development.md"]
    sources = [*for_users, *ROOT.glob("examples/**/*.py")]
    imports = {each for source in sources for each in imported_modules(source.read_text())}
    assert ("rmode_gateware.receiver", "Receiver") in imports
    assert {module for module, _ in imports} - set(documented) == set()
    for module, name in imports:
        assert name is None or name in import_module(module).__all__
