"""What `solver.postsolve` does, for a program that repeats every hour."""
