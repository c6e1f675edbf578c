"""Proofs of signs: by algebra once for a model, and by interval or exact arithmetic at each point.

Once for a model:
    algebra         SymPy's factor, cancel and expand, guarded against what would never finish
    prover          a condition on the parameters under which an expression is positive
    limits_at_zero  limits and continuity as a variable falls to 0
    switch_points   jumps and kinks of `where`, `min`, `max` and `abs`

At each point:
    intervals       arithmetic that rounds outwards
    values          the verdict on a condition, and enclosures of roots
    minimum         branch and bound
    secants         the least value of a product of secant slopes
    witnesses       a place where a claim is false
"""
