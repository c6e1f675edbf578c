"""The other solvers, each compiled once and given its parameters at run time."""
