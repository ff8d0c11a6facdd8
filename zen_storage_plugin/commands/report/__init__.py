"""`zen-storage report`: what a run builds of each storage, and how firm that is."""
