from pathlib import Path


def test_the_proof_goes_to_the_terminal_or_to_a_file(epilag):
    printed = epilag("prove", "seir_latent", "--set", "beta=0.1")
    assert (printed.status, printed.out[:14]) == (0, r"\documentclass")
    assert epilag("prove", "seir_latent", "--set", "beta=0.1", "--out", "mine.tex").out == ""
    assert Path("mine.tex").read_text() == printed.out


def test_a_model_file_is_never_overwritten(epilag):
    Path("mine.yaml").write_text("model: seir_latent")
    refused = epilag("prove", "mine.yaml", "--out", "mine.yaml")
    assert (refused.status, ".tex" in refused.err) == (2, True)
    assert Path("mine.yaml").read_text() == "model: seir_latent"
