"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from epilag.study.load import load_study

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", ROOT / "config" / "README.md", *(ROOT / "docs").rglob("*.md")])
FENCE = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search(r"^```(python|\w+ title)", page.read_text(), re.MULTILINE)]


def label(page):
    return str(page.relative_to(ROOT))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=label)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fences, names = FENCE.findall(page.read_text()), {}
    for _, title, text in fences:
        if title:
            Path(title).write_text(text)
    for language, title, text in fences:
        if language == "yaml" and title:
            assert load_study(title).design.size
        elif language == "python":
            exec(text, names)
        elif language == "sh" and page.name in ("README.md", "tutorial.md"):
            for command in re.findall(r"^epilag .*", text, re.MULTILINE):
                subprocess.run([sys.executable, "-m", *shlex.split(command, comments=True)], check=True)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text()))
    for link in re.findall(r'(?:\]\(|src=")([^:)"]+)[)"]', text):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
