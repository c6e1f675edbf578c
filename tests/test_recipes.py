"""The models of the recipes page do what the page says. Expected values are closed forms."""

import re
from math import exp, log, sqrt
from pathlib import Path

import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text(encoding="utf-8")
MODELS = dict(re.findall(r'^```yaml title="(\w+).yaml"\n(.*?)^```$', PAGE, re.MULTILINE | re.DOTALL))
DEATHS = 1 / (70 * 365)
R0 = {
    "latent": 0.5 * exp(-5 * DEATHS) / (0.2 + DEATHS),
    "quarantine": 0.5 * (1 - 0.6 * exp(-0.32)) / 0.16,
    "immunity": 2,
    "mosquitoes": sqrt(0.3**3 * 0.5 * 2 * exp(-1.2) / (0.05 * 0.12)),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", R0)
def test_r0_is_as_the_page_says(model_from, name):
    assert epilag.find_thresholds(model_from(MODELS[name]))["r0"][0] == pytest.approx(R0[name], rel=1e-10)
    assert f"= {R0[name]:.4g}." in PAGE


def test_the_share_that_must_be_quarantined(model_from):
    share = (1 - 0.16 / 0.5) * exp(0.32)
    table = epilag.find_boundaries(model_from(MODELS["quarantine"]), {"p": (0, 1)})
    assert table["p"].tolist() == pytest.approx([share], rel=1e-7)
    assert f"p = {share:.3f}" in PAGE


def test_a_lockdown_delays_the_peak_and_leaves_the_final_size(model_from):
    table = epilag.classify_outcomes(model_from(MODELS["lockdown"]), 730, pd.DataFrame({"q": [1, 0.25]}))
    final_size = brentq(lambda share: log((1 - share) / (1 - 1e-5)) + 2.5 * share, 0.1, 0.99)
    assert table["R_final"][0] == pytest.approx(1e6 * final_size, rel=1e-5)
    assert table["R_final"][1] == pytest.approx(1e6 * final_size, rel=0.01)
    assert table["peak_time"].diff()[1] == pytest.approx(80, abs=5)
