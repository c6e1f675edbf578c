from pathlib import Path

import numpy as np
import pytest

from epilag.theory.claims.table import check_claims

# Each fault that docs/errata.md lays to a paper, by source and the start of its claim.
ERRATA = {
    "enatsu": [
        "ṽ₁ (v1)",
        "δ* (delta*)",
        "δ* from (5.2) is within what separate",
        "δ* from (5.2) is within what the proof gives, at a large",
        "(5.2): C̃₁",
        "Theorem 4.1: v₂ is",
    ],
    "song": [],
    "liu_zhang": [],
    "mccluskey": ["Example 3, with a = (S - 1)³ + 1 and b = I, meets"],
    "raji_allah": ["Solutions of (2)", "(4): lim sup N ≤ Λ/μ₁, where", "Section 3", "(35), where"],
}
# And each place where only our copy of the text is known to be at fault.
IN_OUR_COPY = {
    "enatsu": ["Condition (I): C̃₀", "Condition (I): C̃₂"],
    "song": ["I*"],
    "liu_zhang": ["(2)", "Theorem 2.1: dI/dt", "H(x)"],
    "mccluskey": [],
    "raji_allah": ["(10)", "The identity before (6)", "(31)", "The bound on dS/dt", "(32), (35) and (36)"],
}


@pytest.fixture(scope="module")
def claims():
    return check_claims()


def row(claims, start):
    (index,) = claims.index[claims["claim"].str.startswith(start)]
    return claims.loc[index]


@pytest.mark.parametrize("source", ERRATA)
def test_exactly_the_known_errata_differ_and_each_says_why(claims, source):
    own = claims[claims["source"] == source]
    differing = own[own["verdict"] == "differs"]
    assert sorted(differing["claim"]) == sorted(row(own, start)["claim"] for start in ERRATA[source])
    assert (differing["note"] != "").all()
    assert (own["verdict"] == "reproduced").sum() > len(differing)
    assert own["claim"].is_unique


def test_enatsu_s_v1_is_the_root_of_its_quadratic(claims):
    """μ(1 - v)(1 + α v) = βv, with μ = 0.02, α = 0.1 and β = 0.06, is v² + 39 v - 10 = 0."""
    found = row(claims, "ṽ₁ (v1)")
    assert found["printed"] == 0.512
    assert found["computed"] == pytest.approx((np.sqrt(39**2 + 40) - 39) / 2, rel=1e-12)
    assert round(found["computed"], 6) == 0.254746


@pytest.mark.parametrize(
    ("start", "value", "places"),
    [("δ* (delta*)", 0.0088407, 7), ("δ* from (5.2) is within what separate", 0.00435, 5)],
)
def test_enatsu_s_critical_waning(claims, start, value, places):
    assert round(row(claims, start)["computed"], places) == value


@pytest.mark.parametrize("source", IN_OUR_COPY)
def test_what_may_be_the_extraction_s_doing_is_not_laid_to_the_paper(claims, source):
    own = claims[claims["source"] == source]
    noted = own[own["note"].str.contains("fault of the extraction")]
    assert sorted(noted["claim"]) == sorted(row(own, start)["claim"] for start in IN_OUR_COPY[source])
    assert (noted["verdict"] == "reproduced").all()


def test_the_errata_quote_what_is_computed(claims):
    page = (Path(__file__).parents[3] / "docs" / "errata.md").read_text(encoding="utf-8")
    assert f"{len(claims)} rows" in page
    assert f"{(claims['verdict'] == 'differs').sum()} differ" in page
    assert f"{row(claims, 'ṽ₁ (v1)')['computed']:.6f}" in page
    assert f"{row(claims, 'δ* (delta*)')['computed']:.7f}" in page
