"""Steady states and R0 of any model, vectorised over points. Nothing here judges stability.

`terms` takes the equations apart, `totals` finds what they conserve, and `system` makes a square system of the two.
Its roots come from `elimination`, which finds all, or else from `search`. `disease_free`, `reproduction` and `states`
build the results on that. Arrays have a row a compartment and a column a point.
"""
