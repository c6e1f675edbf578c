"""The steps from a normal form to extinction or permanence. Each uses those before it.

positivity   no compartment turns negative
boundedness  upper bounds, from sums of compartments
regularity   the rates are Lipschitz, and no denominator comes near 0
cooperative  certificates that a cooperative linear system decays or grows
face         without infection, all solutions converge to one state
extinction   the infection is below a linear system that decays
persistence  the infection invades, and every compartment stays above a positive level
"""
