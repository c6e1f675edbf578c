"""Theorems for any model."""
