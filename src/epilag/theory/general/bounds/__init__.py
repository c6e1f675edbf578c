"""Explicit bounds on each compartment in the long run, for any model. Read the parts in this order.

ranges      the least and greatest value of a term while each compartment lies in an interval
narrowing   narrower intervals, from the linear differential inequalities that the wider ones give
infection   the lower bound on the infection
rows        the bounds, as a source states them

All arguments are made on a solution's ω-limit set, where the terms of the normal form hold exactly.
"""
