"""Proofs of signs: symbolic once for a model, and by interval or exact arithmetic at each point."""
