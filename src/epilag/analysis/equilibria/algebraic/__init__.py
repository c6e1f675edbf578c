"""Algebraic."""
