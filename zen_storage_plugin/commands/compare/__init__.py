"""`zen-storage compare` and `demo`: measure the five methods on a dataset."""
