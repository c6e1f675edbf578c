"""The tables of the theory. Read `builder` first, which turns sources of verdicts into rows.

From the sources: `theorems` (with the hypotheses), `bounds`, `constants` and `brackets`.
From those tables and the simulations: `tightness` and `regions`, which compare only the `infected_runs`.
"""
