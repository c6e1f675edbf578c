import pandas as pd

from epilag.report.pages import index
from epilag.study.tables import writing


def test_the_index_links_each_study_and_adds_up_their_runs(edited, tmp_path):
    edited("fixed period")
    edited("plain")
    edited("sweep", summary=lambda row: row.assign(threshold_agree=10, threshold_disagree=2))
    index.compute(tmp_path, ["fixed period", "plain", "sweep"])
    text = (tmp_path / "index.html").read_text()
    assert '<a href="fixed%20period/report.html">fixed period</a>' in text
    assert "This folder has 3 studies, with 14 points and 14 runs in all." in text
    assert "Of 13 runs compared with the threshold <i>R</i><sub>0</sub> = 1, 2 disagree." in text
    assert "<img src=x" not in text
    assert "claims" not in text.split("<body>")[1]


def test_the_claims_that_differ_come_first(tmp_path):
    claims = {"source": "song", "claim": ["right", "<wrong>"], "printed": [1.0, 0.512], "relation": "=", "note": ""}
    claims |= {"at": "", "computed": [1.0, 0.254746], "verdict": ["reproduced", "differs"]}
    with writing(tmp_path / "claims.parquet", {}) as writer:
        writer.write(pd.DataFrame(claims))
    index.compute(tmp_path, [])
    text = (tmp_path / "index.html").read_text()
    assert "No study has finished. Of 2 claims in the papers, 1 differs from what epilag computes." in text
    assert text.index("&lt;wrong&gt;") < text.index("0.254746") < text.index("<td>right")
