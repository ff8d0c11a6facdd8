"""The program of every hour: its pattern, operation, coarsening and prices."""
