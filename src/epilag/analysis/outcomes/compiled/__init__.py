"""Compiled code: `trends` reads a fate from the ranges and turning points of a run."""
