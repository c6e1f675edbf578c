"""Branches of equilibria, and their Hopf points, folds and thresholds.

Read in this order:

    table            `find_boundaries` and `trace_branches`
    scan             the three steps below, along lines on which one parameter varies
    branches         1. follow the equilibria
    nodes            2. count the unstable roots along them
    bifurcations     3. locate a Hopf point, fold or threshold where that count changes
    two_parameters   follow each of these as a curve in two parameters
    failures         what could not be decided
    arclength        pseudo-arclength continuation of any curve
    coordinates      the scaled coordinates in which it steps
"""
