"""From a linear program to a checked solution."""
