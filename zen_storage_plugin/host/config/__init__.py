"""Load a dataset and its config, and check them before any data is read."""
