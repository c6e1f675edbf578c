"""Published theorems: which cover a model, and what they guarantee."""
