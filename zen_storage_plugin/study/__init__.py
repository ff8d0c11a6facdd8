"""The runs of `compare`: planning them, collecting their tables, and the advice."""
