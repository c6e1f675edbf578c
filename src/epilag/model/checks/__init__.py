"""Checks of a whole model, which `build` runs last. Each refuses what is surely wrong, and warns of what may be.

- `new_infections`: whether that section agrees with the equations.
- `stages`: stages that are written as equations.
- `switches`: switches that last for one instant.
- `names`: names that nothing uses, or that are easily confused.
"""
