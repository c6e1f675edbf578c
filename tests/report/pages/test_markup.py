import pytest

from epilag.report.pages.markup import mathml, with_symbols
from epilag.report.plots.style import escape_mathtext


def test_text_stays_text():
    assert with_symbols("<b> & $beta$ $<i>$") == "&lt;b&gt; &amp; <i>β</i> $&lt;i&gt;$"
    assert escape_mathtext(r"$\oops$") == r"\$\oops\$"


@pytest.mark.parametrize("latex", [r"\text{<script>alert(1)</script>}", r"\text{<img src=x>}", r"\left( x^"])
def test_latex_that_is_not_mathematics_is_shown_as_text(latex):
    assert mathml(latex).startswith("<code>")
    assert mathml(latex).count("<") == 2
