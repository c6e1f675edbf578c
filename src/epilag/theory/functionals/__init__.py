"""Lyapunov functionals, evaluated along simulated solutions. Read the parts in this order.

formulas  each functional of the papers and its derivative
window    the values of a solution that a functional reads, and its integrals
lags      quadrature rules over the lag
general   the Volterra functional that was found for any model
table     the table, with the quadrature refined until it is accurate
"""
