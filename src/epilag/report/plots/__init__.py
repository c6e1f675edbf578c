"""The figures. Each is a function of a study's results that returns a Plate, or None where it has nothing to show."""
