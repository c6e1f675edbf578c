"""Theorems: which cover a model, and what they guarantee. Read the parts in this order.

statements        hypotheses, results and bounds, as data
source            what a source of verdicts provides
registry          the list of sources
signs/            proofs of signs, by algebra and by intervals
families/         the SIR structure that the five papers share
papers/           one file for each paper
own_results/      our own results on what the papers leave open
general/          theorems for any model
tables/           the tables of verdicts and bounds, and their comparison with simulation
functionals/      the papers' Lyapunov functionals along solutions
claims/           the papers' numbers and formulas, checked
counterexamples/  the search for one where no theorem applies
citations         the papers' authors and titles
"""
