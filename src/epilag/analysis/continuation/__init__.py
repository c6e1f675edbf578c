"""Branches of equilibria and the places where their stability changes, by pseudo-arclength continuation.

`space` gives the coordinates and `tracer` follows curves in them. `branches` traces the equilibria along lines of
one parameter, `crossings` finds where roots cross the imaginary axis on them, and `curves` follows those crossings
in two parameters.
"""
