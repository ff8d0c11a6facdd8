"""The solvers that propose answers: the barrier, HiGHS, and those of linopy."""
