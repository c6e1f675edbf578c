import pytest

MODEL = "sir_vertical"


def test_only_the_corollary_gives_a_global_verdict(read):
    assert read(MODEL, "liu_zhang", delta=1).verdicts["endemic_global"] == "applies"
    verdicts = read(MODEL, "liu_zhang", delta=0.999).verdicts
    assert verdicts["endemic_global"] == "unproved"
    assert verdicts["endemic_local"] == verdicts["permanent"] == verdicts["disease_free_unstable"] == "applies"


def test_theorem_2_1_leaves_out_r0_of_one_and_enatsu_covers_it(read):
    assert read(MODEL, "liu_zhang", beta=0.344).verdicts["disease_free_global"] == "applies"
    assert set(read(MODEL, "liu_zhang", beta=0.345).verdicts.values()) == {"fails"}
    assert read(MODEL, "enatsu", beta=0.345).verdicts["disease_free_global"] == "applies"


@pytest.mark.parametrize("parameters", [{"delta": 0}, {"delta": 1.1}, {"alpha": -0.1}, {"gamma": 0}])
def test_values_outside_the_papers_range(read, parameters):
    assert set(read(MODEL, "liu_zhang", **parameters).verdicts.values()) == {"fails"}


def test_the_closed_forms(read):
    reading, spare = read(MODEL, "liu_zhang"), 0.9 - 0.5 * 0.23
    assert reading.constants["S*"] == pytest.approx(0.23 / spare)
    assert reading.constants["I*"] == pytest.approx(0.05 * (0.9 - 1.5 * 0.23) / (0.25 * spare))
    assert reading.bounds["S"].lower == pytest.approx(0.03 / 0.95)


@pytest.mark.parametrize("source", ["enatsu", "liu_zhang"])
def test_vertical_transmission_is_waning_immunity(read, source):
    rates = {"mu": 0.03, "delta": 0.02, "gamma": 0.2, "beta": 0.9, "alpha_S": 0.5, "alpha_I": 0, "tau": 4}
    vertical, waning = read(MODEL, source), read("sirs_waning", source, **rates)
    assert vertical.verdicts == waning.verdicts
    assert vertical.constants == pytest.approx({name: waning.constants[name] for name in vertical.constants})
    for name, bound in vertical.bounds.items():
        assert bound.lower == pytest.approx(waning.bounds[name].lower, nan_ok=True)
