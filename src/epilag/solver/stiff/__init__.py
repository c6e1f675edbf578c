"""Compiled code for stiff runs: an implicit collocation method. It is compiled only when a run needs it.

    tableau    Its coefficients, which all follow from the nodes of the explicit method.
    workspace  The memory that it needs beside a block.
    loop       The loop over steps. Start at `solve_stiff`.
    newton     Solves the equations of one step.
    linear     The linear systems of Newton's method.

Only the way in which a step is found is new. The past, the means, discontinuities, switches, stages and observers are
those of `stepper`. docs/methods/stiff.md describes the method.
"""
