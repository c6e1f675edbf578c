"""From a model file to one immutable Model."""
