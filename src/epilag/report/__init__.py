"""A study's proof, figures and HTML pages. The last two are made from stored files alone. Read in this order:

1. `results` reads the tables of one study, and `counts` adds them up. `groups` sums indexed compartments.
2. `typesetting` prints names and numbers, and `wording` has the phrases that sentences share.
3. `equations` typesets a model. `proof` writes a proof as a document, with the help of `latex`.
4. `plots/` draws the figures.
5. `pages/` writes the report and the index.
"""
