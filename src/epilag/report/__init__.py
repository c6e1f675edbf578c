"""The figures and HTML pages of a study. They are made from the stored tables alone. Read in this order:

1. `results` reads the tables of one study, and `counts` adds them up.
2. `typesetting` prints names and numbers, and `wording` has the phrases that sentences share.
3. `plots/` draws the figures.
4. `pages/` writes the report and the index.
"""
