"""Random epidemic models, on which epilag's results are held against one another and against other methods.

`generator` makes a model from a seed, `newton` finds its equilibria without epilag, and `checks` compares. `proofs`
has the checks of the theory. A few seeds run in `test_seeds`. `make crosscheck` runs many, and with `ARGS=--proofs` it
checks the theory alone.
"""
