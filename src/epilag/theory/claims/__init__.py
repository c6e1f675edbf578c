"""The papers' numbers, formulas and identities, each held against what the library computes.

The papers were read as text that was extracted from the printed pages, which can move a bracket, a sign, a letter or
a fraction bar. Where that text is at odds with the paper's own argument, the reading that the argument uses is
checked, and `in_our_copy` says so. A claim differs only if the paper's numbers or argument depend on the fault.

Read `checks` (ways to compare), `example` (one model at one point), a paper's file, and then `table`.
"""
