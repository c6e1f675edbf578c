"""The papers' printed numbers, formulas and identities, each held against what the library computes."""
