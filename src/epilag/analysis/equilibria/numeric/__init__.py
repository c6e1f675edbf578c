"""Equilibria by Newton's method, where the algebra decides nothing. A root may be missed here.

`search` says which starts are tried, and when. Each other part gives one kind of start:

- `scan`: the changes of sign of equations that come down to one unknown.
- `homotopy`: where a curve in the strength of transmission passes the model's own strength.
- `multistart`: scattered values.
"""
