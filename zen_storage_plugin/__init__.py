"""Storage representations and a fast open solver for ZEN-garden."""
