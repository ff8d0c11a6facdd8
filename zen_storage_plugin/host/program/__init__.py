"""Turn ZEN-garden's linopy model into a program, and the answer back."""
