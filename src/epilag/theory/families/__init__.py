"""The SIR structure that the five papers share. Read the parts in this order.

transmission       the infection term, as an incidence f(S, I) and a distribution of lags
normal_form        a model's equations as named rates
requirements       restrictions on those rates that several papers make
sign_cases         the points that share one normal form
threshold          R0 and the equilibria
cross_check        that R0 held against the one of the analysis
incidence          proofs of the properties of f
kernel_hypothesis  the hypothesis on the lags
family             the base class of a paper, with the ways to prove and refute a hypothesis
"""
