"""The manual holds together: its links resolve, and nothing in it is out of reach."""

import re

import pytest

from tests.docs.pages import DOCS, ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(path):
    """The file and the anchor of each relative link and picture."""
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(path)):
        if not re.match(r"\w+:", target):
            file, _, anchor = target.partition("#")
            yield (path.parent / file).resolve() if file else path, anchor


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_and_anchor_resolves():
    found = [(path.name, *link) for path in PAGES for link in links(path)]
    assert any(anchor for *_, anchor in found)
    assert [
        (name, file.name, anchor)
        for name, file, anchor in found
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


@pytest.mark.parametrize(("files", "pages"), [("*.md", [README]), ("images/*", PAGES)])
def test_the_readme_lists_every_page_and_every_picture_is_shown(files, pages):
    assert set(DOCS.glob(files)) - {file for path in pages for file, _ in links(path)} == set()
