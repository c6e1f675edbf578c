"""Which parameters drive a result.

- `elasticities`: the derivatives of R0 and of the endemic prevalence at a point.
- `table`: `find_elasticities`, and partial rank correlations over a design.
"""
