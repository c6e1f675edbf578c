"""Distributed delays. The families themselves are in `model/kernels.py`.

1. `kernel`: the class Kernel, which is all that the other layers may ask of a distribution.
2. `entries`: the checks of an entry under `delays`.
3. `tables`: the family `table`, whose lags and weights come from a file.
"""
