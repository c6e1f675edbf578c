"""The compiled solver: many parameter points at once, each in a lane of its own."""
