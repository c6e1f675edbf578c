"""From the solver's routines and a model's expressions to machine code.

`frontend`, `pointers`, `vectors` and `transpose` extend Numba, and are imported only when a routine is not cached.
"""
