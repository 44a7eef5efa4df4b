"""The manual's links lead somewhere, and its generated figures agree."""

import re
from pathlib import Path

from benchmarks.headline import headline
from benchmarks.publish import published

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_each_benchmark_has_one_place_and_each_place_a_benchmark():
    code = "".join(path.read_text() for path in (ROOT / "benchmarks").glob("*.py"))
    places = [name for page in PAGES for name in re.findall(r"<!-- bench:(\S+) -->", page.read_text())]
    assert sorted(places) == sorted(set(re.findall(r'\bpublish\(\s*"([\w-]+)"', code)))


def test_the_readmes_figures_are_those_of_the_tables():
    assert published("headline") == headline()
