"""Compiled code for the means over distributed delays. In reading order:

choice           Chooses the fastest rule that is accurate, at each step.
adaptive         Adaptive quadrature in one lane. It is slow, copes with any past, and checks the other rules.
kronrod          The coefficients of its Gauss-Kronrod rule, and the columns of a kernel's panels.
gauss            Makes a kernel's own Gauss rules, for a past that is smooth.
initial_history  The rule for the start of a run, while a kernel still reaches into the history.
nodes            Sums over the nodes of those two rules, in all lanes at once.
"""
