import re
from html import unescape

import pytest
from PIL import Image

from epilag.report.pages import study as report
from epilag.report.plots import figures

EXPECTED = {
    "one": {"time_series", "phase_plane", "spectrum", "bounds", "functionals", "elasticities"},
    "plain": {"time_series", "spectrum", "bifurcation"},
    "forced": {"fates", "time_series"},
    "invalid": {"fates"},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_report_has_the_figures_that_apply(page_of, name):
    page = page_of(name)
    drawn = set(re.findall('<figure id="(.*)">', page.read_text()))
    assert drawn - {"correlations"} == EXPECTED[name]
    assert {file.name for file in page.parent.glob("figures/*")} == {f"{n}.{s}" for n in drawn for s in ("png", "pdf")}
    for figure in drawn:
        with Image.open(page.parent / "figures" / f"{figure}.png") as image:
            assert image.width == 1280
        assert b"/Type3" not in (page.parent / "figures" / f"{figure}.pdf").read_bytes()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_report_needs_no_other_file_and_its_links_lead_somewhere(page_of, name):
    page = page_of(name)
    text = page.read_text()
    assert all(source.startswith("data:") for source in re.findall(r' src="([^"]*)"', text))
    assert not re.search(r"<script|https?://|url\(|<code>", text)
    for target in re.findall('<a href="([^"]*)"', text):
        assert f'id="{target[1:]}"' in text if target[0] == "#" else (page.parent / target).is_file()


def test_the_sections_come_in_order(page_of):
    text = unescape(page_of("one").read_text())
    assert re.findall('<section id="(.*)">', text) == [
        "answer",
        "model",
        "figures",
        "proof",
        "tables",
        "failures",
        "provenance",
    ]
    assert re.search(r"<mfrac>.*β.*</mfrac>", text[text.index("Basic reproduction number") :].split("<details")[0])


def test_provenance_is_that_of_the_tables(page_of, finished):
    text = unescape(page_of("one").read_text())
    assert finished("one").model.digest in text
    assert "the model's own and 2 random, seed 1" in text


def test_a_description_stays_text(page_of):
    text = page_of("plain").read_text()
    assert "&lt;img src=x onerror=alert(1)&gt; costs $5 or $r$" in text
    assert "<img src=x" not in text


def test_failures_are_listed_with_their_cause(page_of):
    assert "invalid: the delay tau is negative" in page_of("invalid").read_text().split('id="failures"')[1]


def test_a_second_report_is_the_same_and_leaves_no_stale_figure(page_of, edited):
    first, results = page_of("invalid"), edited("invalid")
    for name in ("spectrum.png", "mine.png"):
        (results.folder / "figures" / name).touch()
    figures.compute(results.study, results.folder)
    report.compute(results.study, results.folder)
    assert sorted(file.name for file in results.folder.glob("figures/*")) == ["fates.pdf", "fates.png", "mine.png"]
    for file in ("report.html", "figures/fates.pdf"):
        assert (results.folder / file).read_bytes() == (first.parent / file).read_bytes()
