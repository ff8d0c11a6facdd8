"""Read the program of every hour off small models of a few hours."""
