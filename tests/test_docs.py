import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.released.surface import documented_modules

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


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


def imported_modules(text):
    for package, names in re.findall(r"^ *from (rmode\S+) import (\([^)]*\)|.*)", text, re.M):
        for name in re.findall(r"\w+", re.sub(r" as \w+|#.*", "", names)):
            value = pkgutil.resolve_name(f"{package}.{name}")
            yield (value.__name__, None) if inspect.ismodule(value) else (package, name)
    yield from ((name, None) for name in re.findall(r"^ *import (rmode[\w.]+)", text, re.M))


def test_the_examples_import_only_what_the_api_page_promises():
    documented = documented_modules()
    sources = [*PAGES, *ROOT.glob("examples/**/*.py")]
    imports = {each for source in sources for each in imported_modules(source.read_text())}
    assert ("rmode_gateware.receiver", "Receiver") in imports
    assert {module for module, _ in imports} - set(documented) == set()
    for module, name in imports:
        assert name is None or name in import_module(module).__all__
