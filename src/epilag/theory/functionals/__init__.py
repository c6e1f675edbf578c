"""The papers' Lyapunov functionals, evaluated along simulated solutions. Read the parts in this order.

formulas  each functional and its derivative, as in its paper
window    the values of a solution that a functional reads, and its integrals
lags      quadrature rules over the lag
table     the table, with the quadrature refined until it is accurate
"""
