"""Global stability of the endemic equilibrium, by a Volterra functional. Read the parts in this order.

ratios       the arguments of g(u) = u - 1 - ln u
system       the equations in terms of their flows at the equilibrium, and the relations among those flows
certificate  a functional as data, and its derivative
checker      the condition on the parameters under which a certificate is a proof
search       finds a certificate. Nothing rests on it, since the checker trusts none of its work.
verdict      both together, once for a normal form
words        the proof, written out

docs/methods/global-stability.md has the mathematics.
"""
