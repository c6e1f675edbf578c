"""Thresholds, equilibria, characteristic roots, boundaries, outcomes and sensitivity."""
