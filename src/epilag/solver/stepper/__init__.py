"""Stepper."""
