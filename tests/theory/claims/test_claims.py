from pathlib import Path

import numpy as np
import pytest

from epilag.theory.claims.table import check_claims

# Each misprint or gap that docs/errata.md describes, by source and the start of its claim.
ERRATA = {
    "enatsu": [
        "ṽ₁ (v1)",
        "δ* (delta*)",
        "δ* from (5.2) is within what separate",
        "δ* from (5.2) is within what the proof gives, at a large",
        "Condition (I): 0 < C₂",
        "Condition (I): C̃₁",
        "Lemma 4.1: (4.9) for the C₀ of condition (I)",
        "Theorem 4.1: v₂ is",
    ],
    "song": ["I* as printed", "dS/dt = 0 at the printed I*"],
    "liu_zhang": ["(2)", "Theorem 2.1: dS/dt", "H(x)", "Theorem 2.3's assumption"],
    "mccluskey": ["Example 3, with a = (S - 1)³ + 1 and b = I, meets"],
    "raji_allah": [
        "(10) as printed",
        "The identity before (6)",
        "(24)",
        "Solutions of (2)",
        "(4): lim sup N ≤ Λ/μ₁, where",
        "Section 3",
        "(19)",
        "(31)",
        "The bound on dS/dt",
        "(36)",
        "(35), where",
    ],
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


def test_song_s_printed_equilibrium_is_far_from_one(claims):
    assert abs(row(claims, "dS/dt = 0 at the printed I*")["computed"]) > 0.01
    assert row(claims, "I* with -P in the numerator")["verdict"] == "reproduced"


def test_the_errata_quote_what_is_computed(claims):
    page = (Path(__file__).parents[3] / "docs" / "errata.md").read_text(encoding="utf-8")
    assert f"{len(claims)} rows" in page
    assert f"{(claims['verdict'] == 'differs').sum()} differ" in page
    assert f"{row(claims, 'ṽ₁ (v1)')['computed']:.6f}" in page
    assert f"{row(claims, 'δ* (delta*)')['computed']:.7f}" in page
