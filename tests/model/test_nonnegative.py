"""The key `nonnegative`, as far as the model file goes."""

DECAY, KEY = "equations: {x: -x(t - 0.1)}\nhistory: {x: 0.5}\n", "nonnegative: true\n"


def test_it_is_in_the_digest_only_where_it_changes_results(model_from, sir):
    declared = model_from(DECAY + KEY)
    assert model_from(declared.source).digest == declared.digest != model_from(DECAY).digest
    assert model_from(sir + KEY).digest == model_from(sir).digest


def test_what_contradicts_it_is_refused(refusal, sir):
    assert "negative at t = 0" in refusal(DECAY.replace("0.5", "-1") + KEY).cause
    assert "never negative" in refusal(sir + "nonnegative: false\n").cause
