"""Save a result whole or not at all, with a record of its files and its data."""
