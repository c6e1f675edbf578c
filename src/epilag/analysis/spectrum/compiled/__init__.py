"""The search for the rightmost roots of one block, compiled with Numba. It knows no model, only arrays.

Read in this order:

    layout               the arrays that go in and out
    rightmost            the search: place a vertical line, count the roots right of it, find them
    argument_principle   the count
    newton               Newton's method, with the known roots divided out
    determinant          D(λ) and D'/D
    transforms           the delay terms and Laplace transforms in D
    reference            passes the arrays on as one pointer
"""
