"""Choose among a program's optima, so that no value is saved at random."""
