import html
import json
import os
import re
import shutil
import subprocess

import pytest

from epilag.report.pages import index

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
FLAGS += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
WIDTHS = (1400, 340)

# The pages allow no script, so they are measured from outside, in frames.
MEASURE = """<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  all("details").forEach(details => details.open = true);
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    lead: box(page.querySelector(".headline, .description")).top,
    images: all("img").map(image => image.naturalWidth && box(image).width),
    stacked: all("mfrac").map(part => box(part.children[0]).bottom <= box(part.children[1]).top),
  };
}));
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="no Chromium is on the PATH")
def test_the_pages_fit_wide_and_narrow_screens(page_of, tmp_path):
    reports = [page_of("one"), page_of("plain")]
    index.compute(reports[0].parents[1], ["one", "plain"])
    frames = [(page, width) for page in (*reports, reports[0].parents[1] / "index.html") for width in WIDTHS]
    harness = tmp_path / "harness.html"
    harness.write_text("".join(f'<iframe src="{p.as_uri()}" width="{w}"></iframe>' for p, w in frames) + MEASURE)
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", harness.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
    found = json.loads(html.unescape(re.search('<pre id="found">(.*?)</pre>', dom)[1]))
    for (page, width), seen in zip(frames, found, strict=True):
        assert seen["overflow"] == 0, (page, width)
        assert seen["lead"] < 400
        if page in reports:
            assert seen["images"]
            assert all(280 < shown <= width for shown in seen["images"])
            assert seen["stacked"]
            assert all(seen["stacked"])
