"""Figures and HTML reports, made from stored tables."""
