"""The search for a counterexample to global stability where no theorem applies. It gives evidence, never proof."""
