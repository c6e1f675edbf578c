"""Files as editors save them, and YAML as people type it."""

import codecs

import pytest

from epilag import InputError, load_model

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "big-endian UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("\n  ", "\n\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "zero-width spaces": lambda text: text.replace("*", "*\u200b").encode(),
    "document marks": lambda text: f"---\n{text}...\n".encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_however_a_file_is_saved_it_is_the_same_model(save, sir, model_from, tmp_path):
    text = sir.replace("mu", "μ")
    (tmp_path / "saved.yaml").write_bytes(save(text))
    assert load_model(tmp_path / "saved.yaml").digest == model_from(text).digest


def test_a_legacy_code_page_is_read_with_a_warning_and_spoils_no_other_line(sir, tmp_path):
    (tmp_path / "old.yaml").write_bytes("description: Modèle\n".encode("cp1252") + sir.replace("mu", "μ").encode())
    with pytest.warns(UserWarning, match="not UTF-8"):
        model = load_model(tmp_path / "old.yaml")
    assert (model.description, model.parameters["μ"]) == ("Modèle", 0.01)


@pytest.mark.parametrize(
    "pieces",
    [
        ("mu - mu*S - F", "- F + mu - mu*S"),
        ("mu - mu*S - F", "[1 - S]*mu + 0 - F", "[1 - S]*mu", "[mu - mu*S]*1"),
        ("mu - mu*S - F", "mu - mu*S\n    - F  # infection"),
        ("mu - mu*S - F", "“mu - mu*S - F”"),
        ("\n  F: beta*S*I(t - tau)", " {f(x, y): beta*x*y, F: f(S, I(t - tau))}"),
        ("F: beta", "F: &force beta", "{I: F}", "{I: *force}"),
        ("history:", "stages:\ninitial:\nhistory:"),
    ],
)
def test_mathematics_needs_no_quotes(pieces, sir, edited, model_from):
    assert model_from(edited(*pieces)).digest == model_from(sir).digest


@pytest.mark.parametrize("text", ["Case 2: R0 > 1", "[draft] f(x, y)", "*new*", "2024", "<b>$x$</b> & =1+1"])
def test_a_description_stays_the_text_that_it_is(text, sir, model_from):
    assert model_from(f"description: {text}\n{sir}").description == text


@pytest.mark.parametrize("start", ["# 注：一", "description: 模型：SIR", "description: >\n  模型\n\n  例：一, 二：三"])
def test_free_text_may_hold_a_full_width_colon(start, sir, model_from):
    assert model_from(f"{start}\n{sir}").digest == model_from(sir).digest


def test_neither_a_description_nor_a_message_can_steer_a_terminal(sir, edited, model_from, refusal):
    assert model_from(f'description: "a\\e[2Jb"\n{sir}').description == "a [2Jb"
    assert str(refusal(edited("beta: 0.5", 'beta: "\\e[2J"'))).isprintable()


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("  I: F", "  S: F", 6, "duplicate key: 'S' is also on line 5"),
        ("history:", "parameters:", 8, "duplicate key: 'parameters' is also on line 1"),
        ("  S: mu", "  dS/dt = mu", 5, "colon in place of '='"),
        ("  S: mu", "  S:mu", 5, "space after each colon"),
        ("  S: mu", "\tS: mu", 6, "not with tabs"),
        ("- mu*S", "\n  - mu*S", 6, "further than its key"),
        ("beta: 0.5", "beta: 0,5", 1, "decimal point"),
        ("beta: 0.5", "beta:0.5", 1, "space after the colon"),
        ("tau: 2}", "tau: 2", 1, "Close the '{'"),
        ("beta: 0.5", "beta: ", 1, "has no value"),
        ("beta: 0.5", "?: 0.5", 1, "UTF-8"),
        ("beta: 0.5", "beta: !!python/name:os.getcwd x", 1, "is not allowed"),
        ("equations", "<<<<<<< HEAD\nequations", 4, "merge conflict"),
        ("  S: mu", "  S：mu", 5, "full-width colon"),
        ("beta: 0.5", "beta： 0.5", 1, "full-width colon"),
        ("history: ", "history：", 8, "full-width colon"),
        ("0.5, ", "0.5，", 1, "full-width comma"),
        ("mu*S", "mu*Ѕ", 5, "Cyrillic letter 'Ѕ'"),
        ("beta*S", "bеta*S", 3, "Cyrillic letter 'е'"),
        ("mu)*I", "mu)*Ι", 6, "Greek letter 'Ι'"),
        ("{S: 0.9", "{Ѕ: 0.9", 8, "Cyrillic letter 'Ѕ'"),
        ("gamma: 0.1", "gаmma: 0.1", 6, "in place of the Cyrillic letter 'а'"),
        ("history", "histоry", 8, "Cyrillic letter 'о'"),
        ("0.01", "1е-2", 1, "Cyrillic letter 'е'"),
        ("0.01", "ехр(-4)", 1, "Cyrillic letter 'е'"),
        ("equations", "\0equations", 4, "control character"),
    ],
)
def test_a_slip_in_yaml_gets_its_line_and_its_mend(old, new, line, advice, edited, refusal):
    error = refusal(edited(old, new))
    assert advice in str(error)
    assert error.line == line


@pytest.mark.parametrize(
    ("text", "cause"), [("", "empty"), ("a,b\n1,2\n", "'key: value'"), ("a: 1\n---\nb: 2\n", "several YAML documents")]
)
def test_a_file_that_is_no_model(text, cause, refusal):
    assert cause in str(refusal(text))


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        load_model(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'sirs_waning'"):
        load_model("sirs_wanning")
