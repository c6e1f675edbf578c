"""R0 and the growth rate at the disease-free state, which `equilibria.disease_free` finds. Read in this order:

- `next_generation`: the matrices F and V, in symbols.
- `reproduction`: R0 at many points. Other code gets R0 here.
- `growth`: the growth rate, and the check that it has the sign of R0 - 1.
- `table`: `find_thresholds`.
- `formula`: R0 written in the parameters.
"""
