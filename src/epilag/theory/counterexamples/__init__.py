"""The search for a counterexample to global stability where no theorem applies. It gives evidence, never proof.

Read the parts in this order.

targets      the equilibrium at which each point's runs should end
convergence  whether they do
optimiser    the search for the least damped equilibrium
findings     the table that sums it up
"""
