"""Steps whose tables stand beside the folders of the studies."""
