"""Equilibria by exact algebra and error bounds, which together prove that none is missing. Read in this order:

- `elimination`: rational equations are brought into triangular form, once for a model. Its ring is in `polynomials`.
- `triangular_system`: the steps of that form are solved one after another, at many points.
- `real_roots`: each step is a polynomial in one unknown, whose roots are enclosed in intervals.
"""
