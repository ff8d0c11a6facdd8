"""The commands that start runs and read their results."""
