"""`zen-storage example`: synthetic datasets, and the authors' from a user's copy."""
